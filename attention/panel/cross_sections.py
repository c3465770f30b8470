"""One least-squares regression a period, from arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from attention.arrays import FloatArray, IntArray, count
from attention.errors import InputError
from attention.panel.regression import solve, stacks
from attention.threads import one_blas_thread, run_tasks

_TASK_PERIODS = 24  # few enough for their covariates to stay in the cache


@dataclass(frozen=True)
class CrossSections:
    """The regressions that :func:`cross_sectional_ols` returns.

    Attributes
    ----------
    coefficients : ndarray, shape (periods, 1 + covariates)
        The intercept first. NaN where collinearity leaves one undetermined, and in a period with no more
        complete rows than coefficients.
    residuals : ndarray, shaped like y
        NaN for an incomplete row, and in a period without a fit.
    n : ndarray, shape (periods,)
        Complete rows.

    Examples
    --------
    >>> import numpy as np
    >>> import attention
    >>> x = np.arange(4.0).reshape(1, 4, 1)
    >>> fits = attention.cross_sectional_ols(1 + 2 * x[:, :, 0], x)
    >>> fits.n, fits.residuals.shape
    (array([4]), (1, 4))
    """

    coefficients: FloatArray
    residuals: FloatArray
    n: IntArray


def _fit_periods(y: FloatArray, x: FloatArray, fits: CrossSections) -> None:
    """Fit some periods, and write the results to their part of the ``fits``."""
    variables = np.empty((x.shape[2] + 1, *y.shape))
    variables[-1] = y
    for period, covariates in enumerate(x):
        variables[:-1, period] = covariates.T
    complete = np.asarray(np.isfinite(variables).all(axis=0))
    fits.n[:], fits.coefficients[:], fits.residuals[:] = count(complete), np.nan, np.nan
    with np.errstate(all="ignore"):
        for stack in stacks(np.flatnonzero(complete), fits.n, fewest=len(variables) + 1):
            fits.coefficients[stack.sections], residuals = solve(stack.gather(list(variables)), stack)
            stack.scatter(residuals, fits.residuals)


def cross_sectional_ols(y: ArrayLike, x: ArrayLike, *, threads: int | None = None) -> CrossSections:
    """Regress ``y`` on an intercept and ``x``, separately in each period.

    A row with a value that is not finite is left out of its period.

    Parameters
    ----------
    y : array, shape (periods, stocks)
        The response.
    x : array, shape (periods, stocks, covariates)
        The covariates, without a constant.
    threads : int, optional
        By default, one for each core, up to four. The result does not depend on it.

    Returns
    -------
    CrossSections
        The coefficients, the residuals and the number of complete rows of each period.

    Examples
    --------
    >>> import numpy as np
    >>> import attention
    >>> x = np.arange(4.0).reshape(1, 4, 1)
    >>> fits = attention.cross_sectional_ols(1 + 2 * x[:, :, 0], x)
    >>> fits.coefficients.round(9)
    array([[1., 2.]])
    """
    response, covariates = np.asarray(y, dtype=np.float64), np.asarray(x, dtype=np.float64)
    if response.ndim != 2 or covariates.ndim != 3 or covariates.shape[:2] != response.shape:
        raise InputError(
            "y must have shape (periods, stocks) and x (periods, stocks, covariates); "
            f"got {response.shape} and {covariates.shape}"
        )
    periods, _, width = covariates.shape
    fits = CrossSections(
        np.empty((periods, width + 1)), np.empty(response.shape), np.empty(periods, np.int64)
    )
    tasks = []
    for start in range(0, periods, _TASK_PERIODS):
        span = slice(start, start + _TASK_PERIODS)
        part = CrossSections(fits.coefficients[span], fits.residuals[span], fits.n[span])
        tasks.append((response[span], covariates[span], part))
    with one_blas_thread():
        list(run_tasks(_fit_periods, tasks, None, threads))
    return fits
