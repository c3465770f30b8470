"""One stock under two spellings of its code."""

import itertools

import pandas as pd
import pytest

import attention
from attention.readers import link_tickers, read_pair, read_table

pytestmark = pytest.mark.filterwarnings("ignore::attention.AttentionWarning")
DAYS = pd.bdate_range("2024-03-04", periods=4)
TOKYO = ["7203", "130A", "1300"]
J_QUANTS = [f"{code}0" for code in TOKYO]
BEIJING = ["835111", "430111", "920111"]
EASTMONEY = [f"SZ{code}" for code in BEIJING]
PAIRS = [(TOKYO, J_QUANTS), ([f"{code}.T" for code in TOKYO], J_QUANTS), (BEIJING, EASTMONEY)]
BOTH_WAYS = [order for pair in PAIRS for order in itertools.permutations(pair)]


def table(column, tickers, days=DAYS):
    rows = [(day, ticker, at + 1) for day in days for at, ticker in enumerate(tickers)]
    return pd.DataFrame(rows, columns=["date", "ticker", column])


@pytest.mark.parametrize(("one", "other"), BOTH_WAYS)
def test_a_list_finds_its_prices_and_files_of_prices_join(one, other):
    prices = [table("close", one, DAYS[:2]), table("close", other, DAYS[2:])]
    for given in (table("close", one), prices):
        closes, ranks = (reading.to_frame() for reading in read_pair(given, table("rank", other)))
        joined = closes.merge(ranks, on=["date", "ticker"])
        assert len(joined) == 12
        assert (joined["close"] == joined["rank"]).all()


@pytest.mark.slow
@pytest.mark.parametrize(("one", "other"), [(TOKYO, J_QUANTS), (J_QUANTS, TOKYO), (EASTMONEY, BEIJING)])
def test_a_store_keeps_one_stock_when_the_spelling_changes(tmp_path, one, other):
    store = attention.Store(tmp_path)
    store.load_ranks(table("rank", other))
    store.load_prices(table("close", one, DAYS[:2]))
    store.load_prices(table("close", other, DAYS[2:]))
    assert len(store.sql("select distinct ticker from prices")) == 3
    assert len(store.sql("select * from prices join ranks using (date, ticker) where close = rank")) == 12


def test_beijing_codes_that_an_older_store_holds_under_shenzhen_still_match():
    stored = [f"{code}.SZ" for code in BEIJING]
    ranks = read_table("ranks", table("rank", BEIJING)).table
    as_stored, _ = link_tickers(ranks, stored, None)
    assert set(as_stored["ticker"].to_pylist()) == set(stored)
    assert set(link_tickers(as_stored, BEIJING, None)[0]["ticker"].to_pylist()) == set(BEIJING)


def test_a_preferred_share_and_crsp_s_numbers_are_stocks_of_their_own():
    ranks = read_table("ranks", table("rank", ["2593"])).table
    assert set(link_tickers(ranks, ["25935", "72030", "67580"], None)[0]["ticker"].to_pylist()) == {"2593"}
    assert set(link_tickers(ranks, ["25930", "10107", "14593"], None)[0]["ticker"].to_pylist()) == {"2593"}
