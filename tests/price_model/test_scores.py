import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from attention.panel.covariates import window_mean
from attention.panel.ranking import doubled_ranks
from attention.price_model.scores import normal_scores, scores_among

VALUES = st.sampled_from([0.0, -0.0, 1e-300, -1e-9, 0.25, -0.25, 1.0, 1.000001, 1e300]) | st.integers(-9, 9)


@settings(max_examples=50)
@given(st.lists(VALUES, min_size=1, max_size=70))
def test_normal_scores_are_the_quantiles_of_average_ranks(values):
    expected = stats.norm.ppf((stats.rankdata(values) - 0.5) / len(values))
    np.testing.assert_allclose(normal_scores(np.array([values], float))[0], expected, atol=1e-12)


@settings(max_examples=50)
@given(st.lists(st.tuples(VALUES, st.sampled_from(["chosen", "other", "missing"])), min_size=1, max_size=70))
def test_scores_among_some_stocks_follow_from_the_ranks_of_all(stocks):
    values, kinds = np.array([value for value, _ in stocks], float), np.array([kind for _, kind in stocks])
    values[kinds == "missing"] = np.resize([np.nan, np.inf, -np.inf], np.sum(kinds == "missing"))
    chosen, both_ways = np.flatnonzero(kinds == "chosen"), np.stack([values, -values])
    assert not normal_scores(both_ways)[:, kinds == "missing"].any()
    if len(chosen):
        expected = stats.norm.ppf((stats.rankdata(both_ways[:, chosen], axis=1) - 0.5) / len(chosen))
        np.testing.assert_allclose(scores_among(doubled_ranks(both_ways), chosen), expected, atol=1e-12)


@settings(max_examples=25)
@given(days=st.integers(1, 64), start=st.integers(0, 30))
def test_a_window_mean_is_pandas_rolling_mean_wherever_the_block_starts(days, start):
    rng = np.random.default_rng(days)
    values, needed = np.where(rng.random((100, 3)) < 0.4, np.nan, rng.normal(size=(100, 3))), (days + 1) // 2
    whole = window_mean(values, days, needed)[days - 1 :]
    expected = pd.DataFrame(values).rolling(days, min_periods=needed).mean()[days - 1 :]
    np.testing.assert_allclose(whole, expected, atol=1e-12)
    np.testing.assert_array_equal(window_mean(values[start:], days, needed)[days - 1 :], whole[start:])


@settings(max_examples=15)
@given(stocks=st.integers(500, 40_000), kinds=st.sampled_from([3, 300, 10_000, 10**9]))
def test_normal_scores_of_a_large_market_hold_to_seven_decimals(stocks, kinds):
    values = np.random.default_rng(stocks).integers(kinds, size=(2, stocks)).astype(float)
    expected = stats.norm.ppf((stats.rankdata(values, axis=1) - 0.5) / stocks)
    np.testing.assert_allclose(normal_scores(values), expected, atol=1e-7, rtol=0)
