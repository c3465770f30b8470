import math
import threading
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import attention
from attention.panel.prices import census, grids
from attention.readers import cells, sources
from attention.threads import SharedPool, even_length, run_tasks


@given(total=st.integers(0, 10_000), longest=st.integers(1, 300), threads=st.integers(1, 4))
def test_even_pieces_are_no_longer_than_allowed_and_take_no_more_rounds(total, longest, threads):
    length = even_length(total, longest, threads)
    assert 1 <= length <= longest
    assert math.ceil(total / length / threads) == math.ceil(total / longest / threads)


def test_a_short_last_piece_is_shared_out():
    assert even_length(461, 64, threads=2) == 58


@pytest.mark.filterwarnings("ignore::attention.AttentionWarning")
@pytest.mark.parametrize("count", [1, 3])
def test_reading_and_the_data_checks_obey_threads(tmp_path, monkeypatch, count):
    market = attention.simulate_market(stocks=40, days=220, top=10)
    market.prices.to_csv(tmp_path / "prices.csv", index=False)
    pools, arrow_counts, before = [], [], pa.cpu_count()
    new_pool, sheets_in = ThreadPoolExecutor, sources.sheets_in

    def counted_pool(size):
        pools.append(size)
        return new_pool(size)

    def watched_sheets(*arguments):
        arrow_counts.append(pa.cpu_count())
        return sheets_in(*arguments)

    monkeypatch.setattr("attention.threads.ThreadPoolExecutor", counted_pool)
    monkeypatch.setattr(sources, "sheets_in", watched_sheets)
    for module, least_for_threads in ((cells, "_SHARED"), (grids, "_SHARED"), (census, "_CELLS")):
        monkeypatch.setattr(module, least_for_threads, 100)
    attention.run_study(tmp_path / "prices.csv", market.ranks, top=10, threads=count).summary(quick=True)
    assert set(pools) == {count} - {1}
    assert arrow_counts == [min(count, before)]
    assert pa.cpu_count() == before


def test_the_caller_of_a_shared_pool_works_while_the_others_are_busy():
    released, caller = threading.Event(), threading.get_ident()

    def work(number):
        if threading.get_ident() == caller:
            released.set()
        return number, released.wait(30), threading.get_ident()

    with SharedPool(2) as pool:
        numbers, in_time, threads = zip(*run_tasks(work, zip(range(9)), pool, 2), strict=True)
    assert numbers == tuple(range(9))
    assert all(in_time)
    assert len(set(threads)) == 2
