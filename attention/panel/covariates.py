"""The covariates of the daily regression, on the trading-day calendar."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from attention.arrays import FloatArray
from attention.notices import Notice
from attention.readers import column_name

PAPER = "paper"  # stands for the paper's covariates in a list of names
VOLATILITY_DAYS = 20
VOLATILITY_MINIMUM = 10

_RATIOS = {"volume_to_shares": ("volume", "shares"), "volume_to_cap": ("volume", "market_cap")}
_LAGGED = re.compile(r"(.+)_lag(\d+)")


@dataclass(frozen=True)
class Covariate:
    """One column or expression, or the ratio of two columns, taken ``lag`` trading days back."""

    name: str
    columns: tuple[str, ...]
    lag: int = 0

    def unlagged(self, values: Mapping[str, FloatArray]) -> FloatArray:
        """Its values on the days of a block, before the lag."""
        first, *divisor = (values[column] for column in self.columns)
        return first / divisor[0] if divisor else first


def _parse(name: str, available: Collection[str]) -> Covariate:
    def kept_as(header: str) -> str:
        return header if header in available else column_name(header)

    base, lag = kept_as(name), 0
    if base not in available and (match := _LAGGED.fullmatch(name)):
        base, lag = kept_as(match[1]), int(match[2])
    if base in available:
        return Covariate(name, (base,), lag)
    return Covariate(name, _RATIOS[base], lag) if base in _RATIOS else Covariate(name, (name,))


def choose_covariates(
    names: Sequence[str], lags: Sequence[int], available: Collection[str]
) -> tuple[tuple[Covariate, ...], tuple[Notice, ...]]:
    """Resolve names against the columns of a panel.

    One of the paper's covariates that the panel lacks is left out, with a notice. A name of the user's that
    is no column is taken for an expression, which the caller must check.
    """
    paper = [*(f"ret_lag{lag}" if lag else "ret" for lag in lags), "market_cap", *_RATIOS]
    chosen: dict[str, Covariate] = {}
    absent = []
    for entry in names:
        for name in paper if entry == PAPER else [entry]:
            covariate = _parse(name, available)
            if entry == PAPER and not set(covariate.columns) <= set(available):
                absent.append(name)
            else:
                chosen[name] = covariate
    text = f"Covariates left out because the prices have no values for them: {', '.join(absent)}."
    return tuple(chosen.values()), (Notice(text),) if absent else ()


def lagged(values: FloatArray, days: int) -> FloatArray:
    """Move the rows of a day-by-stock array ``days`` later. The first rows are NaN."""
    moved = np.empty(values.shape)
    moved[:days], moved[days:] = np.nan, values[: max(len(values) - days, 0)]
    return moved


def _window_sum(values: np.ndarray, days: int) -> np.ndarray:
    """Sum ``days`` consecutive rows by doubling. A running sum would depend on where the block starts."""
    if days == 1:
        return values
    half = _window_sum(values, days // 2)
    even = half[days // 2 :] + half[: -(days // 2)]
    return even[1:] + values[: len(even) - 1] if days % 2 else even


def window_mean(values: FloatArray, days: int, needed: int) -> FloatArray:
    """Return the mean over the ``days`` rows that end at each row, or NaN with fewer than ``needed`` values.

    The first ``days - 1`` rows are NaN too, so a block must start that much earlier than the days wanted.
    """
    means = np.empty(values.shape, values.dtype)
    means[: days - 1] = np.nan
    if len(values) >= days:
        known = np.isfinite(values)
        counts = _window_sum(known.view(np.uint8), days)
        divisors = counts.astype(values.dtype)
        np.copyto(divisors, np.nan, where=counts < needed)
        zeroed = (values.view(f"i{values.itemsize}") * known).view(values.dtype)  # far faster than np.where
        np.divide(_window_sum(zeroed, days), divisors, out=means[days - 1 :])
    return means


def abnormal_volume(volume: FloatArray, days: int, needed: int) -> FloatArray:
    """Return log(1 + volume) less its mean over the ``days`` days before."""
    logs = np.fmax(volume, 0)  # the logarithm of NaN is slow, and so is log1p
    logs += 1
    np.log(logs, out=logs)
    np.copyto(logs, np.nan, where=~(volume >= 0))
    logs[1:] -= window_mean(logs[:-1], days, needed)
    logs[:1] = np.nan
    return logs
