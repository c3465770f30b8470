"""Least squares for many cross-sections: normal equations where they are safe, an SVD where they are not."""

from collections.abc import Iterator, Sequence

import numpy as np

from attention.arrays import FloatArray, IntArray

_BATCH = 12  # cross-sections solved together: enough to spread the call overhead, few enough for the cache
CHUNK = 256

# The trace of the inverse of the scaled Gram matrix is about its condition number, whose logarithm is the
# number of digits that the normal equations lose. This keeps 11 of 16.
_SAFE_TRACE = 3e4
_EPS = float(np.finfo(np.float64).eps)


class Stack:
    """The layout of cross-sections that lie side by side, in arrays of shape (..., chunks, ``CHUNK``).

    Each is padded with zeros to whole chunks. A step then takes one long NumPy call for all of them, during
    which other threads can run, and a cross-section's rounding does not depend on its neighbours.

    Attributes
    ----------
    sections, sizes : ndarray, shape (cross-sections,)
        The number of each, and its count of observations, which is at least one.
    cells : ndarray, shape (observations,)
        The flat position of each observation in the caller's arrays.
    owner : ndarray, shape (chunks,)
        The cross-section of each chunk.
    """

    def __init__(self, sections: IntArray, sizes: IntArray, cells: IntArray) -> None:
        chunks = -(-sizes // CHUNK)
        self.sections, self.sizes, self.cells = sections, sizes, cells
        self.owner = np.arange(len(sizes)).repeat(chunks)
        self._lasts = np.cumsum(chunks) - 1
        self._firsts = self._lasts - chunks + 1
        self._observed = np.ones((len(self.owner), CHUNK), dtype=bool)
        self._observed[self._lasts] = np.arange(CHUNK) <= (sizes[:, None] - 1) % CHUNK
        self._padding = np.nonzero(~self._observed[self._lasts])

    def gather(self, columns: Sequence[FloatArray]) -> FloatArray:
        """Return a design: ones, then the observations of each of the contiguous ``columns``."""
        cells = np.zeros(self._observed.shape, dtype=np.intp)
        cells[self._observed] = self.cells
        design = np.empty((len(columns) + 1, *cells.shape))
        design[0] = 1
        for column, out in zip(columns, design[1:], strict=True):
            column.take(cells, out=out, mode="wrap")  # the fastest mode
        self.clear_padding(design)
        return design

    def scatter(self, values: FloatArray, out: FloatArray) -> None:
        """Write a value of each observation to its place in a contiguous array."""
        out.reshape(-1)[self.cells] = values[self._observed]

    def own(self, values: FloatArray, section: int) -> FloatArray:
        """A view of one cross-section's observations, along the last axis."""
        start = self._firsts[section] * CHUNK
        return values.reshape(*values.shape[:-2], -1)[..., start : start + self.sizes[section]]

    def clear_padding(self, values: FloatArray) -> None:
        """Put zeros after the observations of each cross-section."""
        section, place = self._padding
        values[..., self._lasts[section], place] = 0

    def totals(self, by_chunk: FloatArray) -> FloatArray:
        """Add up each cross-section's chunks, along the first axis."""
        return np.add.reduceat(by_chunk, self._firsts)

    def squares(self, values: FloatArray) -> FloatArray:
        """The sum of squares of each cross-section."""
        return self.totals(np.einsum("ij,ij->i", values, values))


def stacks(cells: IntArray, sizes: IntArray, fewest: int) -> Iterator[Stack]:
    """Yield, a few at a time, the cross-sections that have at least ``fewest`` observations.

    ``cells`` holds the flat positions of the first one's ``sizes[0]`` observations, then the second's, and so
    on. The study, ``cross_sectional_ols`` and ``fama_macbeth`` all ``gather`` these and ``solve`` them.
    """
    large = sizes >= fewest
    sections = np.flatnonzero(large)
    if sizes[~large].any():
        cells = cells[large.repeat(sizes)]
    start = 0
    for first in range(0, len(sections), _BATCH):
        batch = sections[first : first + _BATCH]
        stop = start + sizes[batch].sum()
        yield Stack(batch, sizes[batch], cells[start:stop])
        start = stop


def _moments(chunks: FloatArray) -> FloatArray:
    """X'X of each chunk, with X'y as the last column. BLAS is far faster on an even number of rows."""
    count, size = chunks.shape[:2]
    odd, products = size % 2, np.empty((count, size, size))
    products[:, odd:, odd:] = chunks[:, odd:] @ chunks[:, odd:].swapaxes(1, 2)
    if odd:
        products[:, 0] = products[:, :, 0] = chunks @ np.ones(CHUNK)
    return products[:, :-1]


def gauss_jordan(moments: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Eliminate many X'X at once. They need no row swaps, so all take the same steps.

    Parameters
    ----------
    moments : ndarray, shape (systems, regressors, regressors + responses)
        X'X, followed by any number of columns X'y.

    Returns
    -------
    pivots : ndarray, shape (systems, regressors)
    coefficients : ndarray, shape (systems, regressors, responses)
    inverse : ndarray, shape (systems, regressors, regressors)
    """
    count, size, width = moments.shape
    table = np.empty((width + size, size, count))  # [X'X, X'y, I], with the columns first
    table[:width], table[width:] = moments.T, np.eye(size)[:, :, None]
    with np.errstate(all="ignore"):
        for step in range(size):
            column, active = table[step], table[step + 1 : step + width + 1]  # no other column changes
            row = active[:, step] / column[step]
            active -= row[:, None] * column
            active[:, step] = row
    return table[:size].diagonal(), table[size:width].T, table[width:].T


def normal_equations(moments: FloatArray) -> FloatArray:
    """The coefficients of each X'X with its X'y, or NaN for one that is too ill-conditioned or not finite."""
    pivots, coefficients, inverse = gauss_jordan(moments)
    squares = moments.diagonal(axis1=1, axis2=2)
    with np.errstate(all="ignore"):
        # Unlike sum, cumsum adds in the same order whatever the size of the batch.
        trace = np.abs(inverse.diagonal(axis1=1, axis2=2) * squares).cumsum(axis=1)[:, -1]
        safe = (trace < _SAFE_TRACE) & (pivots * _SAFE_TRACE > squares).all(axis=1)
    return np.ascontiguousarray(np.where(safe[:, None], coefficients[:, :, 0], np.nan))


def solve(design: FloatArray, stack: Stack) -> tuple[FloatArray, FloatArray]:
    """In each cross-section, regress the last row on the rows before it, the first of which is all ones.

    A result depends on its own cross-section alone, never on the rest of the stack.

    Parameters
    ----------
    design : ndarray, shape (regressors + 1, chunks, CHUNK)
        Finite values, and zeros as padding.

    Returns
    -------
    coefficients : ndarray, shape (cross-sections, regressors)
        NaN for a coefficient that collinearity leaves undetermined.
    residuals : ndarray, shape (chunks, CHUNK)
        Defined whatever the collinearity.
    """
    chunks = design.swapaxes(0, 1)
    coefficients = normal_equations(stack.totals(_moments(chunks)))
    usable = np.isfinite(coefficients)
    contrasts = np.column_stack([np.where(usable, -coefficients, 0), np.ones(len(usable))])
    residuals = (contrasts[stack.owner, None] @ chunks)[:, 0]
    for section in np.flatnonzero(~usable.all(axis=1)).tolist():
        coefficients[section], stack.own(residuals, section)[:] = _solve_by_svd(stack.own(design, section))
    return coefficients, residuals


def _solve_by_svd(design: FloatArray) -> tuple[FloatArray, FloatArray]:
    sizes = np.abs(design[1:-1]).max(axis=1)
    sizes[sizes == 0] = 1
    x, y = design[1:-1] / sizes[:, None], design[-1] - design[-1].mean()
    means = x.mean(axis=1)
    lengths = np.linalg.norm(x, axis=1)
    lengths[lengths == 0] = 1
    # Centring takes the intercept out. Dividing by the length from before it keeps a column that is constant
    # up to rounding as small as that rounding, so that the cut-off removes it.
    x = (x - means[:, None]) / lengths[:, None]
    x -= x.mean(axis=1, keepdims=True)
    left, singular, right = np.linalg.svd(x.T, full_matrices=False)
    kept = singular > _EPS * max(64, np.sqrt(x.shape[1]))
    projections = left[:, kept].T @ y
    slopes = right[kept].T @ (projections / singular[kept]) / lengths
    coefficients = np.concatenate([[design[-1].mean() - means @ slopes], slopes / sizes])
    # A coefficient is determined when its contrast lies in the span of the directions that were kept.
    contrasts = np.vstack([means / lengths, np.eye(len(means))])
    outside = np.linalg.norm(contrasts - contrasts @ right[kept].T @ right[kept], axis=1)
    coefficients[outside > 1e-6 / np.sqrt(x.shape[1])] = np.nan
    return coefficients, y - left[:, kept] @ projections
