"""One pass over the prices that counts, for each date, what traded and what looks wrong.

The trading calendar and the data checks both follow from these counts. A date's counts depend only on the
rows near it, so a store keeps them, and counts again only around the dates that changed.
"""

import hashlib
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pandas.util import hash_array

from attention.arrays import BoolArray, DateArray, FloatArray, IntArray, count
from attention.panel.prices.grids import Grid
from attention.panel.prices.padding import find_padding, first_date_needed
from attention.panel.prices.returns import LONGEST_HOLIDAY, DateRules, Rows, any_of, needed_columns
from attention.progress import track
from attention.threads import even_length, run_tasks

WATCHED = ("ret", "close", "adj_close", "volume", "market_cap")  # columns whose values are counted
PLAUSIBLE_RETURNS = (-0.8, 2.0)
SIZE_RATIO = 50  # a free float or a share class may be far from close times shares, but not this far
_REPEATED = 0.9  # the share of stocks that must be as they were the day before
_LOG_SAMPLE = 200  # stocks a day whose returns are compared with their closes
_CELLS = 1_500_000  # dates times stocks in one piece of work
_METHOD = 2  # raise it when a count changes its meaning, so that kept counts are not used
_DAYS_BACK = 100  # calendar days before a date whose rows can bear on its counts

_NUMBERS = (
    "priced",  # rows with a return or a close
    "active",  # rows with a volume or a move, and a stock's first close
    "flat",  # rows with no move that do not say whether the stock traded
    "halted",
    "halted_flat",  # the halted rows that would otherwise be returns of zero
    "alive",  # stocks with a row that is not blank, or that trade shortly before and shortly after
    "bad_closes",  # closes of zero or less, outside rows of zeros and delistings
    "delistings",  # returns other than 0 beside a close of 0
    "padded",
    "repeated",  # 1 if nearly every stock is as it was the day before
    "log_fits",  # returns that equal the log of the ratio of the closes
    "simple_fits",
    "wrong_size",  # market values far from close times shares
    *(f"known_{name}" for name in WATCHED),
)
_TEXTS = (  # tickers, one a line
    "active_tickers",
    "bad_close_ticker",
    "wrong_size_ticker",
    "delisted_tickers",
    "negative_tickers",  # whose close turns negative
    "padded_tickers",  # whose run of padded rows becomes long
)
_EXTREME_RETURNS = pa.list_(pa.struct({"ticker": pa.string(), "ret": pa.float64()}))
LAYOUT = pa.schema(
    dict.fromkeys(_NUMBERS, pa.int64())
    | dict.fromkeys(_TEXTS, pa.string())
    | {"extreme_returns": _EXTREME_RETURNS}
)


def _between_trades(traded: BoolArray, dates: DateArray) -> IntArray:
    """How many stocks do not trade on each date, in a pause no longer than a holiday."""
    row, stock = np.divmod(np.flatnonzero(traded[1:] != traded[:-1]), max(traded.shape[1], 1))
    order = np.argsort(stock, kind="stable")
    row, stock = row[order], stock[order]
    paused = (stock[:-1] == stock[1:]) & traded[row[:-1], stock[:-1]]
    last, resumed = row[:-1][paused], row[1:][paused] + 1
    short = (dates[resumed] - dates[last]).astype(np.int64) <= LONGEST_HOLIDAY
    begins, ends = (np.bincount(each[short], minlength=len(dates)) for each in (last + 1, resumed))
    return np.cumsum(begins - ends)


def _repeats(rows: Rows, traded: BoolArray, sizes: IntArray, dates: DateArray) -> IntArray:
    """Which dates repeat the returns or the closes of the last date before them that was about as full."""
    before = np.maximum(np.arange(len(dates)) - 1, 0)
    for row in np.flatnonzero(2 * sizes[before] < sizes):
        while before[row] and 2 * sizes[before[row]] < sizes[row]:
            before[row] -= 1
    both = traded & traded[before]
    compared, skipping = count(both), np.flatnonzero(before != np.arange(len(dates)) - 1)
    repeated = np.zeros(len(dates), dtype=bool)
    for name in ("ret", *rows.closes):
        values, same = rows.values[name], np.empty(rows.shape, dtype=bool)
        np.equal(values[1:], values[:-1], out=same[1:])
        same[skipping] = values[skipping] == values[before[skipping]]
        repeated |= count(same & both) >= _REPEATED * compared
    apart = (dates - dates[before]).astype(np.int64)
    return (repeated & (compared >= 5) & (apart > 0) & (apart <= LONGEST_HOLIDAY)).astype(np.int64)


def _return_conventions(rows: Rows) -> dict[str, IntArray]:
    """How many of the returns that were given agree with the closes as logarithms, and how many as ratios."""
    if not rows.closes or "ret" not in rows.grid.stored:
        return {}
    sample = slice(None, None, max(len(rows.codes) // _LOG_SAMPLE, 1))
    close, ret = rows.values[rows.closes[0]][:, sample], rows.values["ret"][1:, sample]
    with np.errstate(divide="ignore", invalid="ignore"):
        simple = np.where(rows.given[1:, sample], close[1:] / close[:-1] - 1, np.nan)
        logarithm = np.log1p(simple)
        slack = np.where(np.abs(simple) > 0.01, (simple - logarithm) / 4, 0)
        fits = {"log_fits": np.abs(ret - logarithm) < slack, "simple_fits": np.abs(ret - simple) < slack}
    return {name: np.concatenate([[0], fit.sum(axis=1)]) for name, fit in fits.items()}


def _wrong_sizes(values: dict[str, FloatArray]) -> BoolArray | None:
    if not {"market_cap", "close", "shares"} <= values.keys():
        return None
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.abs(np.log(values["market_cap"] / (values["close"] * values["shares"])))
    return np.isfinite(distance) & (distance > np.log(SIZE_RATIO))


def _tickers(rows: Rows, mask: BoolArray, wanted: np.ndarray, most: int | None) -> list[str]:
    """For each ``wanted`` date, the first tickers under a mask."""
    texts = [""] * len(mask)
    for row in np.flatnonzero(wanted):
        codes = rows.codes[mask[row]]
        texts[row] = "\n".join(rows.grid.tickers[code] for code in codes[:most])
    return texts


def _all_tickers(rows: Rows, mask: BoolArray) -> list[str]:
    return _tickers(rows, mask, count(mask) > 0, None)


def first_dates(census: pa.Table, column: str) -> dict[str, int]:
    """Each ticker of a column of the census, with the position of the first date that names it."""
    places = np.flatnonzero(pc.not_equal(census[column], "").to_numpy())
    first: dict[str, int] = {}
    for place, tickers in zip(places.tolist(), census[column].take(places).to_pylist(), strict=True):
        for ticker in tickers.split("\n"):
            first.setdefault(ticker, place)
    return first


def _judge_closes(rows: Rows) -> tuple[BoolArray, BoolArray, BoolArray]:
    """Blank the returns at bad closes. Returns those closes, the delistings, and the turns to negative."""
    bad = any_of((rows.values[name] <= 0 for name in rows.closes), rows.shape)
    if not bad.any():
        return bad, bad, bad
    closes = [(rows.values[name], rows.previous(name)) for name in rows.closes]
    delisted = rows.delistings() & ~any_of(((now < 0) | (last < 0) for now, last in closes), rows.shape)
    # Only the calendar can tell whether a close of 0 was a holiday's, which no return starts from.
    after_zero = any_of((last == 0 for _, last in closes), rows.shape) & ~bad
    rows.blank_returns_at_bad_closes(kept=delisted | after_zero & np.isfinite(rows.values["ret"]))
    turns_negative = any_of(((now < 0) & ~(last < 0) for now, last in closes), rows.shape)
    return bad & ~delisted, delisted, turns_negative


def _extreme_returns(rows: Rows) -> pa.ListArray:
    ret, (low, high) = rows.values["ret"], PLAUSIBLE_RETURNS
    row, stock = np.divmod(np.flatnonzero((ret < low) | (ret > high)), max(ret.shape[1], 1))
    tickers = pa.array([rows.grid.tickers[code] for code in rows.codes[stock]], pa.string())
    cells = pa.StructArray.from_arrays([tickers, pa.array(ret[row, stock])], ["ticker", "ret"])
    return pa.ListArray.from_arrays(np.searchsorted(row, np.arange(len(ret) + 1)), cells, _EXTREME_RETURNS)


def _count_span(grid: Grid, rules: DateRules, start: int, stop: int) -> pa.Table:
    """The counts of dates ``start`` to ``stop - 1``."""
    margin = np.timedelta64(LONGEST_HOLIDAY, "D")
    first = first_date_needed(grid.dates, start)
    last = int(np.searchsorted(grid.dates, grid.dates[stop - 1] + margin, side="right"))
    sizes = grid.stored & ({"market_cap", "shares"} if "market_cap" in grid.stored else set())
    rows = Rows(grid, rules, first, last, grid.view(first, last, needed_columns(grid) | sizes))
    dates = grid.dates[first:last]
    bad_closes, delisted, turns_negative = _judge_closes(rows)
    padding = find_padding(rows)

    # A delisting shows no trading, or a holiday that is written as a loss of 100% would be a trading day.
    traded = (rows.priced & ~delisted | rows.with_volume) & ~rows.halted
    active = traded & (rows.with_volume | (rows.values["ret"] != 0))
    counts = {"priced": count(rows.priced), "active": count(active), "halted": count(rows.halted)}
    trading = count(traded)
    counts["flat"] = trading - counts["active"]
    idle = counts["halted"] + count(delisted & ~traded)
    counts["alive"] = trading + np.maximum(_between_trades(traded, dates), idle)
    counts["halted_flat"] = count(rows.halted & (rows.values["ret"] == 0))
    counts |= {
        "bad_closes": count(bad_closes),
        "delistings": count(delisted),
        "padded": count(padding.padded),
    }
    counts["repeated"] = _repeats(rows, traded, trading, dates)
    counts |= _return_conventions(rows)
    for name in rows.values.keys() & WATCHED:
        values = rows.values[name]
        counts[f"known_{name}"] = count(
            traded & (values == values if name in ("ret", "volume") else values > 0)
        )
    unusual = (2 * counts["active"] <= counts["alive"]) | (counts["active"] <= 2) | ~np.is_busday(dates)
    texts = {
        "active_tickers": _tickers(rows, active, unusual, 2),
        "bad_close_ticker": _tickers(rows, bad_closes, counts["bad_closes"], 1),
        "delisted_tickers": _all_tickers(rows, delisted),
        "negative_tickers": _all_tickers(rows, turns_negative),
        "padded_tickers": _all_tickers(rows, padding.reported),
    }
    wrong_size = _wrong_sizes(rows.values)
    if wrong_size is not None:
        counts["wrong_size"] = count(wrong_size)
        texts["wrong_size_ticker"] = _tickers(rows, wrong_size, counts["wrong_size"], 1)
    absent = dict.fromkeys(_NUMBERS, pa.repeat(0, len(dates))) | dict.fromkeys(
        _TEXTS, pa.repeat("", len(dates))
    )
    table = pa.table(absent | counts | texts | {"extreme_returns": _extreme_returns(rows)}, schema=LAYOUT)
    return table.slice(start - first, stop - start)


def _spans(wanted: BoolArray, length: int) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(wanted, prepend=False, append=False)).tolist()
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        yield from ((start, min(start + length, stop)) for start in range(first, stop, length))


def take_census(grid: Grid, wanted: BoolArray | None = None) -> pa.Table:
    """Count the ``wanted`` dates of a grid, or all of them. The table has one row a date."""
    dates = grid.dates
    rules = DateRules.of(dates, np.is_busday(dates), np.zeros(len(dates), dtype=bool))
    wanted = np.ones(len(dates), dtype=bool) if wanted is None else wanted
    longest = int(np.clip(_CELLS // max(len(grid.tickers), 1), 100, 1000))
    spans = list(_spans(wanted, even_length(int(wanted.sum()), longest, None)))
    pieces = run_tasks(_count_span, ((grid, rules, *span) for span in spans), None, None if spans[1:] else 1)
    return pa.concat_tables([LAYOUT.empty_table(), *track(pieces, "Checking prices", len(spans))])


def update_census(grid: Grid, day_keys: NDArray[np.uint64], kept: pa.Table | None) -> pa.Table:
    """The census with a ``key`` for each date. A row of the ``kept`` one is used if its key still stands."""
    numbers = grid.dates.astype(np.int64)
    running = np.concatenate([np.zeros(1, np.uint64), np.cumsum(hash_array(hash_array(numbers) + day_keys))])
    first = np.searchsorted(numbers, numbers - _DAYS_BACK)
    stop = np.searchsorted(numbers, numbers + LONGEST_HOLIDAY, side="right")
    method = hashlib.sha256(repr((_METHOD, LAYOUT.names, sorted(grid.stored))).encode()).digest()
    near = running[stop] - running[first] + np.frombuffer(method[:8], np.uint64)
    keys = hash_array(hash_array(near) + numbers.view(np.uint64)).view(np.int64)
    if kept is None or kept.column_names != [*LAYOUT.names, "key"]:
        return take_census(grid).append_column("key", pa.array(keys))
    places = pc.index_in(pa.array(keys), kept["key"]).fill_null(-1).to_numpy(False, True)
    new = places < 0
    places[new] = len(kept) + np.arange(new.sum())
    rows = pa.concat_tables([kept.drop_columns("key").cast(LAYOUT), take_census(grid, new)])
    return rows.take(places).append_column("key", pa.array(keys))
