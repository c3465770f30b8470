import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from attention import run_study, simulate_market
from attention.panel.responses import RESPONSES
from attention.panel.sweep import Workers
from attention.price_model import walk
from attention.price_model.days import ModelDesign
from attention.price_model.prediction import Predictor
from attention.price_model.state import days_to_save
from attention.price_model.traits import model_traits
from tests.study import by_the_book

pytestmark = pytest.mark.filterwarnings("ignore::attention.AttentionWarning")


@pytest.fixture(scope="module")
def simulated():
    """A simulated market with bars, holes and one absurd return."""
    market, rng = simulate_market(130, 36, 10, opens=True, seed=4), np.random.default_rng(0)
    ends, shadows = market.prices[["open", "close"]], 1 + rng.exponential(0.01, (2, len(market.prices)))
    prices = market.prices.assign(high=ends.max(axis=1) * shadows[0], low=ends.min(axis=1) / shadows[1])
    prices.loc[rng.random(len(prices)) < 0.02, "market_cap"] = np.nan
    prices.loc[2000, "ret"] = 1e4
    return prices[rng.random(len(prices)) > 0.02], market.ranks


def predicted(prices, ranks, horizon=1, first=0, saved=None, response="absolute", overlap=1, **workers):
    market = run_study(prices, ranks).fitter.market
    design = ModelDesign(model_traits((), market.columns), RESPONSES[response], horizon, overlap=overlap)
    walking = walk.Walk(market, design, first, saved)
    predictor, found = Predictor(walking), np.full((len(market.days), len(market.tickers)), np.nan)
    for step in walking.steps(len(market.days) - 1, Workers(**workers), "Test"):
        day = step.day
        found[day.position, day.codes] = np.where(day.rows, predictor.follow(step), np.nan)
    return pd.DataFrame(found, columns=market.tickers)[walking.start :]


@pytest.mark.slow
def test_predictions_are_those_of_the_method_written_out(simulated):
    prices, _ = simulated
    wide = {name: prices.pivot(index="date", columns="ticker", values=name) for name in prices.columns[2:]}
    expected = by_the_book.predictions(wide, wide["ret"].abs(), horizon=2)
    assert expected.std(axis=1).iloc[-1] > 0.1
    np.testing.assert_allclose(predicted(*simulated, horizon=2), expected, atol=1e-4)


@pytest.mark.slow
def test_predictions_depend_neither_on_blocks_nor_on_later_days_nor_on_where_a_walk_resumes(simulated):
    prices, ranks = (each[each.columns.difference(["open", "high", "low"], sort=False)] for each in simulated)
    whole, saved = predicted(prices, ranks, 3, threads=1), {}
    early = predicted(prices[prices["date"] < prices["date"].unique()[25]], ranks, 3, 0, saved, block_days=7)
    np.testing.assert_array_equal(early, whole[early.columns][:25])
    resumed = predicted(prices, ranks, 3, first=25, saved=saved, threads=2, block_days=1)
    assert resumed.index[0] == 22
    np.testing.assert_array_equal(resumed, whole[22:])
    assert set(saved) == days_to_save(33)


@pytest.mark.slow
def test_a_sample_of_rows_in_the_gram_matrix_barely_changes_the_predictions(monkeypatch):
    market = simulate_market(2200, 36, churn=0, seed=1)
    sampled = predicted(market.prices, market.ranks).iloc[-1]
    monkeypatch.setattr(walk, "SAMPLED_ROWS", 10_000)
    exact = predicted(market.prices, market.ranks).iloc[-1]
    assert 0 < (sampled - exact).std() < 0.03 * exact.std()


@pytest.mark.slow
def test_a_turbulent_day_enters_the_gram_matrix_with_all_its_rows(monkeypatch):
    market = simulate_market(300, 30, churn=0, seed=1)
    crash = market.prices["date"] == market.prices["date"].unique()[25]
    prices = market.prices.assign(ret=market.prices["ret"] - 0.08 * crash)
    panel = run_study(prices, market.ranks).fitter.market
    monkeypatch.setattr(walk, "SAMPLED_ROWS", 50)
    walking = walk.Walk(panel, ModelDesign(model_traits((), panel.columns)))
    is_whole, before = {}, walking.state.arrays["gram"].copy()
    for step in walking.steps(27, Workers(), "Test"):
        every_row = step.x.gram(np.flatnonzero(step.day.known))
        is_whole[step.day.position] = np.allclose(step.gram - before, every_row, atol=1e-3)
        before = step.gram.copy()
    assert [day for day in range(20, 28) if is_whole[day]] == [25]


def test_an_outcome_of_several_days_teaches_nothing_until_it_is_over(simulated):
    prices, ranks = simulated[0][["date", "ticker", "ret"]], simulated[1]
    early = prices["date"] <= prices["date"].unique()[25]
    changed = prices.assign(ret=prices["ret"].where(early, -prices["ret"]))
    one, other = (
        predicted(each, ranks, response="compound(ret, 1, 4)", overlap=4) for each in (prices, changed)
    )
    assert one.loc[25].std() > 0
    np.testing.assert_array_equal(one[:26], other[:26])


@given(newest=st.integers(1, 10_000), age=st.integers(1, 10_000))
def test_a_few_saved_days_are_never_far_before_a_correction(newest, age):
    saved, correction = days_to_save(newest), max(newest - age, 0)
    assert correction - max(day for day in saved | {0} if day <= correction) < 3 * age
    assert len(saved) <= newest.bit_length()
    assert days_to_save(newest + 1) - saved == {newest + 1}
