"""What is kept of a walk: each listed stock's forecast, and each day's scores."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from attention.arrays import BoolArray, FloatArray, IntArray, to_datetime
from attention.forecasting.intervals import AT_RISK, HIGH, LOW, VOLATILITY
from attention.forecasting.options import ForecastOptions
from attention.forecasting.scoring import daily_scores, score_sums
from attention.forecasting.walk import BEST, DayForecast, model_names
from attention.panel.lists import Lists
from attention.panel.market import Market
from attention.price_model.days import MIN_STOCKS
from attention.price_model.levels import moves_of

LISTED, ALL = "listed", "all"

# Why a listed stock has no forecast.
NO_PRICES = "no prices"
NO_RETURN = "no return that day"
OUTSIDE = "outside the universe"
SHORT_HISTORY = "too little history"
FEW_STOCKS = f"under {MIN_STOCKS} stocks have enough history"
TRAINING = "the models are still in training"


def _are_listed(forecast: DayForecast, stocks: IntArray) -> BoolArray:
    listed = np.zeros(len(forecast.day.codes) + 1, bool)
    listed[forecast.listed] = True
    return listed[stocks]


def figures(forecast: DayForecast, stocks: IntArray, model: int) -> dict[str, FloatArray]:
    """Return one model's forecast of some of a day's stocks, and what came of it. A place of -1 gets NaN."""

    def of_stocks(values: np.ndarray) -> FloatArray:
        return np.append(values, np.nan)[stocks]

    is_listed = _are_listed(forecast, stocks)[:, None]
    multiples = np.where(is_listed, forecast.listed_multiples[model], forecast.multiples[model])
    expected, outcome = of_stocks(forecast.expected[model]), of_stocks(forecast.day.outcome)
    sizes = np.maximum(expected[:, None] * multiples, -1)  # no more than all can be lost
    usual = np.where(np.isnan(expected), np.nan, of_stocks(forecast.day.levels.long_mean))
    return {
        "expected_move": expected,
        "low": sizes[:, LOW],
        "high": sizes[:, HIGH],
        "value_at_risk": -sizes[:, AT_RISK],
        "volatility": sizes[:, VOLATILITY],
        "times_usual": expected / usual,
        "next_return": outcome,
        "move": moves_of(outcome),
    }


def list_rows(forecast: DayForecast, lists: Lists, model: int) -> dict[str, np.ndarray]:
    """Return the columns of a day's list: each row's figures, or in ``note`` why it has none."""
    day, codes = forecast.day, lists.code[forecast.rows]
    stocks, ret = day.places_of(codes), np.append(day.returns, np.nan)[codes]
    found = figures(forecast, stocks, model)
    reasons = {
        NO_PRICES: codes < 0,
        NO_RETURN: np.isnan(ret),
        OUTSIDE: stocks < 0,
        FEW_STOCKS: np.full(len(codes), not day.rows.any()),
        SHORT_HISTORY: ~_are_listed(forecast, stocks),
        TRAINING: np.isnan(found["expected_move"]),
    }
    return {
        "day": np.full(len(codes), day.position),
        "label": lists.label[forecast.rows],
        "rank": lists.rank[forecast.rows],
        "new": forecast.new,
        "ret": ret,
        **found,
        "note": np.select(list(reasons.values()), np.array(list(reasons), object), ""),
    }


def labelled(days: Sequence[Mapping[str, np.ndarray]], market: Market, labels: Sequence[str]) -> pd.DataFrame:
    """Join the columns of some days, with a date and a ticker in place of ``day`` and ``label``."""
    columns: dict[str, Any] = {name: np.concatenate([day[name] for day in days]) for name in days[0]}
    dates, tickers = to_datetime(market.days)[columns.pop("day")], pd.Index(labels)[columns.pop("label")]
    return pd.DataFrame({"date": dates, "ticker": tickers, **columns}, copy=False)


def _day_sums(forecast: DayForecast) -> tuple[FloatArray, FloatArray]:
    """The ``score_sums`` over the listed stocks, and over all stocks."""
    outcome, listed = forecast.day.outcome, forecast.listed
    on_list = score_sums(forecast.expected[:, listed], outcome[listed], forecast.listed_multiples)
    others = outcome.copy()
    others[listed] = np.nan
    return on_list, on_list + score_sums(forecast.expected, others, forecast.multiples)


@dataclass(frozen=True)
class Record:
    """The forecasts of some days' lists, and how every model did.

    Attributes
    ----------
    rows : DataFrame
        Every row in the top of those lists, with the figures of the model ``BEST`` or a ``note``.
    expected : DataFrame
        The expected move of the same rows under each model.
    scores : dict of DataFrame
        The ``daily_scores`` of ``LISTED`` and of ``ALL``.
    from_close : int
        How many of the days' returns come from unadjusted closes.
    """

    rows: pd.DataFrame
    expected: pd.DataFrame
    scores: dict[str, pd.DataFrame]
    from_close: int

    @classmethod
    def of(
        cls, forecasts: Iterable[DayForecast], market: Market, lists: Lists, options: ForecastOptions
    ) -> "Record":
        """Go through at least one day's forecasts."""
        names = model_names(options)
        rows, expected, from_close = [], [], 0
        sums: dict[str, dict[int, FloatArray]] = {LISTED: {}, ALL: {}}
        for forecast in forecasts:
            rows.append(list_rows(forecast, lists, names.index(BEST)))
            stocks = forecast.day.places_of(lists.code[forecast.rows])
            expected.append(np.full((len(stocks), len(names)), np.nan))
            expected[-1][stocks >= 0] = forecast.expected.T[stocks[stocks >= 0]]
            from_close += forecast.day.from_close
            if len(forecast.rows):
                sums[LISTED][forecast.day.position], sums[ALL][forecast.day.position] = _day_sums(forecast)
        scores = {sample: daily_scores(own, market.days, names) for sample, own in sums.items()}
        by_model = pd.DataFrame(np.concatenate(expected), columns=names)
        return cls(labelled(rows, market, lists.labels), by_model, scores, from_close)
