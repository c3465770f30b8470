import json
import tempfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from attention import InputError, Store, run_study
from tests.store.comparing import assert_from_scratch, write_csv

pytestmark = pytest.mark.filterwarnings("ignore::attention.AttentionWarning")

OPTIONS = [
    {},
    {"control": "volatility", "response": "signed"},
    {"horizon": -2, "top": 8, "head": 0, "lags": 2},
    {"horizon": 3, "off_days": "previous", "covariates": "ret,market_cap_lag7"},
    {"off_days": "next", "start": "2020-12-07", "end": "2021-01-22", "winsorize": 0.05},
]


def random_pieces(rng, prices):
    """The panel cut by date, by stock or at random, and by column; and some rows that are wrong at first."""
    cut = prices[rng.choice(["date", "ticker", "volume"])]
    group = pd.Series(rng.integers(0, 3, cut.nunique()), cut.unique())[cut].to_numpy()
    pieces = [own for _, own in prices.groupby(group)]
    whole = pieces.pop()
    pieces += [whole.drop(columns="market_cap"), whole[["date", "ticker", "market_cap"]]]
    pieces = [pieces[at] for at in rng.permutation(len(pieces))]
    mended = prices.iloc[rng.choice(len(prices), 3, replace=False)]
    column = rng.choice(mended.columns[2:])
    return [*pieces, mended.assign(**{column: mended[column] * 0.9}), mended]


@pytest.mark.slow
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32), options=st.sampled_from(OPTIONS), closes=st.booleans())
def test_any_splits_orders_and_corrections_give_the_result_from_scratch(market, seed, options, closes):
    rng, options = np.random.default_rng(seed), options | {"stale": 7}
    prices = market.prices.drop(columns="ret" if closes else [])
    prices = prices[prices["date"] != rng.choice(prices["date"])]  # its list falls on a day without prices
    lists = [own for _, own in market.ranks.groupby(market.ranks["date"].dt.day % 2)]
    day = market.ranks[market.ranks["date"] == rng.choice(market.ranks["date"])]
    lists += [day[:9].assign(ticker=rng.permutation(day["ticker"])[:9]), day]
    steps = [{"prices": piece} for piece in random_pieces(rng, prices)]
    for place, piece in zip(np.sort(rng.choice(len(steps), len(lists), replace=False)), lists, strict=True):
        steps[place]["ranks"] = piece
    with tempfile.TemporaryDirectory() as folder:
        store = Store(folder)
        for step in steps[:-1]:
            try:
                store.update(**step, **options)
            except InputError as error:  # the returns or a covariate may not have come yet
                assert "have no" in str(error)  # noqa: PT017
        update = store.update(**steps[-1], **options)
        assert_from_scratch(update, prices, market.ranks, **options)
        pd.testing.assert_frame_equal(store.study(**options).daily, update.daily, check_exact=True)


@pytest.mark.slow
def test_a_young_store_counts_down_to_its_test_night_by_night(store, prices, ranks, days, tmp_path):
    outcomes = []
    for day in days[:14]:
        for name, frame in (("prices", prices), ("ranks", ranks)):
            write_csv(frame[frame["date"] == day], tmp_path / name / f"{day:%Y-%m-%d}.csv")
        update = store.update(tmp_path / "prices/*.csv", tmp_path / "ranks/*.csv", lags=1)
        assert update.loads["prices"].to_frame()["status"].tolist().count("loaded") == 1
        assert update.skipped["reason"].iloc[-1] == "list waits for a return after the last price"
        outcomes.append((update.refitted, update.to_dict()["questions"][0]["days_needed"]))
    assert [refitted for refitted, _ in outcomes] == [0, 0] + [1] * 12
    assert [needed for _, needed in outcomes] == list(range(33, 19, -1))
    assert_from_scratch(update, tmp_path / "prices", tmp_path / "ranks", lags=1)


def test_a_store_with_only_one_table_has_no_test_yet(store, prices):
    update = store.update(prices)
    assert (update.days, update.verdict.outcome) == (0, "untested")
    assert "no ranks yet" in update.to_dict()["notices"][-1]
    assert "no test yet" in update.summary()


def test_a_corrected_price_reaches_the_days_that_use_it_as_a_lag_or_a_lead(loaded, prices, ranks, days):
    before = loaded.update()
    prices.loc[prices.index[prices["date"] == days[20]][3], "ret"] = 0.3
    after = loaded.update(prices)
    assert before.daily["date"][before.daily["rho"] != after.daily["rho"]].tolist() == days[19:26]
    assert (before.refitted, before.version, after.refitted) == (0, 1, 8)
    assert_from_scratch(after, prices, ranks)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"top": 8},
        {"score": "auto"},
        {"score": stats.gamma(2)},
        {"min_price": 8.0},
        {"method": "paper", "stale": 9},
    ],
)
def test_other_options_do_not_reuse_the_fits(loaded, prices, ranks, options):
    for _ in range(2):
        assert_from_scratch(loaded.update(**options), prices, ranks, **options)


@pytest.mark.slow
def test_a_covariate_that_arrives_later_refits_every_day(store, prices, ranks, days):
    store.update(prices.drop(columns="volume"), ranks)
    prices.loc[prices["date"] < days[20], "volume"] = np.nan
    assert_from_scratch(store.update(prices[prices["date"] >= days[20]]), prices, ranks)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value"),
    [("attention.version.__version__", "99"), ("attention.digests._source_digest", str)],
)
def test_other_code_refits_every_day_and_withdraws_the_old_fits(loaded, monkeypatch, name, value):
    loaded.update(top=10)
    monkeypatch.setattr(name, value)
    update = loaded.update()
    assert update.refitted == update.days == len(loaded.sql("from daily_fits")) > 0


@pytest.mark.slow
def test_an_update_after_a_restore_is_from_scratch(loaded, prices, ranks):
    loaded.update(prices[900:901].assign(ret=0.5))
    loaded.restore(1)
    prices.loc[900, "ret"] = -0.5
    assert_from_scratch(loaded.update(prices[900:901]), prices, ranks)


@pytest.mark.slow
def test_stored_fits_are_never_older_than_their_inputs(store, prices, ranks):
    def sources():
        return store.sql("select distinct source from daily_fits order by 1")["source"].tolist()

    store.update(prices, ranks, source="a")
    store.update(ranks=ranks, source="b")
    assert sources() == ["a", "b"]
    store.load_ranks(ranks[:12].assign(rank=range(12, 0, -1)), source="b")
    assert sources() == ["a"]
    store.load_prices(prices[900:901].assign(ret=0.5))
    assert sources() == []
    update = store.update(source="a")
    assert (
        store.sql("select rho from daily_fits order by date")["rho"].tolist() == update.daily["rho"].tolist()
    )


@pytest.mark.slow
def test_an_update_that_forgets_its_source_changes_nothing(store, prices, ranks):
    store.update(prices, ranks, source="daum")
    with pytest.raises(InputError, match="Give --source"):
        store.update(ranks=ranks)
    assert store.snapshot().sources == ["daum"]


def test_files_are_kept_when_the_study_cannot_run(store, prices, ranks):
    with pytest.raises(InputError, match=r"(?s)no column 'beta'.*rows added"):
        store.update(prices, ranks, covariates="beta")
    assert store.study().rho == run_study(prices, ranks).rho


@pytest.mark.slow
def test_the_real_market_through_a_store_gives_the_expected_result(shared, store):
    folder = shared / "data" / "cn_hot"
    expected = json.loads((folder / "expected_checks.json").read_text())
    modelled = json.loads((folder / "expected_price_model.json").read_text())
    update = store.update(folder / "prices.parquet", folder / "ranks.parquet", shown=20)
    found, questions = update.to_dict(), update.verdict.questions
    assert {name: found[name] for name in expected["study"]} == pytest.approx(expected["study"], rel=1e-7)
    assert questions.loc["lookalikes", "estimate"] == pytest.approx(
        modelled["lookalikes absolute"]["gap"], abs=0.002
    )
    assert questions.loc["timing", "t"] == pytest.approx(expected["timing"]["t"], abs=1e-4)
    assert questions.loc["cutoff", "t"] == pytest.approx(expected["cutoff shown=20"]["t"], abs=1e-4)


@pytest.mark.slow
def test_an_update_with_nothing_new_repeats_the_result_without_a_study(store, prices, ranks, monkeypatch):
    first = store.update(prices.drop(columns="volume"), ranks, stale=7)
    with monkeypatch.context() as patch:
        patch.delattr("attention.nightly.refit.refit")
        again = store.update(stale=7)
        assert json.dumps(again.to_dict()) == json.dumps(first.to_dict() | {"refitted": 0, "loads": {}})
        assert again.notices == first.notices != ()
        assert again.summary().partition("fits:")[0] == first.summary().partition("prices:")[0]
    assert_from_scratch(again, prices.drop(columns="volume"), ranks, stale=7)
    assert store.update(stale=7, method="paper").t != first.t
    assert store.version == 1


@pytest.mark.slow
@pytest.mark.parametrize("form", ["no rows", "blank rows"])
def test_a_corrected_close_reaches_the_reopening_of_a_long_halt(store, prices, ranks, days, form):
    prices, options = prices.drop(columns="ret"), {"lags": 1, "stale": 7}
    own = prices["ticker"] == "S0002"
    halted = own & prices["date"].between(days[6], days[39])
    prices.loc[halted, ["close", "volume", "market_cap"]] = np.nan
    prices = prices[~halted] if form == "no rows" else prices
    before = store.update(prices, ranks, **options)
    prices.loc[own & (prices["date"] == days[5]), "close"] *= 1.05
    after = store.update(prices[prices["date"] == days[5]], **options)
    assert before.daily["date"][before.daily["rho"] != after.daily["rho"]].tolist() == [days[4], days[41]]
    assert after.refitted < 12
    assert_from_scratch(after, prices, ranks, **options)


@pytest.mark.slow
def test_the_data_checks_reach_an_update_even_before_there_are_lists(store, prices, ranks, days):
    prices.loc[prices.index[-1], "ret"] = 30.0
    expected = {notice.text for notice in run_study(prices, ranks).notices if notice.warning}
    assert any("Absurd returns" in text for text in expected)
    for update in (store.update(prices), store.update(ranks=ranks), store.update()):
        assert {notice.text for notice in update.notices if notice.warning} == expected


@pytest.mark.slow
def test_a_stated_calendar_that_grows_each_night_refits_one_day(store, prices, ranks, days):
    prices = prices[prices["date"] != days[20]].drop(columns="ret")
    store.update(prices[prices["date"] < days[-1]], ranks, calendar=days[:-1])
    update = store.update(prices, calendar=days)
    assert update.refitted == 1
    assert len(store.sql("from daily_fits")) == update.days
    assert_from_scratch(update, prices, ranks, calendar=days)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"source": ["a", "b"]}, {"source": "b", "rank_by": "change"}])
def test_joined_and_reranked_lists_are_updated_as_from_scratch(store, prices, ranks, days, options):
    other = ranks.assign(ticker=ranks["ticker"].map(lambda name: f"S{(int(name[1:]) + 3) % 45:04d}"))
    ranks = pd.concat([ranks.assign(source="a"), other.assign(source="b")], ignore_index=True)
    store.update(prices[prices["date"] < days[-1]], ranks[ranks["date"] < days[-2]], **options)
    update = store.update(prices, ranks[ranks["date"] >= days[-2]], **options)
    assert update.refitted == 1
    assert_from_scratch(update, prices, ranks, **options)


@pytest.mark.slow
def test_a_snapshot_that_changes_no_stored_list_still_reaches_a_study_at_the_close(
    store, prices, ranks, days
):
    def at(hour, rows):
        return rows.assign(date=(rows["date"] + pd.Timedelta(hours=hour)).dt.tz_localize("America/New_York"))

    day = ranks[ranks["date"] == days[15]]
    later = day.assign(ticker=day["ticker"].to_numpy()[::-1])
    store.load_ranks(pd.concat([at(10, ranks), at(22, day)]))
    before = store.update(prices, exchange="XNYS")
    assert store.load_ranks(at(11, later)).changed == 0
    assert store.update(exchange="XNYS").rho == store.study(exchange="XNYS").rho != before.rho
