"""Many logistic regressions of one size, fitted together. No result depends on the others in its batch."""

from typing import NamedTuple

import numpy as np

from attention.arrays import FloatArray, IntArray

RIDGE = 0.1  # the loss is the negative log-likelihood plus RIDGE / 2 times the squared slopes
JITTER = 1e-6
_MOST_STEPS = 200
_SURE = 30  # log odds beyond this count as certain, which keeps slow subnormal numbers out


class Problems(NamedTuple):
    """Regressions in single precision, which is ample for them and twice as fast.

    Attributes
    ----------
    x : ndarray, shape (problems, columns, stocks)
        The first column is all ones, and is not penalized.
    listed, counts : ndarray, shape (problems, stocks)
        1 or 0, and how many times each stock counts.
    """

    x: np.ndarray
    listed: np.ndarray
    counts: np.ndarray


def probabilities(odds: np.ndarray) -> np.ndarray:
    """Turn log odds into probabilities."""
    return 1 / (1 + np.exp(-odds.clip(-_SURE, _SURE)))


def log_odds(x: np.ndarray, beta: FloatArray) -> np.ndarray:
    """Return each problem's columns times its coefficients."""
    return (beta.astype(x.dtype)[:, None] @ x)[:, 0]


def minimize(problems: Problems, beta: FloatArray, tolerance: float) -> FloatArray:
    """Take Newton steps from ``beta``, halving each until it helps.

    A problem's last step is the first that promises to lower its loss by less than ``tolerance``.
    """
    x, listed, counts = problems
    penalty = RIDGE * (np.arange(x.shape[1]) > 0)
    ridge = np.diag(penalty + JITTER)

    def loss_at(beta: FloatArray, odds: np.ndarray, rows: IntArray | slice = slice(None)) -> FloatArray:
        tail = np.log1p(np.exp(-np.minimum(np.abs(odds), _SURE)))
        losses = tail + (np.maximum(odds, 0) - listed[rows] * odds)
        return (counts[rows] * losses).sum(axis=1, dtype=np.float64) + (penalty * beta**2).sum(axis=1) / 2

    found, unsolved, odds, loss = beta.copy(), np.arange(len(beta)), log_odds(x, beta), None
    for _ in range(_MOST_STEPS):
        p = probabilities(odds)
        expected = counts * p
        gradient = (x @ (listed - expected)[..., None])[..., 0] - penalty * beta
        scaled = x * np.sqrt(expected * (1 - p))[:, None]
        hessian = scaled @ scaled.swapaxes(1, 2) + ridge
        step = np.linalg.solve(hessian, gradient[..., None])[..., 0]
        found[unsolved] = beta + step
        going = np.abs((gradient * step).sum(axis=1)) / 2 >= tolerance
        if not going.any():
            return found
        loss = loss_at(beta, odds) if loss is None else loss
        if not going.all():
            parts = (unsolved, x, listed, counts, beta, step, odds, loss)
            unsolved, x, listed, counts, beta, step, odds, loss = (part[going] for part in parts)
        shift = log_odds(x, step)
        new_loss = loss_at(beta + step, odds + shift)
        while len(worse := np.flatnonzero(new_loss > loss)):
            step[worse] /= 2
            shift[worse] /= 2
            new_loss[worse] = loss_at(beta[worse] + step[worse], odds[worse] + shift[worse], worse)
        beta, odds, loss = beta + step, odds + shift, new_loss
    raise ArithmeticError("The logistic fit of the look-alikes did not converge.")
