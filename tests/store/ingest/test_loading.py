import json

import numpy as np
import pandas as pd
import pytest

from attention import AttentionWarning, InputError, Store, StoreError, read_table, run_study
from attention.store.ingest import staging
from tests.store.comparing import assert_from_scratch, assert_holds, contents, write_csv


def counts(result):
    return result.added, result.changed, result.unchanged


@pytest.mark.slow
def test_loading_again_changes_nothing(store, prices, ranks, tmp_path):
    file = write_csv(prices, tmp_path / "prices.csv")
    assert counts(store.load_prices(file)) == (len(prices), 0, 0)
    assert counts(store.load_ranks(ranks)) == (len(ranks), 0, 0)
    before = contents(store.path)
    assert counts(store.load_prices(write_csv(prices, tmp_path / "copy.csv"))) == (0, 0, len(prices))
    assert counts(store.load_ranks(ranks)) == (0, 0, len(ranks))
    assert contents(store.path) == before
    assert_holds(store, "prices", prices)


def test_prices_merge_by_key_and_by_column(store, prices):
    store.load_prices(prices[["date", "ticker", "ret"]][:-3])
    result = store.load_prices(prices[["date", "ticker", "market_cap"]][5:])
    assert counts(result) == (3, len(prices) - 8, 0)
    prices.loc[:4, "market_cap"] = prices.loc[len(prices) - 3 :, "ret"] = np.nan
    assert_holds(store, "prices", prices[["date", "ticker", "ret", "market_cap"]])


def test_a_blank_cell_erases_with_a_warning_but_a_blank_column_does_not(store, prices):
    store.load_prices(prices)
    assert store.load_prices(prices.assign(ret=np.nan)).changed == 0
    prices.loc[7, "ret"] = np.nan
    with pytest.warns(AttentionWarning, match="erased stored values: 1 of ret"):
        assert store.load_prices(prices).changed == 1
    assert_holds(store, "prices", prices)


@pytest.mark.slow
def test_prices_that_spill_to_disk_arrive_whole(store, prices, monkeypatch):
    monkeypatch.setattr(staging, "SPILL_ROWS", 300)
    store.load_prices([own for _, own in prices.groupby("ticker")])
    assert_holds(store, "prices", prices)
    assert not (store.path / "scratch").exists()


def test_a_corrected_list_replaces_its_whole_day_of_its_own_source(store, ranks, days):
    store.load_ranks(ranks, source="daum")
    store.load_ranks(ranks, source="naver")
    corrected = ranks[ranks["date"] == days[3]][1:].assign(rank=range(1, 12))
    result = store.load_ranks(corrected, source="daum")
    assert (result.changed, result.removed) == (11, 1)
    daum = pd.concat([ranks[ranks["date"] != days[3]], corrected]).assign(source="daum")
    assert_holds(store, "ranks", pd.concat([daum, ranks.assign(source="naver")]))


@pytest.mark.slow
@pytest.mark.parametrize("columns", [["rank"], ["count"], []])
def test_a_late_page_joins_its_list(store, ranks, days, tmp_path, columns):
    whole = ranks[ranks["date"] == days[0]].assign(count=range(120, 0, -10))
    for number, page in enumerate((whole[:6], whole[6:]), 1):
        write_csv(page[["date", "ticker", *columns]], tmp_path / "in" / f"page{number}.csv")
        store.update(ranks=tmp_path / "in", read={"in_order": not columns})
    assert_holds(store, "ranks", whole[["date", "ticker", "rank"]])


@pytest.mark.slow
def test_a_file_of_counts_for_each_stock_is_ranked_as_one(store, ranks, tmp_path):
    ranks = ranks[["date", "ticker", "count"]][:36]
    for ticker, own in ranks.groupby("ticker"):
        write_csv(own, tmp_path / "in" / f"{ticker}.csv")
    store.load_ranks(tmp_path / "in")
    assert_holds(
        store, "ranks", ranks.assign(rank=ranks.groupby("date")["count"].rank(method="min", ascending=False))
    )


def test_of_two_versions_of_a_list_in_one_load_the_later_wins(store, ranks):
    first = ranks[:12]
    later = first[1:].assign(count=range(1, 12))
    with pytest.warns(AttentionWarning, match="the later was taken"):
        store.load_ranks([each.drop(columns="rank") for each in (first, later)])
    assert_holds(store, "ranks", later.assign(rank=range(11, 0, -1)))


def test_files_settle_each_others_date_order(store, tmp_path):
    for name, day in (("a", "03/04/2021"), ("b", "13/04/2021")):
        (tmp_path / f"{name}.csv").write_text(f"date,ticker,ret\n{day},AAA,0.01\n")
    store.load_prices(tmp_path / "*.csv")
    assert list(map(str, store.snapshot().prices.days)) == ["2021-04-03", "2021-04-13"]


def test_files_loaded_before_settle_the_date_order_of_tonights(store, tmp_path):
    for name, day in (("a", "31/03/2021"), ("b", "01/04/2021")):
        (tmp_path / f"{name}.csv").write_text(f"date,ticker,ret\n{day},AAA,0.01\n")
        store.update(tmp_path / "*.csv")
    assert list(map(str, store.snapshot().prices.days)) == ["2021-03-31", "2021-04-01"]


def test_a_short_file_takes_its_unit_from_a_later_one_as_in_a_study(store, prices, tmp_path):
    rows = prices[prices["ticker"] == "S0002"].assign(ret=lambda rows: 100 * rows["ret"])
    write_csv(rows[:1].assign(ticker="NEW", ret=0.15), tmp_path / "in" / "a.csv")
    write_csv(rows, tmp_path / "in" / "b.csv")
    store.load_prices(tmp_path / "in")
    assert store.sql("select ret from prices where ticker = 'NEW'")["ret"].tolist() == [0.0015]


@pytest.mark.slow
def test_a_column_flag_that_fits_no_file_loads_nothing(store, prices, ranks):
    with pytest.raises(InputError, match="ret=Gain: there is no such column"):
        store.update(prices, ranks, read={"columns": {"ret": "Gain"}})
    assert store.version == 0
    update = store.update(prices.rename(columns={"ret": "Gain"}), ranks, read={"columns": {"ret": "Gain"}})
    assert_from_scratch(update, prices, ranks)


def test_a_given_date_does_not_overrule_the_names_of_several_files(store, tmp_path):
    for name in ("2021-03-01", "2021-03-02", "latest"):
        (tmp_path / f"{name}.csv").write_text("ticker,ret\nAAA,0.01\n")
    assert store.load_prices(tmp_path / "*.csv", date="2021-03-03").added == 3


def test_a_code_that_lost_its_zeros_finds_its_stock(store):
    store.load_prices(pd.DataFrame({"date": "2021-03-01", "ticker": ["005930", "000660"], "ret": 0.01}))
    assert (
        store.load_prices(pd.DataFrame({"date": ["2021-03-01"], "ticker": "5930", "ret": 0.02})).changed == 1
    )


def test_a_bad_file_changes_nothing_and_the_others_load(store, prices, days, tmp_path):
    good = prices[prices["date"] == days[0]]
    bad = prices[prices["date"] == days[1]].astype({"ret": object})
    bad.iloc[-1, bad.columns.get_loc("ret")] = "oops"
    write_csv(good, tmp_path / "good.csv")
    write_csv(bad, tmp_path / "bad.csv")
    with pytest.raises(InputError, match=r"(?s)oops.*Not loaded: \S*bad.csv.*Loaded: \S*good.csv") as caught:
        store.load_prices(tmp_path / "*.csv")
    assert caught.value.result.to_frame()["status"].tolist() == ["refused", "loaded"]
    assert_holds(store, "prices", good)
    before = contents(store.path)
    with pytest.raises(InputError, match="No file was loaded"):
        store.load_prices(tmp_path / "bad.csv")
    assert contents(store.path) == before


def test_a_file_that_contradicts_itself_between_pieces_is_refused(store, prices, monkeypatch):
    def in_two_pieces(table, data, *_, **__):
        yield from (read_table(table, piece) for piece in (data[:100], data[100:]))

    monkeypatch.setattr("attention.readers.core.stream_table", in_two_pieces)
    clashing = pd.concat([prices, prices[-1:], prices[:1].assign(ret=0.5)])
    with pytest.raises(InputError, match="frame 2: S0000 has two rows for 2020-11-23"):
        store.load_prices([prices[:200], clashing])
    assert_holds(store, "prices", prices[:200])


def test_a_file_that_grows_while_it_is_read_is_refused(store, prices, tmp_path, monkeypatch):
    file = write_csv(prices, tmp_path / "prices.csv")

    def while_downloading(table, data, *_, **__):
        yield read_table(table, data)
        file.write_text(file.read_text() + "2021-06-01,S0000,0.1,1,1,1\n")

    monkeypatch.setattr("attention.readers.core.stream_table", while_downloading)
    with pytest.raises(InputError, match="changed while it was being read"):
        store.load_prices(file)
    assert store.version == 0


def test_a_mistyped_path_makes_no_store(store, tmp_path):
    with pytest.raises(InputError, match="no such file"):
        store.load_prices(tmp_path / "nothing.csv")
    assert not store.path.exists()


def test_a_folder_that_takes_in_the_store_does_not_load_its_files(store, prices, tmp_path):
    write_csv(prices, tmp_path / "prices.csv")
    store.load_prices(tmp_path)
    assert len(store.load_prices(tmp_path).files) == 1


def test_factors_merge_by_column(store, days):
    factors = pd.DataFrame({"date": days[:3], "mkt_rf": [0.01, -0.02, 0.003], "rf": 0.0001})
    store.load_factors(factors[["date", "mkt_rf"]])
    assert counts(store.load_factors(factors[["date", "rf"]])) == (0, 3, 0)
    assert_holds(store, "factors", factors)


@pytest.mark.slow
def test_aliases_loaded_later_rename_lists_and_prices_as_in_a_study_of_files(store, prices, ranks, days):
    first, second = ranks["ticker"].value_counts().index[:2]
    old_prices = prices.copy()
    old_prices.loc[(prices["ticker"] == first) & (prices["date"] < days[20]), "ticker"] = "OLD"
    old_ranks = ranks.replace({"ticker": {first: "OLD", second: "둘째 회사"}})
    store.update(old_prices, old_ranks)
    store.load_aliases(pd.DataFrame({"alias": ["OLD", "둘째 회사"], "ticker": [first, second]}))
    expected = run_study(prices, ranks).daily
    pd.testing.assert_frame_equal(store.study().daily, expected, check_exact=True)
    pd.testing.assert_frame_equal(store.update().daily, expected, check_exact=True)
    assert_holds(store, "prices", prices)
    assert_holds(store, "ranks", ranks)


def test_a_dated_alias_renames_only_its_days(store, prices, days):
    store.load_prices(prices)
    store.load_aliases(
        pd.DataFrame({"alias": ["S0001"], "ticker": "NEW", "valid_from": days[5], "valid_to": days[9]})
    )
    prices.loc[(prices["ticker"] == "S0001") & prices["date"].between(days[5], days[9]), "ticker"] = "NEW"
    assert_holds(store, "prices", prices)


def test_an_alias_that_makes_one_stock_of_two_is_refused(loaded):
    with pytest.raises(InputError, match="one stock of"):
        loaded.load_aliases(pd.DataFrame({"alias": ["S0001"], "ticker": ["S0002"]}))
    assert loaded.version == 1


@pytest.mark.slow
def test_the_tickers_of_nightly_crsp_files_grow_one_alias(store, days):
    for day in days[:7]:
        store.load_prices(
            pd.DataFrame({"PERMNO": [10001], "date": day, "TICKER": "AAA", "PRC": 9.0, "RET": 0.01})
        )
    store.load_ranks(pd.DataFrame({"date": days[:7], "ticker": "AAA", "rank": 1}))
    assert store.sql("select alias, ticker from aliases").to_numpy().tolist() == [["AAA", "10001"]]
    assert len(store.sql("from ranks join prices using (date, ticker)")) == 7


@pytest.mark.slow
@pytest.mark.parametrize("name", ['it\'s "my" 시장 store', "a[1]*?#b&c=d;{e} 100%"])
def test_odd_paths_and_source_names_work_and_stay_inside(tmp_path, prices, ranks, name):
    store, source = Store(tmp_path / "home" / name), f"../../{name}'); drop table ranks; --"
    update = store.update(prices, ranks, source=source)
    assert store.study(source=source).rho == update.rho
    store.load_prices(prices[:5].assign(**{'my "own" 값.x': 1.5}))
    query = "select sum(my_own_값_x) from prices, (select distinct source from ranks) where source = ?"
    assert store.sql(query, [source]).iloc[0, 0] == 7.5
    assert all(store.path in path.parents for path in contents(tmp_path))


def test_a_folder_that_is_not_a_store_is_left_alone(tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(StoreError, match="not a store"):
        Store(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]


def test_a_newer_format_is_refused(loaded, prices):
    marker = loaded.path / "store.json"
    marker.write_text(json.dumps(json.loads(marker.read_text()) | {"format_version": 4}))
    for use in (lambda: Store(loaded.path), loaded.study, lambda: loaded.load_prices(prices)):
        with pytest.raises(StoreError, match=r"format version 4.*Upgrade"):
            use()


def test_files_that_share_a_notice_give_it_once(store, prices, tmp_path):
    for ticker, own in prices[prices["ticker"] < "S0004"].groupby("ticker"):
        write_csv(own.assign(ret=100 * own["ret"]).drop(columns="ticker"), tmp_path / "in" / f"{ticker}.csv")
    notices = [notice.text for notice in store.load_prices(tmp_path / "in").notices]
    assert notices == [notice.text for notice in read_table("prices", tmp_path / "in").notices] != []
