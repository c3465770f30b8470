import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import drank
from attention import forecast
from attention.forecasting.contest import breach_p_value
from tests.forecasting import by_the_book

pytestmark = pytest.mark.filterwarnings("ignore::attention.AttentionWarning")
FIRST = 29  # the tenth return is on day 9, and 20 days train the models


@pytest.fixture(scope="module")
def book(dirty):
    return by_the_book.forecasts(*dirty, 15, "my_vol")


@pytest.mark.slow
def test_every_stocks_forecast_is_that_of_the_method_written_out(ahead, book):
    found = ahead.to_frame(listed=False).pivot(index="date", columns="ticker", values="expected_move")
    np.testing.assert_allclose(found, book[0]["prices+list"][FIRST:], rtol=1e-4)


def test_the_contest_is_that_of_the_method_written_out(ahead, book):
    expected, outcome, listed = book
    for table, sample in (ahead.contest, listed), (ahead.contest_all, listed | listed.any(axis=1)[:, None]):
        move = outcome.abs().where(sample & expected["baseline"].notna())[FIRST:].dropna(how="all")
        losses = {name: (move / m + np.log(m)).mean(axis=1).dropna() for name, m in expected.items()}
        for name, row in table.drop("ewma").iterrows():
            # The book's baseline has no scale on its first day, so its list learns a day later.
            tolerance = 2e-3 if name.startswith("baseline") else 1e-5
            test = drank.mean_test(losses["ewma"] - losses[name])
            assert (row["days"], row["gain"]) == pytest.approx((len(move), test.mean), abs=tolerance)
            assert row["t"] == pytest.approx(test.t, abs=200 * tolerance)
            assert row["ratio"] == pytest.approx(
                (move / expected[name]).mean(axis=1).mean(), abs=5 * tolerance
            )
    assert ahead.contest.loc["ewma", ["gain", "t", "p_value"]].tolist() == [0, 0, 1]


def test_intervals_come_from_all_stocks_until_there_are_500_listed_rows(ahead, book):
    expected, outcome, listed = book
    ratios, rows = (outcome / expected["prices+list"]).to_numpy(), ahead.to_frame()
    for day, past in (33, ratios[13:33]), (66, ratios[:66][listed[:66]]):
        own = rows[rows["date"] == outcome.index[day]].iloc[0]
        found = np.array([-own["value_at_risk"], own["low"], own["high"], own["volatility"]])
        wanted = [*np.nanquantile(past, [0.01, 0.05, 0.95]), np.sqrt(np.nanmean(past**2))]
        np.testing.assert_allclose(found / own["expected_move"], wanted, rtol=0.01 if day == 33 else 1e-4)


def test_coverage_breaches_and_qlike_are_those_of_the_issued_forecasts(returns_only):
    ahead = forecast(*returns_only, top=10)
    for model in "prices+list", "ewma":
        rows, found = ahead.to_frame(model=model).dropna(), ahead.contest.loc[model]
        ret, variance = rows["next_return"], rows["volatility"] ** 2
        assert found["coverage"] == pytest.approx(ret.between(rows["low"], rows["high"]).mean())
        assert found["breaches"] == pytest.approx((ret < -rows["value_at_risk"]).mean())
        assert found["qlike"] == pytest.approx((ret**2 / variance + np.log(variance)).mean())


def test_breaches_that_cluster_on_days_are_not_taken_for_a_wrong_rate():
    rng, rows = np.random.default_rng(0), pd.Series(np.full(500, 30))
    chances = stats.norm.cdf((stats.norm.ppf(0.01) - 0.5 * rng.standard_normal((200, 500))) / np.sqrt(0.75))
    counts = rng.binomial(30, chances)
    assert np.mean([breach_p_value(own / rows, rows) < 0.05 for own in counts]) < 0.08
    assert np.mean(np.abs(counts.sum(axis=1) - 150) > 1.96 * np.sqrt(148.5)) > 0.15
    assert breach_p_value(2 * counts[0] / rows, rows) < 0.01
    assert breach_p_value(0 * rows, rows) < 0.001


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("absurd", [1e6, 1e100])
def test_one_absurd_return_barely_moves_the_forecasts_of_other_stocks(returns_only, absurd):
    prices, ranks = returns_only
    day = ranks["date"].unique()[31]
    ticker = ranks.loc[ranks["date"] == day, "ticker"].iloc[0]
    wrong = prices.copy()
    wrong.loc[wrong.index[(wrong["date"] > day) & (wrong["ticker"] == ticker)][0], "ret"] = absurd
    clean, spoiled = (forecast(each, ranks, top=10).to_frame() for each in (prices, wrong))
    ratios = (spoiled[["expected_move", "high"]] / clean[["expected_move", "high"]])[
        clean["ticker"] != ticker
    ]
    assert np.abs(np.log(ratios)).mean().max() < 0.1


@pytest.mark.slow
def test_a_real_market_matches_an_independent_computation(shared):
    folder = shared / "data" / "cn_hot"
    ahead = forecast(folder / "prices.parquet", folder / "ranks.parquet")
    expected = pd.DataFrame(json.loads((folder / "expected_price_model.json").read_text())["contest"]).T
    for column, tolerance in {"days": 0, "gain": 0.001, "t": 0.1, "ratio": 0.005}.items():
        np.testing.assert_allclose(ahead.contest[column], expected[column], atol=tolerance)
    assert ahead.contest.loc[["ewma", "prices+list"], "coverage"].tolist() == pytest.approx(
        [0.71, 0.91], abs=0.01
    )
    assert "The list adds next to nothing" in ahead.to_dict()["conclusion"]
    assert ahead.decoys.loc["movers", "list_over_ewma"] > 0.1 > 0.01 > ahead.decoys["list_over_prices"].max()
