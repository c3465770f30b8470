"""How far returns have strayed from each model's forecasts lately, as multiples of the forecast.

Both classes give ``multiples``: a row for each model, with the ``QUANTILES`` of the return over its forecast
and then that ratio's root mean square. The row is NaN where there is too little to go on.
"""

import numpy as np

from attention.arrays import FloatArray
from attention.forecasting.models import LARGEST_RATIO
from attention.price_model.state import State

COVERAGE, BREACH_RATE = 0.9, 0.01
QUANTILES = (BREACH_RATE, (1 - COVERAGE) / 2, (1 + COVERAGE) / 2)
AT_RISK, LOW, HIGH, VOLATILITY = range(4)  # the columns of the multiples
MARKET_DAYS, LISTED_DAYS, FEWEST_LISTED = 20, 250, 500
_BINS = 1024
_EDGES = np.sinh(np.linspace(-1, 1, _BINS + 1) * np.arcsinh(LARGEST_RATIO))
_SQUARES = ((_EDGES[1:] + _EDGES[:-1]) / 2) ** 2


class MarketRatios:
    """The ratios of all stocks over the last ``MARKET_DAYS``, as one histogram a model and day.

    A bin is under 1% wide in the tails, and the quantiles are interpolated within it. That is ten times as
    fast as sorting the ratios, and keeps the state small.
    """

    def __init__(self, state: State, models: int) -> None:
        empty = np.zeros((MARKET_DAYS, models, _BINS), np.int32)
        self._counts = state.arrays.setdefault("ratios of all stocks", empty)

    def add(self, day: int, ratios: FloatArray) -> None:
        """Take a day's ratios, shape (models, stocks), in place of the oldest day's."""
        places = np.arcsinh(ratios, dtype=np.float32) * np.float32(_BINS / 2 / np.arcsinh(LARGEST_RATIO))
        places = (places + _BINS // 2).clip(0, _BINS - 1)
        bins = np.fmin(places, _BINS).astype(np.intp)  # one more bin takes the missing ones
        for counts, own in zip(self._counts[day % MARKET_DAYS], bins, strict=True):
            counts[:] = np.bincount(own, minlength=_BINS + 1)[:_BINS]

    def multiples(self) -> FloatArray:
        found = np.full((self._counts.shape[1], VOLATILITY + 1), np.nan)
        for row, counts in zip(found, self._counts.sum(axis=0, dtype=np.int32), strict=True):
            below = np.append(0, counts.cumsum())
            if below[-1]:
                row[:VOLATILITY] = np.interp(np.multiply(QUANTILES, below[-1]), below, _EDGES)
                row[VOLATILITY] = np.sqrt(counts @ _SQUARES / below[-1])
        return found


class ListedRatios:
    """The ratios of the listed stocks over the last ``LISTED_DAYS``."""

    def __init__(self, state: State, models: int) -> None:
        self._arrays = state.arrays
        self._arrays.setdefault("ratios of listed stocks", np.empty((models, 0), np.float32))
        self._arrays.setdefault("days of listed stocks", np.empty(0, np.int32))

    def add(self, day: int, ratios: FloatArray) -> None:
        """Take a day's ratios, shape (models, listed), and forget those that are too old for the next day."""
        earlier, days = self._arrays["ratios of listed stocks"], self._arrays["days of listed stocks"]
        first = np.searchsorted(days, day - LISTED_DAYS, side="right")
        newest = ratios.clip(-LARGEST_RATIO, LARGEST_RATIO)
        self._arrays["ratios of listed stocks"] = np.hstack([earlier[:, first:], newest], dtype=np.float32)
        self._arrays["days of listed stocks"] = np.append(
            days[first:], np.full(newest.shape[1], day, np.int32)
        )

    def multiples(self) -> FloatArray:
        ordered = np.sort(self._arrays["ratios of listed stocks"], axis=1).astype(float)  # NaN sorts last
        found = np.full((len(ordered), VOLATILITY + 1), np.nan)
        for row, own in zip(found, ordered, strict=True):
            ratios = own[: np.searchsorted(own, np.inf)]
            if len(ratios) >= FEWEST_LISTED:
                places = np.arange(len(ratios))
                row[:VOLATILITY] = np.interp(np.multiply(QUANTILES, places[-1]), places, ratios)
                row[VOLATILITY] = np.sqrt(ratios @ ratios / len(ratios))
        return found
