"""What people wait for on a real market, in scans of its price file and in passes over the prices."""

import math
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path
from unittest.mock import patch

import duckdb
import pyarrow as pa

import attention
from attention.panel.market import Block, Market
from benchmarks.harness import Cost, best_times, real_market


def scan(prices: Path) -> pa.Table:
    """Read a price file with DuckDB, which is the yardstick."""
    return duckdb.sql("from read_parquet(?)", params=[str(prices)]).to_arrow_table()


def passes(work: Callable[[], object]) -> int:
    """How often the work reads every trading day. The data checks do so once, and without blocks."""
    read: list[int] = []
    days: set[int] = set()
    read_block = Market.block

    def counted(market: Market, start: int, stop: int, columns: Collection[str]) -> Block:
        read.extend(range(start, stop))
        days.update(range(len(market.days)))
        return read_block(market, start, stop, columns)

    with patch.object(Market, "block", counted):
        work()
    times, edge = Counter(read), len(days) // 10  # not every pass needs the first and the last days
    return 1 + min(times[day] for day in range(edge, len(days) - edge))


def in_scans(call: str, work: Callable[[], object], target: float, repeats: int) -> Cost:
    """Time some work on the r/wallstreetbets files, in turn with a bare scan of their prices."""
    prices, _ = real_market()
    count = passes(work)
    seconds, bare = best_times(work, lambda: scan(prices), repeats=repeats)
    detail = f"{seconds:.2f} s against {bare:.3f} s; {count} passes over the prices"
    return Cost(f"`{call}` on r/wallstreetbets", seconds / bare, " scans", "at most", target, detail)


def run(scratch: Path) -> list[Cost]:
    files = real_market()

    def report() -> None:
        study = attention.run_study(*files)
        study.report(scratch / "study.html")
        failed = [name for name, check in study.checks().items() if isinstance(check, attention.InputError)]
        if failed:
            raise AssertionError(f"these checks did not run: {failed}")

    return [
        in_scans("run_study(...).test", lambda: attention.run_study(*files).test, 3.5, repeats=7),
        in_scans("run_study(...).summary()", lambda: attention.run_study(*files).summary(), 35, repeats=4),
        in_scans("run_study(...).report(...)", report, 100, repeats=2),
        in_scans("forecast(...).contest", lambda: attention.forecast(*files).contest, 35, repeats=3),
        in_scans(
            "forecast(...).summary()", lambda: attention.forecast(*files).summary(), math.inf, repeats=2
        ),
    ]
