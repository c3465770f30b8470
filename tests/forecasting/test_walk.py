import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from attention import Store, forecast
from attention.forecasting import decoys
from attention.forecasting.record import Record
from attention.forecasting.walk import Forecaster
from attention.panel.sweep import Workers

pytestmark = pytest.mark.filterwarnings("ignore::attention.AttentionWarning")
OUTCOMES = ["next_return", "move"]


@pytest.fixture(scope="module")
def whole(returns_only):
    return forecast(*returns_only, top=10, baseline="std(ret, 10)")


@pytest.mark.slow
@settings(max_examples=6)
@given(day=st.integers(29, 42), seed=st.integers(0, 1000), kept=st.sampled_from([0, 0.9, 1]))
def test_no_forecast_depends_on_later_prices_stocks_or_lists(returns_only, whole, day, seed, kept):
    prices, ranks = returns_only
    date, rng = prices["date"].unique()[day], np.random.default_rng(seed)
    later = prices[prices["date"] > date].sample(frac=kept, random_state=rng)
    later = later.assign(ret=rng.normal(0, 0.1, len(later)), ticker=later["ticker"].replace("S0001", "A"))
    lists = ranks.assign(rank=ranks["rank"].where(ranks["date"] <= date, 11 - ranks["rank"]))
    other = forecast(
        pd.concat([prices[prices["date"] <= date], later]), lists, top=10, baseline="std(ret, 10)"
    )
    found, expected = (
        each.to_frame().drop(columns=OUTCOMES).set_index("date")[:date] for each in (other, whole)
    )
    assert found.index[-1] == date
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_walk_from_a_saved_state_gives_the_same_forecasts_and_scores(whole):
    market, lists, options, saved = whole._market, whole._lists, whole.options, {}

    def record(first, last, **workers):
        days = Forecaster(market, lists, options, first, saved).days(last, Workers(**workers))
        return Record.of(days, market, lists, options)

    record(0, 35, block_days=7, threads=2)
    assert max(saved) == 36
    resumed, since = record(36, 43, block_days=3), market.days[36]
    rows = whole._record.rows
    expected = rows[rows["date"] >= since].reset_index(drop=True)
    pd.testing.assert_frame_equal(resumed.rows, expected, check_exact=True)
    pd.testing.assert_frame_equal(
        resumed.scores["all"], whole._record.scores["all"][since:], check_exact=True
    )


@pytest.mark.slow
def test_a_store_gives_the_forecast_of_the_files(returns_only, whole, tmp_path):
    store = Store(tmp_path / "store")
    store.load_prices(returns_only[0])
    store.load_ranks(returns_only[1])
    found = forecast(store, top=10, baseline="std(ret, 10)", threads=2)
    for name in "latest", "contest", "decoys":
        pd.testing.assert_frame_equal(getattr(found, name), getattr(whole, name), check_exact=True)


@pytest.mark.slow
def test_decoys_are_the_same_whether_they_wait_or_not_and_after_an_interruption(returns_only, monkeypatch):
    waiting = forecast(*returns_only, top=10)
    with monkeypatch.context() as patch:
        patch.setattr(decoys, "track", _interrupted)
        with pytest.raises(KeyboardInterrupt):
            waiting.to_dict()
    monkeypatch.setattr(decoys, "_MOST_WAITING", 1000)
    at_once = forecast(*returns_only, top=10).decoys
    assert len(at_once) > 3
    for found in pickle.loads(pickle.dumps(waiting)), waiting:
        pd.testing.assert_frame_equal(found.decoys, at_once, check_exact=True)


def _interrupted(items, label, total):
    yield from items[: total // 2]
    raise KeyboardInterrupt


def test_where_on_a_fixed_fact_equals_prices_filtered_by_hand(returns_only):
    prices, ranks = returns_only
    stocks = pd.DataFrame({"ticker": prices["ticker"].unique()})
    stocks["board"] = np.where(stocks.index % 16, "main", "other")
    found = forecast(prices, ranks, top=10, stocks=stocks, where="board == 'main'")
    by_hand = forecast(
        prices[prices["ticker"].isin(stocks.query("board == 'main'")["ticker"])], ranks, top=10
    )
    pd.testing.assert_frame_equal(found.to_frame(), by_hand.to_frame())
    for name in "contest_all", "decoys":
        pd.testing.assert_frame_equal(getattr(found, name), getattr(by_hand, name))


def test_a_stock_keeps_its_history_through_days_outside_the_universe(returns_only):
    prices, ranks = returns_only
    away = f"ticker != 'S0005' or date > '{prices['date'].unique()[38]:%Y-%m-%d}'"
    frames = (forecast(prices, ranks, where=where).to_frame(False, model="ewma") for where in (away, None))
    found, expected = (each.loc[each["ticker"] == "S0005", "expected_move"].tolist() for each in frames)
    assert found == expected[-5:]


def test_the_models_learn_from_the_days_before_start(returns_only, whole):
    first, last = returns_only[0]["date"].unique()[[33, 38]]
    part = forecast(*returns_only, top=10, start=first, end=last)
    expected = whole.to_frame().set_index("date")[first:last]
    pd.testing.assert_frame_equal(part.to_frame().set_index("date"), expected)
    assert part.coverage["rows"].sum() == len(returns_only[1])


def test_a_trait_of_the_users_improves_the_forecast(returns_only):
    prices, ranks = returns_only
    earnings = np.random.default_rng(0).random(len(prices)) < 0.2
    reported = pd.Series(earnings, prices.index).groupby(prices["ticker"]).shift(fill_value=False)
    prices = prices.assign(earnings=earnings.astype(float), ret=prices["ret"] * (1 + 2 * reported))
    plain, told = (forecast(prices, ranks, traits=each).contest_all for each in (None, "earnings > 0"))
    assert told.loc["prices", "gain"] > plain.loc["prices", "gain"] + 0.03
