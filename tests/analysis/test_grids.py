import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import attention
from attention import AttentionWarning, InputError, run_grid
from attention.analysis.estimate import InferenceOptions, estimate_mean, holm
from attention.analysis.stepdown import DailySeries, romano_wolf

pytestmark = pytest.mark.filterwarnings("ignore::attention.AttentionWarning")
WHERES = [None, "percentile(market_cap) > 0.3"]


@pytest.fixture(scope="module")
def market():
    return attention.simulate_market(stocks=60, days=170, top=12, opens=True)


def adjusted(table, alternative="two-sided"):
    options = InferenceOptions(alternative=alternative)
    p_values = np.array([estimate_mean(table[name], options).p_value for name in table])
    return p_values, romano_wolf(p_values, [DailySeries(table[name], 1, alternative) for name in table])


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_copies_cost_nothing_and_independent_tests_cost_what_sidak_says(alternative):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 5)))
    noise = noise - noise.mean() + [0.1, 0, 0, 0, 0]
    p_values, copies = adjusted(noise[[0] * 5].set_axis(range(5), axis="columns"), alternative)
    np.testing.assert_allclose(copies, p_values, atol=0.015)
    p_values, independent = adjusted(noise, alternative)
    assert independent[0] == pytest.approx(1 - (1 - p_values[0]) ** 5, abs=0.035)


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 1000), st.integers(1, 6))
def test_the_stepdown_lies_between_the_plain_p_value_and_holms_in_their_order(seed, count):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(0.2, 1, (60, count)) + rng.normal(size=(60, 1)))
    table.iloc[: rng.integers(45, 61), 0] = np.nan
    p_values, found = adjusted(table)
    known = ~np.isnan(p_values)
    assert list(np.isnan(found)) == list(~known)
    assert (p_values[known] <= found[known]).all()
    assert (found[known] <= holm(p_values)[known]).all()
    assert (np.diff(found[known][np.argsort(p_values[known])]) >= 0).all()


@pytest.mark.slow
def test_each_row_of_a_grid_of_backtests_is_that_backtest(market):
    grid = {"hold": [1, 5], "where": WHERES}
    found = run_grid(market.prices, market.ranks, analysis="backtest", grid=grid, top=5)
    for row, where in zip(found.itertuples(), WHERES * 2, strict=True):
        stats = attention.backtest(market.prices, market.ranks, top=5, hold=row.hold, where=where).stats
        assert (row.days, row.mean, row.t) == (stats["days"], stats["mean"], stats["t"])
    assert found["p_romano_wolf"].between(found["p_value"], found["p_holm"]).all()


@pytest.mark.slow
def test_each_row_of_a_grid_of_event_studies_is_that_study(market):
    prices, options = market.prices, {"model": "market_adjusted", "estimation": None}
    grid = [{"top": 3, "window": (0, 5)}, {"top": 10, "where": WHERES[1]}]
    found = run_grid(prices, market.ranks, analysis="events", grid=grid, quiet=3, **options)
    assert "p_romano_wolf" not in found
    for changes, row, days in zip(grid, found.itertuples(), [(1, 5), (1, 20)], strict=True):
        events = attention.list_entries(market.ranks, top=changes["top"], quiet=3)
        expected = attention.event_study(prices, events, **options, **changes).by_window.loc[days]
        assert (row.n, row.caar, row.t) == (expected["n"], expected["caar"], expected["t"])
    by_keyword = run_grid(prices, events=events, analysis="events", grid=grid[1:], **options)
    in_place_of_ranks = run_grid(prices, events, analysis="events", grid=grid[1:], **options)
    assert by_keyword["t"][0] == in_place_of_ranks["t"][0] == found["t"][1]


@pytest.mark.slow
@pytest.mark.parametrize("analysis", ["study", "backtest"])
def test_a_store_is_read_no_more_often_for_more_specifications(market, analysis, tmp_path, monkeypatch):
    store = attention.Store(tmp_path / "store")
    store.load_prices(market.prices)
    store.load_ranks(market.ranks)
    rows = type(store.snapshot().prices)
    scans, scan = [], rows.scan
    monkeypatch.setattr(rows, "scan", lambda *given: scans.append(1) or scan(*given))
    counts = []
    for wheres in (WHERES, [*WHERES, "close > 5"]):
        scans.clear()
        found = run_grid(store, analysis=analysis, grid={"where": wheres})
        counts.append(len(scans))
    assert counts[0] == counts[1] <= 3
    from_frames = run_grid(market.prices, market.ranks, analysis=analysis, grid={"where": wheres})
    np.testing.assert_allclose(found["t"], from_frames["t"], rtol=1e-9)


def test_a_specification_that_cannot_run_says_why_and_is_not_counted(market):
    grid = [{"start": None}, {"start": "2030"}]
    with pytest.warns(AttentionWarning, match="With start 2030-01-01: There is no result"):
        found = run_grid(market.prices, market.ranks, analysis="backtest", grid=grid)
    assert "portfolio is empty" in found["note"][1]
    assert found["p_romano_wolf"][0] == found["p_value"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"analysis": "sorts"}, "study, events, backtest"),
        ({"analysis": "backtest", "grid": {"holds": [1]}}, "Did you mean 'hold'"),
        ({"analysis": "backtest", "grid": {"where": ["lead(ret) > 0"]}}, "must not look ahead"),
        ({"analysis": "events", "grid": {"quiet": [1]}, "events": "events.csv"}, "the events are given"),
        ({"grid": ["top"]}, "a list of dicts"),
    ],
)
def test_a_bad_grid_is_refused(market, options, message):
    with pytest.raises(InputError, match=message):
        run_grid(market.prices, market.ranks, **{"grid": {"top": [5]}, **options})


def test_the_curve_orders_the_estimates_and_pandas_plots_still_work(market):
    found = run_grid(market.prices, market.ranks, grid={"top": [6, 12], "horizon": [1, 2]})
    ax = found.plot(Figure().subplots())
    points = np.concatenate([each.get_offsets() for each in ax.collections if each.get_label()[0] != "_"])
    assert list(points[np.argsort(points[:, 0]), 1]) == sorted(found["rho"])
    assert [label.get_text() for label in ax.get_yticklabels()][-4:-2] == ["top: 6", "top: 12"]
    assert len(found.plot.bar(y="rho", ax=Figure().subplots()).patches) == 4
