"""The return of each row, and the rows on which a stock did not trade."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from attention.arrays import BoolArray, DateArray, FloatArray, IntArray, count
from attention.panel.prices.grids import HAS_ROW, Grid, Pivot
from attention.schemas import HAS_RET, LONGEST_GAP, SPLIT_FACTOR

LONGEST_HOLIDAY = 14  # calendar days from the last close before a holiday to the first after it
_ORDINARY_MOVE, _CLEAR_SPLIT = 0.15, 0.3  # in logs
_LOOK_BACK = 16  # dates that are first read back to find an earlier close; then four times as many


@dataclass(frozen=True)
class DateRules:
    """How the dates of a grid count. Each array has one value a date.

    Attributes
    ----------
    trading : ndarray of bool
        The dates on which a stock without a row has missed a day.
    ignored : ndarray of bool
        The dates whose closes no return starts from.
    unseen : ndarray
        The trading days just before each date for which the prices have no date at all.
    """

    trading: BoolArray
    ignored: BoolArray
    unseen: IntArray

    @classmethod
    def of(cls, dates: DateArray, trading: BoolArray, ignored: BoolArray) -> "DateRules":
        """Rules under which the weekdays of a hole too long for a holiday count as unseen."""
        before = np.concatenate([dates[:1], dates[:-1]])
        hole = (dates - before).astype(np.int64) > LONGEST_HOLIDAY
        return cls(trading, ignored, np.where(hole, np.busday_count(before, dates) - 1, 0))


def any_of(masks: Iterable[BoolArray], shape: tuple[int, ...]) -> BoolArray:
    """Where at least one of the masks is true."""
    found = np.zeros(shape, dtype=bool)
    for mask in masks:
        found |= mask
    return found


def _blank_zero_rows(grid: Grid, values: dict[str, FloatArray]) -> BoolArray | None:
    """Blank the closes of rows that hold nothing but zeros and blanks. Returns those rows, if any."""
    closes = [name for name in grid.closes if name in values]
    zeros = any_of((values[name] == 0 for name in closes), values[closes[0]].shape if closes else ())
    if not zeros.any():
        return None
    for name in values.keys() & {*closes, "ret", "volume"}:
        zeros &= ~(np.abs(values[name]) > 0)
    values.update({name: np.where(zeros, np.nan, values[name]) for name in closes})
    return zeros


def _mend_misread_splits(previous: FloatArray, close: FloatArray, factor: FloatArray) -> None:
    """Mend ``previous`` where the close shows that a day's split is applied already, or is given inverted."""
    with np.errstate(divide="ignore", invalid="ignore"):
        splits = np.flatnonzero(np.abs(np.log(factor)) > _CLEAR_SPLIT)
        unsplit = previous.flat[splits] / factor.flat[splits]
        for reading in unsplit, unsplit / factor.flat[splits]:
            fits = np.abs(np.log(close.flat[splits] / reading)) < _ORDINARY_MOVE
            previous.flat[splits[fits]] = reading[fits]


class Rows:
    """Dates ``start`` to ``stop - 1`` of a grid, with their returns.

    The ``pivot`` must hold what the returns and the halts are to be judged by: see ``needed_columns``. The
    first date serves as the day before the second, so its own return is only the one that it came with.

    Attributes
    ----------
    codes : ndarray, shape (stocks,)
    values : dict of ndarray, shape (dates, stocks)
        With ``ret``. A row of zeros has no closes.
    given : ndarray of bool
        The rows that came with a return column.
    from_close : ndarray of bool, or None
        The returns that come from unadjusted closes.
    """

    def __init__(self, grid: Grid, rules: DateRules, start: int, stop: int, pivot: Pivot) -> None:
        self.grid, self.rules, self.start, self.stop = grid, rules, start, stop
        self.codes, self.values = pivot
        self.shape = (stop - start, len(self.codes))
        self.closes = [name for name in grid.closes if name in self.values]
        self._zeros = _blank_zero_rows(grid, self.values)
        self._previous: dict[str, FloatArray] = {}
        given = self.values[HAS_RET] == 1 if HAS_RET in self.values else "ret" in self.values
        self.given: BoolArray = np.broadcast_to(given, self.shape)
        self.from_close: BoolArray | None = None
        if "ret" not in self.values:
            self.values["ret"] = np.full(self.shape, np.nan)
        if grid.derives_returns:
            self._derive_returns()

    def _derive_returns(self) -> None:
        ret = self.values["ret"]
        for name in self.closes:
            close, previous = self.values[name], self.previous(name)
            used = ~self.given & np.isnan(ret) & (close > 0) & (previous > 0)
            with np.errstate(divide="ignore", invalid="ignore"):
                ret = self.values["ret"] = np.where(used, close / previous - 1, ret)
            if name == "close":
                self.from_close = used & np.isnan(self.values.get(SPLIT_FACTOR, np.nan))

    def previous(self, name: str) -> FloatArray:
        """For each row with a close, the stock's last close before it, across any halted rows and splits."""
        if name not in self._previous:
            close = self.values[name]
            ignored = self.rules.ignored[self.start : self.stop]
            previous = np.full(self.shape, np.nan)
            previous[1:] = close[:-1]
            if name == "close" and SPLIT_FACTOR in self.values:
                previous *= np.nan_to_num(self.values[SPLIT_FACTOR], nan=1)
            previous[1:][ignored[:-1]] = np.nan
            previous[self.rules.unseen[self.start : self.stop] > LONGEST_GAP] = np.nan
            resumed = np.flatnonzero((np.isnan(previous[1:]) & ~np.isnan(close[1:])).any(axis=0))
            if len(resumed):
                previous[1:, resumed] = self._across_gaps(name, self.codes[resumed])[1 - len(close) :]
            if name == "close" and SPLIT_FACTOR in self.values:
                _mend_misread_splits(previous, close, self.values[SPLIT_FACTOR])
            self._previous[name] = previous
        return self._previous[name]

    def _closes_of(self, name: str, codes: IntArray, start: int, stop: int) -> FloatArray:
        """Some stocks' closes, missed trading days and log split factors, shape (3, dates, stocks)."""
        found, values = self.grid.view(start, stop, {HAS_ROW, *needed_columns(self.grid)} - {HAS_RET})
        _, here, there = np.intersect1d(codes, found, assume_unique=True, return_indices=True)
        own = {column: np.full((stop - start, len(codes)), np.nan) for column in values}
        for column, array in values.items():
            own[column][:, here] = array[:, there]
        _blank_zero_rows(self.grid, own)
        own[name][self.rules.ignored[start:stop]] = np.nan
        if name == "adj_close" and "close" in own:
            # A day with only a plain close had its own return, so no later one may start before it.
            has_only_close = np.isnan(own[name]) & (own["close"] > 0) & (own.get("volume", 1) != 0)
            own[name][has_only_close & ~self.rules.ignored[start:stop, None]] = np.inf
        missed = np.isnan(own[HAS_ROW]) & self.rules.trading[start:stop, None]
        splits = np.zeros(missed.shape)
        if name == "close" and SPLIT_FACTOR in own:
            np.log(own[SPLIT_FACTOR], out=splits, where=own[SPLIT_FACTOR] > 0)
        return np.stack([own[name], missed + self.rules.unseen[start:stop, None], splits])

    def _across_gaps(self, name: str, codes: IntArray) -> FloatArray:
        """The last close before each date for some stocks, reading back as far as one of them needs."""
        layers = self._closes_of(name, codes, self.start, self.stop)
        first, step, stock = self.start, _LOOK_BACK, np.arange(len(codes))
        while True:
            close, missed, splits = layers
            elapsed, earliest = missed.cumsum(axis=0), np.argmax(~np.isnan(close), axis=0)
            unresolved = (earliest > self.start - first) & (elapsed[earliest, stock] <= LONGEST_GAP)
            if first == 0 or not unresolved.any():
                break
            earlier = self._closes_of(name, codes, max(first - step, 0), first)
            layers = np.concatenate([earlier, layers], axis=1)
            first, step = max(first - step, 0), step * 4
        last = np.maximum.accumulate(np.arange(len(close))[:, None] * ~np.isnan(close), axis=0)[:-1]
        previous = close[last, stock]
        previous[np.isinf(previous)] = np.nan
        if splits.any():
            so_far = splits.cumsum(axis=0)
            previous *= np.exp(so_far[1:] - so_far[last, stock]).round(12)  # the same in every block
        return np.where(elapsed[1:] - elapsed[last, stock] <= LONGEST_GAP, previous, np.nan)

    def delistings(self) -> BoolArray:
        """The rows that give a return other than 0 beside a close of exactly 0, as vendors book a delisting.

        It is for the caller to rule out dates that are no trading days, and stocks with a negative close.
        """
        found = np.zeros(self.shape, dtype=bool)
        for name in self.closes:  # the plain close comes last, and decides
            close = self.values[name]
            found = (close == 0) | found & np.isnan(close)
        return found & self.given & (np.abs(self.values["ret"]) > 0)

    def blank_returns_at_bad_closes(self, kept: BoolArray) -> None:
        """Make a return missing if it runs to or from a close of zero or less, unless it is ``kept``."""
        judged = ~self.given | kept
        for name in reversed(self.closes):
            close = self.values[name]
            own = ~judged & ~np.isnan(close)
            bad = own & ((close <= 0) | (self.previous(name) <= 0))
            self.values["ret"] = np.where(bad, np.nan, self.values["ret"])
            judged = judged | own

    @cached_property
    def priced(self) -> BoolArray:
        """The rows with a return or a close."""
        known = any_of((~np.isnan(self.values[name]) for name in ("ret", *self.closes)), self.shape)
        return known if self._zeros is None else known & ~self._zeros

    @cached_property
    def with_volume(self) -> BoolArray:
        """The rows with a volume above zero."""
        return self.values["volume"] > 0 if "volume" in self.values else np.zeros(self.shape, dtype=bool)

    @cached_property
    def halted(self) -> BoolArray:
        """The rows without trading: no volume and no move, or zeros.

        A blank volume is no volume on a day when most stocks have one.
        """
        halted = np.zeros(self.shape, dtype=bool) if self._zeros is None else self._zeros.copy()
        if "volume" in self.values:
            volume, ret = self.values["volume"].reshape(-1), self.values["ret"].reshape(-1)
            cells = np.flatnonzero((self.values["volume"] == 0) | self.priced & ~self.with_volume)
            halted.flat[cells[(volume[cells] == 0) & ~(np.abs(ret[cells]) > 0)]] = True
            blank = cells[np.isnan(volume[cells]) & (ret[cells] == 0)]
            if len(blank):
                reported = 2 * count(self.with_volume) > count(self.priced)
                halted.flat[blank[reported[blank // self.shape[1]]]] = True
        return halted


def needed_columns(grid: Grid) -> set[str]:
    """The stored columns from which returns and halts are told."""
    return set(grid.stored & {"ret", HAS_RET, SPLIT_FACTOR, "volume", *grid.closes})
