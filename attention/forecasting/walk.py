"""One walk forward, in which every model forecasts each day from earlier days and then learns from it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from attention.arrays import BoolArray, FloatArray, IntArray
from attention.expressions.market import ExpressionMarket
from attention.forecasting import models
from attention.forecasting.baseline import baseline
from attention.forecasting.decoys import Decoys, decoy_traits
from attention.forecasting.intervals import ListedRatios, MarketRatios
from attention.forecasting.listing import RECENT_LISTS, WITH_LIST, RecentTops, list_terms, with_list
from attention.forecasting.options import ForecastOptions
from attention.notices import Notice
from attention.panel.covariates import choose_covariates
from attention.panel.lists import Lists
from attention.panel.market import Market
from attention.panel.sweep import Workers
from attention.price_model.days import Day, ModelDesign
from attention.price_model.decoys import with_traits
from attention.price_model.levels import moves_of
from attention.price_model.state import SavedStates
from attention.price_model.traits import model_traits
from attention.price_model.walk import Step, Walk

TRAINING_DAYS = 20
BEST = "prices+list"  # the model whose forecasts are issued


def model_names(options: ForecastOptions) -> list[str]:
    """Return the models of the contest, each followed by itself with the list."""
    plain = [*models.PLAIN, *(["baseline"] if options.baseline else [])]
    return [name for each in plain for name in (each, f"{each}+list")]


def check_columns(market: ExpressionMarket, options: ForecastOptions) -> list[Notice]:
    """Refuse a baseline or traits that the market lacks or that look ahead, and warn of slips in them."""
    notices = market.check(options.baseline, "baseline") if options.baseline else []
    for trait in choose_covariates(options.traits, (), market.columns)[0]:
        notices += [notice for text in trait.columns for notice in market.check(text, "traits")]
    return notices


def model_design(market: Market, options: ForecastOptions) -> ModelDesign:
    """Return what the price model reads for a forecast."""
    columns = (options.baseline,) if options.baseline else ()
    return ModelDesign(
        model_traits(options.traits, market.columns), stock_filter=options.stock_filter, columns=columns
    )


def state_key(market: Market, options: ForecastOptions) -> tuple[object, ...]:
    """Return what decides the saved state of a day, beside the prices up to it and the lists before it."""
    return "forecast", model_design(market, options).key, options.baseline, options.top


@dataclass(frozen=True)
class DayForecast:
    """What the models said at one day's close. All but the day's ``outcome`` was known by then.

    Attributes
    ----------
    day : Day
        Its ``outcome`` is the next day's return.
    rows, new : ndarray, shape (list rows,)
        The rows of ``Lists`` in the top of the day's list, and which of them are new to it.
    listed : ndarray
        The places among the day's stocks of the listed ones that the price model covers.
    expected : ndarray, shape (models, stocks)
        The expected moves, in the order of ``model_names``. NaN where there is no forecast.
    multiples, listed_multiples : ndarray, shape (models, 4)
        What turns an expected move into the value at risk, the interval and the volatility of a stock off the
        list and of one on it. ``intervals`` names the columns.
    """

    day: Day
    rows: IntArray
    new: BoolArray
    listed: IntArray
    expected: FloatArray
    multiples: FloatArray
    listed_multiples: FloatArray


def _top_rows(lists: Lists, day: int, top: int) -> IntArray:
    rows = np.arange(*np.searchsorted(lists.day, [day, day + 1]))
    return rows[lists.rank[rows] <= top]


class Forecaster:
    """The models of a forecast, from the last saved state that is early enough.

    Parameters
    ----------
    market : Market
    lists : Lists
    options : ForecastOptions
    first : int
        The first day that the caller needs, as a position in the calendar.
    saved : SavedStates, optional
        States of earlier walks with the same ``state_key``. This walk adds its own.
    decoys : Decoys, optional
        These are given each day that has a list. They are no part of the saved state.
    """

    def __init__(
        self,
        market: Market,
        lists: Lists,
        options: ForecastOptions,
        first: int = 0,
        saved: SavedStates | None = None,
        decoys: Decoys | None = None,
    ) -> None:
        self._market, self._lists, self._options, self._first = market, lists, options, first
        self._decoys, self._decoy_traits = decoys, decoy_traits(market) if decoys else []
        design = with_traits(model_design(market, options), self._decoy_traits)
        self._walk = Walk(market, design, first, saved)
        self._state, count = self._walk.state, len(model_names(options))
        self._market_ratios = MarketRatios(self._state, count)
        self._listed_ratios = ListedRatios(self._state, count // 2)
        self._recent = RecentTops()
        for day in np.flatnonzero(~np.isnat(lists.dated[: self._walk.start]))[-RECENT_LISTS:]:
            self._recent.add(lists.label[_top_rows(lists, day, options.top)])

    def days(self, last: int, workers: Workers) -> Iterator[DayForecast]:
        """Yield the forecasts of the days from ``first`` to ``last``. Ask until there is none."""
        for step in self._walk.steps(last, workers, "Forecasts"):
            found = self._follow(step)
            if step.day.position >= self._first:
                yield found

    def _without_list(self, step: Step, move: FloatArray) -> FloatArray:
        state, text = self._state, self._options.baseline
        found = [
            models.ewma(state, step.day),
            models.har(state, step, move),
            models.prices(state, step, move),
        ]
        if text:
            found.append(baseline(state, self._market, step.day, text, move))
        return np.stack(found)

    def _follow(self, step: Step) -> DayForecast:
        day, lists, top = step.day, self._lists, self._options.top
        move = moves_of(day.outcome)
        plain = self._without_list(step, move)

        rows = _top_rows(lists, day.position, top)
        has_list = not np.isnat(lists.dated[day.position])
        new = self._recent.add(lists.label[rows]) if has_list else np.empty(0, bool)
        places = day.places_of(lists.code[rows])
        covered = np.append(day.rows, False)[places]
        listed, terms = places[covered], list_terms(lists.rank[rows], new, top)[:, covered]
        expected = plain.repeat(2, axis=0)
        expected[:, listed] = with_list(self._state, terms, plain[:, listed], move[listed])

        multiples = self._market_ratios.multiples()
        listed_multiples, own = multiples.copy(), self._listed_ratios.multiples()
        np.copyto(listed_multiples[WITH_LIST], own, where=~np.isnan(own))
        ratios = day.outcome.clip(-1, 1) / expected
        self._market_ratios.add(day.position, ratios)
        self._listed_ratios.add(day.position, ratios[WITH_LIST, listed])

        withheld = np.isnan(multiples[:, 0]) | (step.days_learned < TRAINING_DAYS)
        expected[withheld] = multiples[withheld] = np.nan
        if self._decoys and len(rows):
            self._decoys.add(day, len(rows), day.ranks_of(self._decoy_traits), plain, multiples)
        return DayForecast(day, rows, new, listed, expected, multiples, listed_multiples)
