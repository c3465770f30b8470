"""Ranks with ties averaged, for many cross-sections at once."""

import numpy as np

from attention.arrays import BoolArray, FloatArray

_SPARE_BITS = 16  # fixed, so that what counts as tied does not depend on the width of a block
_SHORT_RUN = 4


def _with_ties(values: FloatArray) -> FloatArray:
    """Rank rows without NaN. Each value gets the mean of the first and the last place of its equals."""
    rows, width = values.shape
    cells = (values.argsort(axis=1) + width * np.arange(rows)[:, None]).ravel()
    ordered = values.ravel().take(cells)
    opens_tie = np.ones(values.size, dtype=bool)
    opens_tie[1:] = ordered[1:] != ordered[:-1]
    opens_tie[::width] = True
    starts = np.flatnonzero(opens_tie)
    ties = np.diff(starts, append=values.size)
    ranks = np.empty(values.size)
    ranks[cells] = np.repeat(starts % width + (ties + 1) / 2, ties)
    return ranks.reshape(values.shape)


def rank_type(width: int) -> type[np.unsignedinteger]:
    """Return the smallest type that holds the doubled ranks of so many values."""
    return np.uint16 if 2 * width < 2**16 else np.uint32


def _share_places(places: np.ndarray, same: BoolArray) -> None:
    """Give each run of equal values the mean of its doubled places. ``same`` compares each with the next.

    That mean is a value's own place, plus its equals after it, less its equals before it. Most runs are
    short, and for them it is fastest to count so.
    """
    shift, tied = np.zeros(len(places), np.int8), same
    for distance in range(1, _SHORT_RUN):
        shift[:-distance] += tied.view(np.int8)
        shift[distance:] -= tied.view(np.int8)
        tied = tied[1:] & tied[:-1]
    in_long_run = np.zeros(len(tied) + 2, bool)
    in_long_run[1:-1] = tied
    first, stop = np.flatnonzero(in_long_run[1:] != in_long_run[:-1]).reshape(-1, 2).T
    sizes = stop - first + _SHORT_RUN  # of the longer runs
    means = places[first] + (sizes - 1).astype(places.dtype)
    places += shift.astype(places.dtype)  # a negative shift wraps around, and so does the sum
    places[np.arange(sizes.sum()) + (first - sizes.cumsum() + sizes).repeat(sizes)] = means.repeat(sizes)


def doubled_ranks(values: FloatArray) -> np.ndarray:
    """Return twice the average ranks of each row, as whole numbers, with 0 for a value that is not finite.

    Sorting is three times as fast as ``argsort``, so each value is sorted with its column written into its
    last bits. Values that agree in all the other bits, which is to about eleven digits, count as tied.

    Examples
    --------
    >>> doubled_ranks(np.array([[3.0, np.nan, 1.0, 3.0]])).tolist()
    [[5, 0, 2, 5]]
    """
    rows, width = values.shape
    ranks = np.empty((rows, width), rank_type(width))
    if not ranks.size:
        return ranks
    last_bits = (1 << max(width.bit_length(), _SPARE_BITS)) - 1
    keys = np.add(values, 0.0, order="C")  # -0 is now 0
    missing = np.flatnonzero(~np.isfinite(keys))
    keys.reshape(-1)[missing] = np.finfo(np.float64).max
    bits = keys.view(np.int64)
    bits &= ~last_bits
    bits |= np.arange(width)
    keys.sort(axis=1)
    cells = bits & last_bits
    bits -= cells
    cells += width * np.arange(rows)[:, None]
    same = bits.reshape(-1)[1:] == bits.reshape(-1)[:-1]
    same[width - 1 :: width] = False
    ranks[:] = np.arange(2, 2 * width + 1, 2, dtype=ranks.dtype)
    places = ranks.flatten()
    if same.any():
        _share_places(places, same)
    ranks.reshape(-1)[cells.reshape(-1)] = places
    ranks.reshape(-1)[missing] = 0
    return ranks


def average_ranks(values: FloatArray) -> FloatArray:
    """Rank each row from 1. Ties share the mean of their places, and NaN stays NaN.

    ``scipy.stats.rankdata`` gives the same, but takes several times as long.

    Examples
    --------
    >>> average_ranks(np.array([[3.0, np.nan, 1.0, 3.0]]))
    array([[2.5, nan, 1. , 2.5]])
    """
    if not values.size:
        return np.empty(values.shape)
    values = np.asarray(values, dtype=np.float64)
    missing = np.isnan(values)
    doubled = doubled_ranks(values)
    # Rows in which unequal values share a rank, or that hold an infinity, are ranked again exactly.
    places = (doubled >> 1) + (values.shape[1] + 1) * np.arange(len(values))[:, None]
    by_place = np.empty(values.size + len(values))
    by_place[places] = values
    doubtful = (((by_place.take(places) != values) | (doubled == 0)) & ~missing).any(axis=1)
    ranks = doubled / 2
    ranks[doubtful] = _with_ties(_missing_last(values[doubtful]))
    ranks[missing] = np.nan
    return ranks


def _missing_last(values: FloatArray) -> FloatArray:
    """Replace NaN by a value above all others. NumPy sorts much faster without NaN."""
    return np.fmin(np.minimum(values, np.finfo(np.float64).max), np.inf)
