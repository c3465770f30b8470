"""How some models' forecasts of some stocks did, day by day."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from attention.arrays import DateArray, FloatArray, count, to_datetime
from attention.forecasting.intervals import AT_RISK, HIGH, LOW, VOLATILITY

FEWEST_ROWS = 5  # a day with fewer is not scored
SCORES = ("rows", "loss", "ratio", "covered", "breaches", "qlike")
_LEAST_VARIANCE = 1e-12  # keeps QLIKE finite where no stock has moved


def score_sums(expected: FloatArray, outcome: FloatArray, multiples: FloatArray) -> FloatArray:
    """Return the sum of each of ``SCORES`` by model, over the stocks with an outcome and every forecast."""
    stocks = np.flatnonzero(np.isfinite(expected.sum(axis=0) + outcome))
    expected = expected.take(stocks, axis=1, mode="wrap")  # the fastest mode
    signed = outcome[stocks].clip(-1, 1) / expected
    ratio, logs = np.abs(signed).sum(axis=1), np.log(expected).sum(axis=1)
    inside = (signed >= multiples[:, LOW, None]) & (signed <= multiples[:, HIGH, None])
    breaches = signed < multiples[:, AT_RISK, None]
    variance = np.maximum(multiples[:, VOLATILITY] ** 2, _LEAST_VARIANCE)
    qlike = np.einsum("mn,mn->m", signed, signed) / variance + 2 * logs + len(stocks) * np.log(variance)
    rows = np.full(len(expected), len(stocks))
    return np.array([rows, ratio + logs, ratio, count(inside), count(breaches), qlike])


def daily_scores(sums: Mapping[int, FloatArray], calendar: DateArray, models: Sequence[str]) -> pd.DataFrame:
    """Turn the ``score_sums`` of some days into their means by date, but keep the number of ``rows``.

    The columns have two levels: the score and the model.
    """
    days = [day for day, own in sums.items() if own[0, 0] >= FEWEST_ROWS]
    values = np.array([sums[day] for day in days]).reshape(len(days), len(SCORES), len(models))
    values[:, 1:] /= values[:, :1]
    columns = pd.MultiIndex.from_product([SCORES, models], names=["score", "model"])
    dates = pd.DatetimeIndex(to_datetime(calendar[days]), name="date")
    return pd.DataFrame(values.reshape(len(days), len(columns)), dates, columns)
