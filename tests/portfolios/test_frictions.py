"""Costs as expressions, the hedge in one ticker, capital, delistings, and the hand-over to other tools."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import attention
from attention.panel import legs
from tests.portfolios.markets import FREE, backtest, market, told, wide


@pytest.fixture(scope="module")
def tables():
    return market(days=40)


def traded_with(test, values):
    """The trades, each with its stock's value of a wide table on the day before it."""
    trades = test.trades
    return trades.assign(
        value=values.shift().stack()[zip(trades["date"], trades["ticker"], strict=True)].values
    )


def test_expressions_are_judged_on_the_day_before_the_order(tables, monkeypatch):
    monkeypatch.setattr(legs, "BLOCK_CELLS", 60)
    prices, ranks = tables
    rates = {"cost_bps": "close / 4", "sell_bps": "close / 2", "borrow_bps": "10 * close"}
    test = backtest(prices, ranks, side="short", entry="next_close", shortable="close > 38", **FREE | rates)
    trades, daily = traded_with(test, wide(prices, "close")), test.to_frame()
    paid = (
        (trades["weight"].abs() * trades["value"] / 1e4).groupby([trades["date"], trades["weight"] < 0]).sum()
    )
    paid = paid.unstack(fill_value=0).reindex(daily.index, fill_value=0)
    at_order = 1 + daily["gross"] - daily["borrow_fee"]
    np.testing.assert_allclose(daily["cost"], paid.sum(axis=1) / 4 * at_order, atol=1e-15)
    np.testing.assert_allclose(daily["sell_cost"], paid[True] / 2 * at_order, atol=1e-15)
    held = -wide(test.positions, "weight") * wide(prices, "close") / 1e3
    fees = held.sum(axis=1).shift() * held.index.to_series().diff().dt.days / 365
    np.testing.assert_allclose(daily["borrow_fee"], fees[daily.index], atol=1e-15)
    assert trades.query("weight < 0")["value"].min() > 38
    assert set(test.blocked["reason"]) == {"not shortable"}
    assert list(test.steps.index)[2:] == ["filled", "shortable", "sell_cost", "net"]


@pytest.mark.parametrize("side", ["long", "short"])
def test_a_hedge_in_one_ticker_earns_its_return_and_pays_its_costs(tables, side):
    prices, ranks = tables
    ranks, sign = ranks[ranks["ticker"] != "S011X"], 1 if side == "long" else -1
    options = {"side": side, "entry": "close", "limit": None, "hedge": "s011x"}
    free = backtest(prices, ranks, cost_bps=0, **options)
    ret = wide(prices, "ret")
    listed = ret.where(wide(ranks, "rank").reindex_like(ret).notna().shift(fill_value=False)).mean(axis=1)
    np.testing.assert_allclose(free.returns[1:], sign * (listed - ret["S011X"])[1:], atol=1e-13)
    daily = backtest(prices, ranks, cost_bps=10, borrow_bps=365, **options).to_frame()
    nights = daily.index.to_series().diff().dt.days
    fee = (daily["hedge_weight"].shift().clip(upper=0) * nights / -1e4).fillna(0)
    at_order = 1 + daily["gross"] - daily["borrow_fee"] - fee
    np.testing.assert_allclose(
        daily["hedge_cost"], daily["hedge_turnover"] / 1e3 * at_order + fee, atol=1e-15
    )
    assert daily["hedge_turnover"].iloc[0] == pytest.approx(1)


def test_capital_caps_each_order_and_charges_the_square_root_law(tables):
    prices, ranks = tables
    test = backtest(prices, ranks, entry="next_close", capital=1e5, impact=0.5, **FREE)
    volatility = wide(prices, "ret").rolling(20, min_periods=10).std().fillna(0.03)
    trades, daily = traded_with(test, volatility), test.to_frame()
    share = trades["weight"].abs() * 1e5 / trades["value_traded"]
    assert share.max() == pytest.approx(0.1)
    assert set(test.blocked["reason"]) == {"too little volume"}
    impact = (trades["weight"].abs() * 0.5 * trades["value"] * np.sqrt(share)).groupby(trades["date"]).sum()
    np.testing.assert_allclose(daily["impact"], impact * (1 + daily["gross"]), atol=1e-15)
    larger = backtest(prices, ranks, entry="next_close", capital=3e5, impact=0.5, **FREE)
    assert test.by_capital["mean"][[1e5, 3e5]].tolist() == pytest.approx(
        [test.returns.mean(), larger.returns.mean()]
    )
    line = test.plot(Figure().add_subplot(), kind="capital").lines[0]
    assert line.get_ydata() == pytest.approx(100 * test.by_capital["mean"].to_numpy())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "loss"),
    [
        ("vanishes", -0.3),
        ("vanishes after a long halt", -0.3),
        ("crashes", 0),
        ("is booked at zero", 0),
        ("stays halted", 0),
        ("returns late", 0),
    ],
)
def test_only_a_stock_that_vanishes_without_a_loss_takes_the_delisting_return(ending, loss):
    prices, _ = market(days=90)
    days, own = prices["date"].unique(), prices["ticker"] == "S000X"
    last, later = own & (prices["date"] == days[4]), own & (prices["date"] > days[4])
    if ending == "crashes":
        prices.loc[last, "ret"] = -0.5
    elif ending == "is booked at zero":
        prices.loc[last, ["ret", "close"]] = -0.1, 0
    if "halt" in ending:
        prices.loc[later, ["ret", "volume", "close"]] = 0, 0, prices["close"][last].item()
        prices = prices[~own | (prices["date"] < days[80]) | (ending == "stays halted")]
    else:
        prices = prices[~later | (prices["date"] > days[85]) & (ending == "returns late")]
    ranks = pd.DataFrame({"date": days[3:4], "ticker": "S000X", "rank": 1})
    options = {"entry": "close", "hold": 2, **FREE}
    plain, assumed = (
        backtest(prices, ranks, **options),
        backtest(prices, ranks, delisting_return=-0.3, **options),
    )
    weight = plain.positions.set_index("date")["weight"][days[4]]
    assert assumed.returns[days[5]] - plain.returns[days[5]] == pytest.approx(loss * weight)
    assert assumed.step_returns["filled"].tolist() == pytest.approx(plain.returns.tolist())
    if loss:
        total = backtest(prices, ranks, delisting_return=-1, **options).returns.mean()
        sentence = f"{plain.returns.mean():+.3%} with no loss, and {total:+.3%} with a total one"
        assert sentence in " ".join(assumed.summary().split())
        assert f"would add {total - plain.returns.mean():+.3%}" in plain.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cost_bps": "lead(close)"}, "cost_bps must not look ahead"),
        ({"borrow_bps": "compound(ret, 0, 2)"}, "borrow_bps must not look ahead"),
        ({"shortable": "lead(ret) < 0"}, "shortable must not look ahead"),
        ({"shortable": "close"}, "must be a condition"),
        (
            {"cost_bps": "mean(close, 20)"},
            r"no value for S0\d+X, which must pay it on 2021-11-02.*fill\(mean",
        ),
        ({"sell_bps": "-close"}, "cannot be negative"),
        ({"hedge": "SPY"}, "they have no 'SPY'"),
        ({"hedge": 69500}, "ticker in quotes"),
        ({"delisting_return": 30}, "-0.3 loses 30%"),
        ({"max_volume_share": 10}, "0.1 is 10%"),
    ],
)
def test_bad_frictions_get_a_clear_message(tables, options, message):
    with pytest.raises(attention.InputError, match=message):
        backtest(*tables, limit=None, **options)


def test_capital_needs_volumes(tables):
    with pytest.raises(attention.InputError, match="lack the close or the volume"):
        backtest(tables[0].drop(columns="volume"), tables[1], capital=1e6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_pyfolio_finds_the_same_statistics_exposure_and_turnover(tables):
    pyfolio = pytest.importorskip("pyfolio")
    test = backtest(*tables, entry="next_close", **FREE)
    handed = test.to_pyfolio()
    market_returns = handed.pop("benchmark_rets")
    stats = pyfolio.timeseries.perf_stats(
        factor_returns=market_returns, turnover_denom="portfolio_value", **handed
    )
    ours = test.stats[["sharpe", "total_return", "max_drawdown", "exposure"]].tolist()
    assert stats[
        ["Sharpe ratio", "Cumulative returns", "Max drawdown", "Gross leverage"]
    ].tolist() == pytest.approx(ours)
    assert stats["Daily turnover"] == pytest.approx(test.stats["turnover"], rel=0.02)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_quantstats_finds_the_same_sharpe_ratio(tables):
    quantstats = pytest.importorskip("quantstats")
    test = backtest(*tables, limit=None)
    metrics = quantstats.reports.metrics(**test.to_quantstats(), display=False)
    assert float(metrics["Strategy"]["Sharpe"]) == pytest.approx(test.stats["sharpe"], abs=0.01)


def test_options_without_effect_are_told(tables):
    text = told(backtest(*tables, shortable="close > 5", impact=2, limit=None))
    assert "shortable has no effect" in text
    assert "no effect without --capital" in text
