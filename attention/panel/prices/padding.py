"""Padded rows: a price that is carried forward after the stock has stopped trading.

A row is judged by its own date and the two weeks before it, so leaving it out never looks ahead.
"""

from typing import NamedTuple

import numpy as np

from attention.arrays import BoolArray, DateArray
from attention.panel.prices.returns import LONGEST_HOLIDAY, Rows

PADDED_FROM = 3  # repeats in a row, where no volume can tell; real prices often stand still for a day or two
REPORTED_FROM = 8  # repeats in a row after which the stock is named


class Padding(NamedTuple):
    """The rows that count as padded, and those on which a run of them becomes long enough to report."""

    padded: BoolArray
    reported: BoolArray


def first_date_needed(dates: DateArray, start: int) -> int:
    """The position of the first date that bears on the rows of date ``start``."""
    earliest = dates[start] - np.timedelta64(LONGEST_HOLIDAY, "D")
    return max(int(np.searchsorted(dates, earliest)) - 1, 0)


def _repeats(rows: Rows) -> BoolArray:
    """The rows that are not halted, with no move and no volume of their own. A copied return is no move."""
    repeats, ret = np.zeros(rows.shape, dtype=bool), rows.values["ret"]
    price = rows.values[rows.closes[0]] if rows.closes else ret
    np.equal(price[1:], price[:-1], out=repeats[1:])
    if not rows.closes:
        repeats[1:] |= ret[1:] == 0
    repeats &= ~rows.halted
    if "volume" in rows.values:
        volume = rows.values["volume"]
        repeats[1:] &= (volume[1:] == volume[:-1]) | ~rows.with_volume[1:]
    day, stock = np.divmod(np.flatnonzero(repeats), max(rows.shape[1], 1))  # few, so only they are read again
    own = ret[day, stock]
    repeats[day, stock] = (own == ret[day - 1, stock]) | (own == 0) | ~rows.given[day, stock]
    return repeats


def find_padding(rows: Rows) -> Padding:
    """Judge each row. Those of the first two weeks lack their past: see ``first_date_needed``."""
    padding = Padding(np.zeros(rows.shape, dtype=bool), np.zeros(rows.shape, dtype=bool))
    repeats = _repeats(rows)
    if not repeats.any():
        return padding
    changes = rows.priced & ~rows.halted & ~repeats
    repeats &= changes.any(axis=1, keepdims=True)  # a date on which nothing changes is a filled holiday
    changes[1:] &= rows.priced[:-1]  # after a date without a row, there is nothing to compare with
    stocks = np.flatnonzero(repeats.any(axis=0))
    repeats, changes = repeats[:, stocks], changes[:, stocks]

    dates = rows.grid.dates[rows.start : rows.stop]
    window_start = np.searchsorted(dates, dates - np.timedelta64(LONGEST_HOLIDAY, "D"))
    total = np.cumsum(repeats, axis=0, dtype=np.int32)
    before_window = (total - repeats)[window_start]
    before_run = np.maximum.accumulate(total * changes, axis=0)
    run = total - np.maximum(before_window, before_run)
    padding.padded[:, stocks] = repeats & ((run >= PADDED_FROM) | rows.with_volume[:, stocks])
    padding.reported[:, stocks] = repeats & (run == REPORTED_FROM)
    return padding
