"""The period and the stock filter apply to the events, their peers and the market average alike."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

import attention
from attention.events.models import fitting
from attention.panel import legs

PEERS = {"market": None, "lookback": 40, "controls": 2}


def assert_same_study(found, expected):
    for name in ("by_event", "by_window", "benchmarks"):
        assert_frame_equal(getattr(found, name), getattr(expected, name), rtol=1e-10)
    assert_frame_equal(found.regress(window=(1, 6)), expected.regress(window=(1, 6)), rtol=1e-10)


def test_start_and_end_give_the_study_of_the_events_between_them(world):
    start, end = world.days[[85, 130]]
    inside = world.events["date"].between(start, end)
    study = world.study(start=start, end=end, overlap="drop", **PEERS)
    assert_same_study(study, world.study(world.events[inside], overlap="drop", **PEERS))
    assert (study.dropped["reason"] == "outside start and end").sum() == (~inside).sum() > 0


@pytest.mark.slow
@pytest.mark.parametrize("market", [None, "equal"])
def test_a_floor_that_the_same_stocks_always_pass_equals_prices_filtered_by_hand(world, market):
    dear = world.prices["ticker"] >= "T06"
    prices = world.prices.assign(close=np.where(dear, 50.0, 2.0)).dropna(subset="ret")
    study = world.study(prices=prices, min_price=5, **PEERS | {"market": market})
    assert_same_study(study, world.study(prices=prices[prices["close"] > 5], **PEERS | {"market": market}))
    assert (study.dropped["reason"] == "outside the universe").sum() == (world.events["ticker"] < "T06").sum()


def test_a_floor_is_judged_on_day_0_and_for_the_market_on_the_day_before_each_return(world, monkeypatch):
    monkeypatch.setattr(legs, "BLOCK_CELLS", 100)
    size = world.wide["market_cap"].where(world.ret.notna())
    passes = size.ffill().bfill() >= 3e8
    study = world.study(prices=world.prices.dropna(), min_market_cap=3e8, market="equal")
    events = world.events[[passes.at[row.date, row.ticker] for row in world.events.itertuples()]]
    index = world.ret.where(passes.shift(fill_value=True)).mean(axis=1)
    assert_frame_equal(study.by_day, world.study(events, world.prices.dropna(), market=index).by_day)

    controls = world.study(min_market_cap=3e8, model="matched", **PEERS).controls
    assert all(passes.at[row.date, row.control] for row in controls.itertuples())


def test_an_empty_universe_names_the_options_to_loosen(world):
    with pytest.raises(attention.InputError, match=r"outside the universe.*min_market_cap"):
        world.study(min_market_cap=1e15)


def test_threads_hold_for_what_is_computed_later_too(world, monkeypatch):
    study, seen = world.study(threads=1), []
    run_tasks = fitting.run_tasks
    monkeypatch.setattr(fitting, "run_tasks", lambda *task: seen.append(pa.cpu_count()) or run_tasks(*task))
    assert isinstance(study.compare("dimson"), pd.DataFrame)
    assert seen == [1]
