"""The first stage: each day, the part of the next day's return that the covariates do not explain."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from attention.arrays import BoolArray, FloatArray, IntArray, count
from attention.panel.covariates import VOLATILITY_DAYS, VOLATILITY_MINIMUM, Covariate, window_mean
from attention.panel.market import Block
from attention.panel.regression import Stack, solve, stacks
from attention.panel.responses import Variable
from attention.panel.stock_filter import StockFilter

MIN_STOCKS = 30
_ROUNDING = 1e-9  # a spread this far below the size of the returns is rounding error


@dataclass(frozen=True)
class FirstStage:
    """What decides a day's sample and its regression."""

    covariates: tuple[Covariate, ...]
    variable: Variable
    control: bool = False
    winsorize: float = 0.0
    stock_filter: StockFilter = field(default_factory=StockFilter)

    @property
    def columns(self) -> set[str]:
        """The price columns that it reads."""
        named = (name for each in self.covariates for name in each.columns)
        return {"ret", *self.variable.columns, *self.stock_filter.columns, *named}

    @property
    def back(self) -> int:
        """How many trading days before a day it reads."""
        lags = [self.stock_filter.lag, *(each.lag for each in self.covariates)]
        return max(VOLATILITY_DAYS - 1 if self.control else 0, self.variable.back - 1, *lags)


@dataclass(frozen=True)
class Standardized:
    """The standardized response of some days. A day with a NaN ``sigma`` has none.

    Attributes
    ----------
    n, mu, sigma : ndarray, shape (days,)
    z : ndarray, shape (days, stocks)
        NaN outside the day's sample.
    """

    n: IntArray
    mu: FloatArray
    sigma: FloatArray
    z: FloatArray


def _winsorize(rows: FloatArray, share: float) -> None:
    ordered, cut = np.sort(rows, axis=1), int(share * rows.shape[1])
    np.clip(rows, ordered[:, [cut]], ordered[:, [-1 - cut]], out=rows)


def _variables(
    block: Block, stage: FirstStage, first: int, stop: int
) -> tuple[list[FloatArray], list[FloatArray], BoolArray]:
    """The regression's variables, the controls and the sample, on rows ``first`` to ``stop - 1``."""
    ret = block.values["ret"]
    bases: dict[tuple[str, ...], FloatArray] = {("ret",): ret}
    for each in stage.covariates:
        if each.columns not in bases:
            bases[each.columns] = each.unlagged(block.values)
    finite = {columns: np.isfinite(base) for columns, base in bases.items()}
    shifted = [(each.columns, each.lag) for each in stage.covariates]
    variables = [bases[columns][first - lag : stop - lag] for columns, lag in shifted]
    variables.append(stage.variable.compute(block.values)[first + 1 : stop + 1])
    sample = np.isfinite(variables[-1]) & finite["ret",][first + 1 : stop + 1]
    for columns, lag in shifted:
        sample &= finite[columns][first - lag : stop - lag]
    if stage.stock_filter:
        sample &= stage.stock_filter.keeps(block)[first:stop]
    controls = []
    if stage.control:
        moves = np.abs(ret[first - VOLATILITY_DAYS + 1 : stop])
        recent = window_mean(moves, VOLATILITY_DAYS, VOLATILITY_MINIMUM)
        controls = [each[VOLATILITY_DAYS - 1 :] for each in (recent, moves)]
        sample &= np.isfinite(controls[0]) & np.isfinite(controls[1])
    return variables, controls, sample


def _residuals(design: FloatArray, stack: Stack, winsorize: float, clipped: slice) -> FloatArray:
    """Regress the last row on the others, day by day, after winsorizing the rows ``clipped``."""
    for day in range(len(stack.sizes)) if winsorize else ():
        _winsorize(stack.own(design, day)[clipped], winsorize)
    return solve(design, stack)[1]


def _standardize(y: FloatArray, stack: Stack, rounding: FloatArray) -> tuple[FloatArray, ...]:
    """Each day's mean and standard deviation, and z. They are NaN unless its squares exceed ``rounding``."""
    mu = stack.totals(y.sum(axis=1)) / stack.sizes
    z = y - mu[stack.owner, None]
    stack.clear_padding(z)
    squares = stack.squares(z)
    mu, sigma = np.where(squares > rounding, [mu, np.sqrt(squares / stack.sizes)], np.nan)
    z /= sigma[stack.owner, None]
    return mu, sigma, z


def responses_of(
    block: Block, stage: FirstStage, days: IntArray, absolutes: Collection[bool]
) -> dict[bool, Standardized]:
    """Run the first stage on ``days``, and give the residuals with or without their sign, or both.

    ``block`` must reach from ``stage.back`` days before the ascending ``days`` to one day after them.
    """
    rows = days - days[0]
    first = int(days[0]) - block.start
    variables, controls, sample = _variables(block, stage, first, first + int(rows[-1]) + 1)
    sample[np.setdiff1d(np.arange(len(sample)), rows)] = False
    n = count(sample)
    results = {
        absolute: Standardized(
            n, mu=np.full(len(n), np.nan), sigma=np.full(len(n), np.nan), z=np.full(sample.shape, np.nan)
        )
        for absolute in absolutes
    }
    for stack in stacks(np.flatnonzero(sample), n, MIN_STOCKS):
        design = stack.gather(variables)
        residuals = _residuals(design, stack, stage.winsorize, slice(1, None))
        # An exact fit, as when a vendor repeats a day, leaves only rounding error.
        rounding = _ROUNDING**2 * stack.squares(design[-1])
        for absolute, result in results.items():
            y = np.abs(residuals) if absolute else residuals
            if controls:
                y = _residuals(np.vstack([stack.gather(controls), [y]]), stack, stage.winsorize, slice(1, -1))
            result.mu[stack.sections], result.sigma[stack.sections], z = _standardize(y, stack, rounding)
            stack.scatter(z, result.z)
    if len(rows) == len(sample):
        return results
    return {
        absolute: Standardized(own.n[rows], own.mu[rows], own.sigma[rows], own.z[rows])
        for absolute, own in results.items()
    }
