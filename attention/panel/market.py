"""One interface to prices, wherever they are kept: blocks of trading days as day-by-stock arrays."""

from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from attention.arrays import BoolArray, DateArray, FloatArray, IntArray, count
from attention.errors import InputError
from attention.names import Names
from attention.notices import Notice
from attention.options import declarations
from attention.panel.findings import PriceChecks
from attention.panel.prices.calendar import Calendar, find_calendar
from attention.panel.prices.census import first_dates, take_census, update_census
from attention.panel.prices.grids import POSITIVE, Grid, PriceRows, ScannedGrid, table_grid
from attention.panel.prices.off_days import fold_off_days
from attention.panel.prices.padding import find_padding, first_date_needed
from attention.panel.prices.returns import DateRules, Rows, needed_columns
from attention.panel.rules import MarketOptions
from attention.panel.spans import HALTED
from attention.schemas import HAS_RET

_COUNTS_USED = ("halted", "bad_closes", "delistings", "padded")  # of the census, in reading a block
_STAND_INS = {"shares": ("market_cap", "close"), "market_cap": ("shares", "close")}


@dataclass(frozen=True)
class Block:
    """Trading days ``start`` to ``start + days - 1`` of the stocks that have a row among or just before them.

    Attributes
    ----------
    codes : ndarray, shape (stocks,)
        Ascending positions in ``Market.tickers``.
    values : dict of ndarray, shape (days, stocks)
        NaN where a stock has no row, no value or no trading, and on days outside the calendar.
    from_close : ndarray, shape (days,)
        How many of the day's returns come from unadjusted closes.
    """

    start: int
    codes: IntArray
    values: dict[str, FloatArray]
    from_close: IntArray

    def columns_of(self, codes: IntArray) -> IntArray:
        """The column of each ticker code, or -1 for one that the block lacks."""
        table = np.full(max(self.codes.max(initial=0), codes.max(initial=0)) + 2, -1)
        table[self.codes] = np.arange(len(self.codes))
        return table[codes]


class Market:
    """A price panel on its trading days, under the default rules until ``under`` gives others.

    A row without trading is the same as no row, and the next return holds the whole move. A day's values
    depend only on the calendar and on the rows up to that day, never on the block that holds it.

    Attributes
    ----------
    tickers : sequence of str
        Sorted. A stock's code is its position here.
    names : Names
        The companies' names. Only a market with facts about its stocks has any.
    """

    names = Names()

    def __init__(self, grid: Grid) -> None:
        self._grid, self._options = grid, MarketOptions()
        self.tickers: Sequence[str] = grid.tickers
        # Under other rules. None refers back, since a cycle would keep the prices in memory after their use.
        self._views: dict[MarketOptions, Market] = {}
        self._census: list[pa.Table] = []  # filled on first use, and shared by the views
        self._calendar: Calendar | None = None
        self._notices: tuple[Notice, ...] | None = None

    def under(self, options: MarketOptions) -> "Market":
        """This market under the options' rules for halts, padding and the calendar."""
        rules = MarketOptions(**{name: getattr(options, name) for name in declarations(MarketOptions)})
        if rules == self._options:
            return self
        if rules not in self._views:
            view = self._views[rules] = copy(self)
            view._options, view._calendar, view._notices, view._views = rules, None, None, {}
        return self._views[rules]

    def held(self) -> AbstractContextManager[None]:
        """Read a store's prices once for all the passes in a ``with`` block, unless they are too many."""
        return self._grid.held()

    def _take_census(self) -> pa.Table:
        return take_census(self._grid)

    @property
    def census_table(self) -> pa.Table:
        """What traded and what looks wrong on each date of the prices. First use reads them all."""
        if not self._census:
            self._census.append(self._take_census().combine_chunks())
        return self._census[0]

    @property
    def calendar(self) -> Calendar:
        """The trading days, and how the dates of the prices relate to them."""
        if self._calendar is None:
            self._calendar = find_calendar(self._grid, self.census_table, self._options)
        return self._calendar

    @property
    def days(self) -> DateArray:
        """The trading days, ascending, as ``datetime64[D]``."""
        return self.calendar.days

    @property
    def lacking(self) -> BoolArray:
        """Which trading days of a stated calendar the prices lack."""
        return self.calendar.lacking

    @property
    def checks(self) -> PriceChecks:
        """The data checks of the prices."""
        grid = self._grid
        return PriceChecks(grid.dates, self.census_table, self.calendar, self._options, grid.derives_returns)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What the rules left out of the prices, and what looks wrong in them."""
        if self._notices is None:
            self._notices = tuple(self.checks.notices())
        return self._notices

    @property
    def columns(self) -> frozenset[str]:
        """What ``block`` can give: the columns that hold a value, and those that follow from them."""
        stored = self._grid.stored
        names = {name for name, parts in _STAND_INS.items() if stored.issuperset(parts)}
        return (stored | names | ({"ret"} if self._grid.derives_returns else set())) - {HAS_RET}

    def portion(self, start: int, stop: int) -> "Market":
        """A market that is cheap to send to a worker and serves ``block`` within these days."""
        return _Excerpt(self, self.block(start, stop, self.columns | {HALTED}))

    def _delistings(self, rows: Rows) -> BoolArray:
        """The returns beside a close of 0 that stay: on a trading day, and with no negative close before."""
        kept = rows.delistings() & self.calendar.trading[rows.start : rows.stop, None]
        stocks = np.flatnonzero(kept.any(axis=0))
        negative_from = first_dates(self.census_table, "negative_tickers") if len(stocks) else {}
        for stock in stocks:
            first = negative_from.get(self.tickers[rows.codes[stock]], rows.stop)
            kept[max(first - rows.start, 0) :, stock] = False
        return kept

    def _rows(self, first: np.datetime64, last: np.datetime64, columns: set[str]) -> Rows:
        """The rows from the trading day before ``first`` to ``last``, with the rules applied."""
        grid, trading = self._grid, self.calendar.trading
        earlier = np.flatnonzero(trading[: np.searchsorted(grid.dates, first)])
        start = int(earlier[-1]) if len(earlier) else max(int(np.argmax(trading)) - 1, 0)
        stop = int(np.searchsorted(grid.dates, last, side="right"))
        off = ~trading & (grid.dates > self.days[0])  # the first return may start from an earlier close
        ignored = off | ~trading & ~self.calendar.traded
        counts = {name: self.census_table[name].to_numpy() for name in _COUNTS_USED}
        drops_padding = self._options.padded == "drop" and counts["padded"][start:stop].any()
        if drops_padding:
            start = first_date_needed(grid.dates, start)
        has_halts = counts["halted"][start:stop].any()
        has_bad_closes = counts["bad_closes"][:stop].any() or counts["delistings"][:stop].any()
        if has_halts or has_bad_closes or drops_padding or grid.derives_returns or off[start:stop].any():
            columns = columns | needed_columns(grid)
        rules = DateRules.of(grid.dates, trading, ignored)
        rows = Rows(grid, rules, start, stop, grid.pivot(start, stop, columns & grid.stored))
        if has_bad_closes:
            rows.blank_returns_at_bad_closes(kept=self._delistings(rows))
        padded = np.flatnonzero(find_padding(rows).padded if drops_padding else [])
        fold_off_days(rows, off[start:stop])
        halted = np.flatnonzero(rows.halted if has_halts and self._options.halted == "drop" else [])
        halted = np.concatenate([halted, padded])
        for values in rows.values.values():
            values.flat[halted] = np.nan
        if HALTED in columns:
            rows.values[HALTED] = np.zeros(rows.shape)
            rows.values[HALTED].flat[halted] = 1
        return rows

    def block(self, start: int, stop: int, columns: Collection[str]) -> Block:
        """Days ``start`` to ``stop - 1``, with returns, shares and market values filled in from the rest."""
        lacking = sorted(set(columns) - self.columns - {HALTED})
        if lacking:
            raise InputError(
                f"The prices have no values for {', '.join(lacking)}; they have "
                f"{', '.join(sorted(self.columns)) or 'none'}. Add the column, or name it with --column."
            )
        days, from_close = self.days[max(start, 0) : max(stop, 0)], np.zeros(stop - start, dtype=np.int64)
        if not len(days):
            nothing = {name: np.empty((stop - start, 0)) for name in columns}
            return Block(start, np.empty(0, dtype=np.int64), nothing, from_close)
        needed = {*columns, *(part for name in columns for part in _STAND_INS.get(name, ()))}
        rows = self._rows(days[0], days[-1], needed)
        _, here, there = np.intersect1d(days, self._grid.dates[rows.start : rows.stop], True, True)
        here += max(start, 0) - start
        if self._grid.derives_returns:
            self._blank_bridges(rows)
        if rows.from_close is not None and "ret" in columns:
            from_close[here] = count(rows.from_close & ~np.isnan(rows.values["ret"]))[there]
        values = {
            name: _placed(rows.values[name], there, here, stop - start) for name in needed & set(rows.values)
        }
        for name in values.keys() & POSITIVE:
            np.copyto(values[name], np.nan, where=values[name] <= 0)
        return Block(start, rows.codes, {name: _completed(name, values) for name in columns}, from_close)

    def _blank_bridges(self, rows: Rows) -> None:
        """Make returns from closes missing where they would span a trading day that the prices lack."""
        dates = self._grid.dates[rows.start : rows.stop]
        after = np.flatnonzero(self.lacking[:-1]) + 1
        _, own, places = np.intersect1d(self.days[after], dates, True, True)
        for day, row in zip(after[own], places, strict=True):
            before = np.flatnonzero(dates == self.days[day - 1])
            bridged = ~rows.given[row] & ~rows.priced[before].any(axis=0)
            rows.values["ret"][row, bridged] = np.nan


def _placed(values: FloatArray, there: IntArray, here: IntArray, days: int) -> FloatArray:
    """Rows ``there`` of an array as rows ``here`` of one that has ``days`` rows."""
    if len(here) == days and there[-1] - there[0] == days - 1:
        return values[there[0] : there[-1] + 1]
    placed = np.full((days, values.shape[1]), np.nan)
    placed[here] = values[there]
    return placed


def _completed(name: str, values: dict[str, FloatArray]) -> FloatArray:
    if name not in _STAND_INS or not all(part in values for part in _STAND_INS[name]):
        return values[name]
    other, close = (values[part] for part in _STAND_INS[name])
    stand_in = other / close if name == "shares" else other * close
    return np.where(np.isnan(values[name]), stand_in, values[name]) if name in values else stand_in


class _Excerpt(Market):
    """A block that was read beforehand, without the prices that it came from."""

    def __init__(self, market: Market, block: Block) -> None:
        self.tickers, self._calendar, self._block = market.tickers, market.calendar, block

    @property
    def columns(self) -> frozenset[str]:
        return frozenset(self._block.values) - {HALTED}

    def block(self, start: int, stop: int, columns: Collection[str]) -> Block:
        whole, days = self._block, slice(start - self._block.start, stop - self._block.start)
        values = {name: whole.values[name][days].copy() for name in columns}
        return Block(start, whole.codes, values, whole.from_close[days] * ("ret" in columns))


class TableMarket(Market):
    """Prices held in memory as one tidy table."""

    def __init__(self, table: pa.Table) -> None:
        super().__init__(table_grid(table))


class ScannedMarket(Market):
    """Prices read from disk a block at a time. ``cache`` is the ``census_table`` of an earlier version."""

    def __init__(self, rows: PriceRows, cache: pa.Table | None = None) -> None:
        super().__init__(ScannedGrid(rows))
        self._source, self._cache = rows, cache

    def _take_census(self) -> pa.Table:
        return update_census(self._grid, self._source.day_keys, self._cache)

    def portion(self, start: int, stop: int) -> Market:
        """A worker reads its own block from the disk, and is sent the calendar."""
        portion = copy(self)
        portion._calendar, portion._views, portion._cache = self.calendar, {}, None
        has_any = {name: self.census_table[name].cast(pa.bool_()) for name in _COUNTS_USED}
        portion._census = [pa.table({**has_any, "negative_tickers": self.census_table["negative_tickers"]})]
        return portion
