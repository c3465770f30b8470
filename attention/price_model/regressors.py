"""The regressors x of the price model: 1, the levels, the traits' scores g, and every product g_i g_j / 2."""

from functools import cache

import numpy as np

from attention.arrays import BoolArray, FloatArray, IntArray
from attention.price_model.levels import LEVELS
from attention.price_model.scores import scores_of

FIRST_SCORE = 1 + LEVELS  # the columns before it are 1 and the levels


@cache
def _pairs(traits: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(traits)


def width_of(traits: int) -> int:
    """Return the number of regressors for so many traits."""
    return FIRST_SCORE + traits + traits * (traits + 1) // 2


class Regressors:
    """One day's x, in single precision. A stock that is not among the ``rows`` has zeros throughout.

    The products are nine tenths of x, and are never stored: x b is a quadratic form in the scores.

    Attributes
    ----------
    linear : ndarray, shape (7 + traits, stocks)
        1, the levels and the scores.
    """

    def __init__(self, levels: np.ndarray, ranks: np.ndarray, ranked: IntArray, rows: BoolArray) -> None:
        self.linear = np.empty((FIRST_SCORE + len(ranks), len(rows)), np.float32)
        self.linear[0], self.linear[1:FIRST_SCORE] = 1, levels
        self._scores = scores_of(ranks, ranked, out=self.linear[FIRST_SCORE:])
        self.linear[:, np.flatnonzero(~rows)] = 0

    def times(self, coefficients: FloatArray) -> FloatArray:
        """Return x b, a value for each stock."""
        linear, traits = len(self.linear), len(self._scores)
        form = np.zeros((traits, traits), np.float32)
        form[_pairs(traits)] = coefficients[linear:] / 2
        products = np.einsum("in,in->n", form @ self._scores, self._scores)
        return (coefficients[:linear].astype(np.float32) @ self.linear + products).astype(float)

    def moments(self, values: FloatArray) -> FloatArray:
        """Return x'v for a finite value of each stock. A stock whose value is 0 is left out."""
        single = values.astype(np.float32)
        products = np.dot(self._scores * single, self._scores.T)  # unlike @, it lets other threads run
        return np.concatenate([self.linear @ single, products[_pairs(len(products))] / 2], dtype=float)

    def gram(self, stocks: IntArray) -> np.ndarray:
        """Return x'x over some stocks."""
        linear, (first, second) = self.linear.take(stocks, axis=1, mode="wrap"), _pairs(len(self._scores))
        x = np.empty((len(linear) + len(first), len(stocks)), np.float32)
        x[: len(linear)], scores = linear, linear[FIRST_SCORE:]
        (scores / 2).take(first, axis=0, out=x[len(linear) :], mode="wrap")
        x[len(linear) :] *= scores.take(second, axis=0)
        return x @ x.T
