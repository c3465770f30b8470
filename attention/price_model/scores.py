"""Normal scores, which make traits comparable and outliers harmless.

Traits are sorted once a day, into the whole numbers of ``doubled_ranks``. The scores among all the day's
stocks, or among any of them, follow from those without another sort.
"""

from functools import lru_cache
from itertools import accumulate

import numpy as np
from numpy.typing import DTypeLike

from attention.arrays import FloatArray, IntArray
from attention.panel.ranking import doubled_ranks

_EXACT_BITS = 9  # the quantiles are computed for the counts that have no more significant bits


@lru_cache(maxsize=64)
def _series(n: int) -> FloatArray:
    """For p = 1/2n, 2/2n, ..., 1/2, the first three Taylor terms in e of the normal quantile of p (1 + e)."""
    from scipy.special import ndtri

    p = np.arange(1, n + 1) / (2 * n)
    z = ndtri(p)
    slope = p * np.sqrt(2 * np.pi) * np.exp(z**2 / 2)
    return np.stack([z, slope, z * slope**2 / 2])


@lru_cache(maxsize=256)
def _quantiles(n: int, dtype: np.dtype) -> np.ndarray:
    """The normal score of each doubled rank among n values. That of 0, a missing value, is 0.

    A large market has another n for each day and trait. So the quantiles come from those of a round count
    that is at most 0.4% larger, by a series whose error is under 1e-7.
    """
    table = np.zeros(2 * n + 2, dtype)
    if n > 1:
        step = 1 << max(n.bit_length() - _EXACT_BITS, 0)
        round_n = -(-n // step) * step
        excess = round_n / n - 1
        table[2 : n + 1] = np.dot([1, excess, excess**2], _series(round_n))[: n - 1]
        np.negative(table[n:1:-1], out=table[n + 2 : -1])
    return table


def scores_of(ranks: np.ndarray, ranked: IntArray, out: np.ndarray) -> np.ndarray:
    """Turn rows of doubled ranks into the normal quantiles of (rank - 1/2) / n. A missing value scores 0.

    ``ranked`` holds each row's n. The scores are written to ``out``, which is returned.
    """
    sizes = dict.fromkeys(ranked.tolist())
    starts = dict(zip(sizes, accumulate((2 * n + 2 for n in sizes), initial=0), strict=False))
    tables = np.concatenate([_quantiles(n, out.dtype) for n in sizes])
    offsets = np.array([[starts[n]] for n in ranked.tolist()])
    return tables.take(ranks + offsets, out=out, mode="wrap")  # the fastest mode


def scores_among(ranks: np.ndarray, stocks: IntArray, dtype: DTypeLike = float) -> np.ndarray:
    """Return the normal scores of rows of doubled ranks among some of their columns, which are all known."""
    rows, width = ranks.shape
    own, table = ranks.take(stocks, axis=1, mode="wrap"), _quantiles(len(stocks), np.dtype(dtype))
    if np.count_nonzero(ranks) == own.size:  # no other stock was ranked
        return table.take(own, mode="wrap")
    places = (own >> 1) + (width + 1) * np.arange(rows)[:, None]
    counts = np.bincount(places.ravel(), minlength=rows * (width + 1)).reshape(rows, -1)
    doubled = counts.cumsum(axis=1)
    doubled *= 2
    doubled -= counts
    return table[1:].take(doubled, mode="wrap").take(places, mode="wrap")


def normal_scores(values: FloatArray) -> FloatArray:
    """Replace each row by its normal scores. Ties share a rank, and a value that is not finite scores 0.

    Examples
    --------
    >>> normal_scores(np.array([[5.0, np.nan, 1e9, -2.0]])).round(2)
    array([[ 0.  ,  0.  ,  0.97, -0.97]])
    """
    ranks = doubled_ranks(values)
    return scores_of(ranks, np.count_nonzero(ranks, axis=1), np.empty(ranks.shape))
