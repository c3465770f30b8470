"""Decoys in place of the real list. A walk only notes what they list, and they are scored when asked for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from attention.arrays import FloatArray, IntArray
from attention.forecasting.listing import RecentTops, list_terms, with_list
from attention.forecasting.options import ForecastOptions
from attention.forecasting.scoring import score_sums
from attention.panel.market import Market
from attention.price_model.days import Day
from attention.price_model.decoys import Decoy, Noise, universe_codes, usual_rules
from attention.price_model.levels import moves_of
from attention.price_model.state import State


class DecoyList(NamedTuple):
    """One day's list of a decoy, best first.

    Attributes
    ----------
    day : int
    codes, covered, outcome : ndarray, shape (listed,)
        The stocks, whether the price model covers them, and the next day's return.
    plain : ndarray, shape (models, listed)
        The forecasts without a list.
    multiples : ndarray, shape (2 models, 4)
        As in ``DayForecast``, and NaN for a model whose forecasts are withheld.
    """

    day: int
    codes: IntArray
    covered: np.ndarray
    outcome: FloatArray
    plain: FloatArray
    multiples: FloatArray


class Decoys:
    """The usual decoys. They share their noise, which saves a tenth of a forecast's time."""

    def __init__(self, market: Market, options: ForecastOptions) -> None:
        self.by_name = {name: Decoy(rule) for name, rule in usual_rules(market.columns).items() if rule}
        self._noise = Noise(universe_codes(market, options.stock_filter), [options.seed])

    def lists(
        self, day: Day, size: int, plain: FloatArray, guess: FloatArray, multiples: FloatArray
    ) -> dict[str, DecoyList]:
        """Return each decoy's list of ``size`` stocks. ``guess`` is the price model's forecast."""
        found, noise = {}, self._noise.draw(day.codes)
        for name, decoy in self.by_name.items():
            codes = decoy.pick(day, guess, noise, size)
            stocks = day.places_of(codes)
            own = (day.rows[stocks], day.outcome[stocks], plain[:, stocks])
            found[name] = DecoyList(day.position, codes, *own, multiples)
        return found


def decoy_sums(lists: Sequence[DecoyList], top: int) -> dict[int, FloatArray]:
    """Let the models learn from one decoy's lists as from real ones. Return each day's ``score_sums``."""
    state, recent, sums = State(), RecentTops(), {}
    for day, codes, covered, outcome, plain, multiples in lists:
        terms = list_terms(np.arange(1, len(codes) + 1), recent.add(codes), top)
        expected = with_list(state, terms[:, covered], plain[:, covered], moves_of(outcome[covered]))
        expected[np.isnan(multiples[:, 0])] = np.nan
        sums[day] = score_sums(expected, outcome[covered], multiples)
    return sums
