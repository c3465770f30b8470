"""Traits of a block of days, with each day's stocks moved to the front of its row.

Threads wait for each other at every NumPy call. So the work is done in calls that cover many days, on pieces
that still fit in the processor's cache.
"""

from collections.abc import Sequence

import numpy as np

from attention.arrays import BoolArray, IntArray, count
from attention.panel.market import Block
from attention.panel.ranking import doubled_ranks, rank_type
from attention.price_model.traits import Trait
from attention.threads import even_length

_CACHED_CELLS = 200_000


class Packing:
    """The ``counted`` stocks on some rows of a block.

    Attributes
    ----------
    sizes : ndarray, shape (days,)
        How many stocks each day has. The rest of its packed row is padding.
    """

    def __init__(self, block: Block, rows: slice, counted: BoolArray) -> None:
        self._block, self._rows, self.sizes = block, rows, count(counted)
        is_stock = np.arange(self.sizes.max()) < self.sizes[:, None]
        self._cells = np.zeros(is_stock.shape, np.intp)
        self._cells[is_stock], self._is_padding = np.flatnonzero(counted), ~is_stock

    def codes(self) -> IntArray:
        """Return the stocks' codes, packed."""
        return np.tile(self._block.codes, len(self.sizes)).take(self._cells)

    def compute(self, trait: Trait, dtype: type[np.floating] = np.float64) -> np.ndarray:
        """Return a trait of all the block's stocks. It is computed for a few stocks at a time."""
        block, recent = self._block, slice(self._rows.start - trait.back, self._rows.stop)
        values = np.empty((len(self.sizes), len(block.codes)), dtype)
        width = _CACHED_CELLS * 8 // values.itemsize // (recent.stop - recent.start) + 1
        with np.errstate(all="ignore"):
            for start in range(0, len(block.codes), width):
                stocks = slice(start, start + width)
                columns = {
                    name: np.asarray(block.values[name][recent, stocks], dtype) for name in trait.columns
                }
                values[:, stocks] = trait.compute(columns)[trait.back :]
        return values

    def pack(self, values: np.ndarray, days: slice = slice(None)) -> np.ndarray:
        """Pack values of all the block's stocks, on some of the days. The padding is NaN."""
        packed = values.take(self._cells[days], mode="wrap")  # the fastest mode
        packed[self._is_padding[days]] = np.nan
        return packed

    def ranks(self, traits: Sequence[Trait]) -> np.ndarray:
        """Return the ``doubled_ranks`` of some traits, packed, shape (days, traits, stocks)."""
        length, width = len(self.sizes), int(self.sizes.max())
        ranks = np.empty((length, len(traits), width), rank_type(width))
        step = even_length(length, _CACHED_CELLS // max(width, 1) + 1, threads=1)
        for number, trait in enumerate(traits):
            values = self.compute(trait)
            for days in (slice(first, first + step) for first in range(0, length, step)):
                ranks[days, number] = doubled_ranks(self.pack(values, days))
        return ranks
