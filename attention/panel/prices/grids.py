"""Tidy prices as date-by-stock arrays, exactly as they were given, from memory or from disk."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from threading import Lock
from typing import Protocol

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from attention.arrays import (
    BoolArray,
    DateArray,
    FloatArray,
    IntArray,
    day_numbers,
    distinct_numbers,
    floats_of,
    labels_of,
    positions_in,
)
from attention.errors import InputError
from attention.schemas import HAS_RET
from attention.threads import run_tasks

POSITIVE = ("open", "high", "low", "close", "adj_close", "shares", "market_cap")  # zero or less means missing
HAS_ROW = "has row"  # a column that every grid serves: 1 where the stock has a row, even a blank one

_LAYING_OUT = [Lock() for _ in range(8)]  # not on the grid, which must pickle
_PIECE = 1 << 16  # rows placed at a time, so that their temporary arrays stay in the cache
_SHARED = 1 << 20  # rows that are worth sharing among threads
_MOST_HELD = 100_000_000  # values, which take about 1.6 GB as a table and as arrays
_DENSE = 0.4  # the share of cells that must have a row for whole columns to be laid out

Pivot = tuple[IntArray, dict[str, FloatArray]]


class PriceRows(Protocol):
    """Tidy prices that can be read a span of dates at a time, such as one version of a store."""

    @property
    def days(self) -> DateArray:
        """The distinct dates, ascending, as ``datetime64[D]``."""

    @property
    def day_keys(self) -> NDArray[np.uint64]:
        """A number for each date, which changes whenever the date's rows do."""

    @property
    def tickers(self) -> Sequence[str]:
        """The distinct tickers, sorted."""

    @property
    def columns(self) -> Collection[str]:
        """The columns with a usable value somewhere, and ``has_ret`` unless ``ret`` came with every row."""

    def scan(self, first: np.datetime64, last: np.datetime64, columns: Sequence[str]) -> pa.Table:
        """``date``, ``ticker`` and ``columns`` of the rows from ``first`` to ``last``, in any order."""


class Grid(ABC):
    """Prices on every date that has a row, whether or not the market traded.

    Attributes
    ----------
    dates : ndarray of datetime64[D]
    tickers : sequence of str
        Sorted. A stock's code is its position here.
    stored : frozenset of str
        The columns that hold a value.
    """

    def __init__(self, dates: DateArray, tickers: Sequence[str], stored: Collection[str]) -> None:
        self.dates, self.tickers, self.stored = dates, tickers, frozenset(stored)

    @property
    def closes(self) -> list[str]:
        """The columns of closing prices that it has, best first."""
        return [name for name in ("adj_close", "close") if name in self.stored]

    @property
    def derives_returns(self) -> bool:
        """Whether some rows came without a return column, and take their return from the closes."""
        return bool(self.closes) and ("ret" not in self.stored or HAS_RET in self.stored)

    @abstractmethod
    def pivot(self, start: int, stop: int, columns: Collection[str]) -> Pivot:
        """The codes of the stocks with a row on dates ``start`` to ``stop - 1``, and a new array a column."""

    def view(self, start: int, stop: int, columns: Collection[str]) -> Pivot:
        """As ``pivot``, but the arrays may be read-only, and may hold stocks without a row."""
        return self.pivot(start, stop, columns)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep prices that are on disk in memory meanwhile, for work that makes many passes over them."""
        yield


def _date_positions(numbers: np.ndarray, dates: DateArray) -> np.ndarray:
    """Positions in ``dates`` of day numbers that are all in it."""
    calendar = dates.astype(np.int64)
    table = np.zeros(calendar[-1] - calendar[0] + 1, dtype=np.int64)
    table[calendar - calendar[0]] = np.arange(len(dates))
    return table.take(numbers - np.int32(calendar[0]))


def _has_values(name: str, column: pa.ChunkedArray) -> bool:
    if column.null_count == len(column) or pa.types.is_dictionary(column.type):  # text is a fact, no price
        return False
    return name not in POSITIVE or any((floats_of(column[piece]) > 0).any() for piece in _pieces(len(column)))


def _pieces(rows: int, size: int = _PIECE) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, rows, size))


def table_grid(table: pa.Table) -> Grid:
    """The grid of a tidy table in memory."""
    if not table.num_rows:
        raise InputError("The prices have no rows.")
    numbers = day_numbers(table["date"])
    indices, labels = labels_of(table["ticker"])
    threads = 1 if len(numbers) <= _SHARED else None
    days, used = run_tasks(distinct_numbers, [(numbers,), (indices,)], None, threads)
    dates, tickers = days.astype("datetime64[D]"), sorted(dict.fromkeys(labels[at] for at in used.tolist()))
    stored = [n for n in table.column_names if n not in ("date", "ticker") and _has_values(n, table[n])]
    if "ret" in table.column_names and "ret" not in stored and HAS_RET not in stored:
        stored.append("ret")  # a return column that is blank throughout stays blank
    codes, cells = positions_in(labels, tickers), np.empty(len(numbers), dtype=np.int64)
    is_dense = len(cells) >= _DENSE * len(dates) * len(tickers)
    has_row = np.zeros((len(dates), len(tickers)) if is_dense else 0, dtype=bool)

    def place(piece: slice) -> None:
        np.multiply(_date_positions(numbers[piece], dates), len(tickers), out=cells[piece])
        cells[piece] += codes.take(indices[piece])
        if is_dense:
            has_row.reshape(-1)[cells[piece]] = True

    list(run_tasks(place, zip(_pieces(len(cells), 2 * _PIECE)), None, threads))
    if is_dense:
        return _DenseGrid(dates, tickers, stored, table, cells, has_row)
    return _SparseGrid(dates, tickers, stored, table, cells)


class _DenseGrid(Grid):
    """A table in which most stocks have a row on most dates. Each column is laid out once, on first use."""

    def __init__(
        self,
        dates: DateArray,
        tickers: list[str],
        stored: list[str],
        table: pa.Table,
        cells: IntArray,
        has_row: BoolArray,
    ) -> None:
        super().__init__(dates, tickers, stored)
        self._table, self._cells, self._has_row = table, cells, has_row
        self._arrays: dict[str, FloatArray] = {}

    def _lay_out(self, name: str) -> FloatArray:
        # Arrow's allocator reuses the pages that reading the file has freed; new ones are slow to get.
        array = np.frombuffer(pa.allocate_buffer(8 * self._has_row.size))
        array.fill(np.nan)
        for piece in _pieces(len(self._cells)):
            array[self._cells[piece]] = floats_of(self._table[name][piece])
        array.flags.writeable = False
        return array.reshape(self._has_row.shape)

    def view(self, start: int, stop: int, columns: Collection[str]) -> Pivot:
        names = sorted(set(columns) - {HAS_ROW})
        for wait in (False, True):  # threads share the work: each first takes the columns that none has begun
            for name, lock in zip(names, cycle(_LAYING_OUT)):
                if name not in self._arrays and lock.acquire(blocking=wait):
                    try:
                        if name not in self._arrays:
                            self._arrays[name] = self._lay_out(name)
                    finally:
                        lock.release()
        values = {name: self._arrays[name][start:stop] for name in names}
        if HAS_ROW in columns:
            values[HAS_ROW] = np.where(self._has_row[start:stop], 1.0, np.nan)
        return np.arange(len(self.tickers)), values

    def pivot(self, start: int, stop: int, columns: Collection[str]) -> Pivot:
        codes = np.flatnonzero(self._has_row[start:stop].any(axis=0))
        values = self.view(start, stop, columns)[1]
        return codes, {name: array.take(codes, axis=1, mode="wrap") for name, array in values.items()}


class _SparseGrid(Grid):
    """A table in which stocks come and go, as over decades. Only the span that is asked for is laid out."""

    def __init__(
        self, dates: DateArray, tickers: list[str], stored: list[str], table: pa.Table, cells: IntArray
    ) -> None:
        super().__init__(dates, tickers, stored)
        day = (cells // len(tickers)).astype(np.min_scalar_type(len(dates)))  # small types sort fastest
        self._order = np.argsort(day, kind="stable")
        self._firsts = np.concatenate([[0], np.cumsum(np.bincount(day))])
        self._table, self._cells = table.select(stored).combine_chunks(), cells[self._order]

    def pivot(self, start: int, stop: int, columns: Collection[str]) -> Pivot:
        span = slice(self._firsts[start], self._firsts[stop])
        day, code = np.divmod(self._cells[span], len(self.tickers))
        table = self._table.select(sorted(set(columns) - {HAS_ROW})).take(self._order[span])
        return _laid_out(table, day - start, code, stop - start, columns)


def _laid_out(table: pa.Table, day: IntArray, code: IntArray, days: int, columns: Collection[str]) -> Pivot:
    """The rows of a table, each with its day and its stock's code, as day-by-stock arrays."""
    codes = distinct_numbers(code)
    places = np.zeros(codes.max(initial=0) + 1, dtype=np.int64)
    places[codes] = np.arange(len(codes))
    cells = day * len(codes)
    cells += places.take(code)
    values = {name: np.full((days, len(codes)), np.nan) for name in columns}
    for name, array in values.items():
        array.reshape(-1)[cells] = 1.0 if name == HAS_ROW else floats_of(table[name])
    return codes, values


class ScannedGrid(Grid):
    """Prices read from disk a span at a time, so that memory follows the span and not the history."""

    def __init__(self, rows: PriceRows) -> None:
        super().__init__(rows.days, rows.tickers, rows.columns)
        self._source = rows
        self._in_memory: Grid | None = None

    @contextmanager
    def held(self) -> Iterator[None]:
        if 0 < len(self.dates) * len(self.tickers) * len(self.stored) <= _MOST_HELD:
            whole = table_grid(self._source.scan(self.dates[0], self.dates[-1], sorted(self.stored)))
            same_axes = list(whole.tickers) == list(self.tickers) and len(whole.dates) == len(self.dates)
            self._in_memory = whole if same_axes and whole.stored == self.stored else None
        try:
            yield
        finally:
            self._in_memory = None

    def pivot(self, start: int, stop: int, columns: Collection[str]) -> Pivot:
        if self._in_memory is not None:
            return self._in_memory.pivot(start, stop, columns)
        span = self.dates[start:stop]
        if not len(span):
            return np.empty(0, dtype=np.int64), {name: np.empty((0, 0)) for name in columns}
        table = self._source.scan(span[0], span[-1], sorted(set(columns) - {HAS_ROW}))
        indices, labels = labels_of(table["ticker"])
        day = _date_positions(day_numbers(table["date"]), span)
        return _laid_out(table, day, positions_in(labels, self.tickers).take(indices), len(span), columns)
