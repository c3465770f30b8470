"""Returns from adjusted closes, where the vendor rescales a stock's past between two downloads."""

import numpy as np
import pandas as pd
import pytest

from attention import AttentionWarning, Store
from attention.panel.market import ScannedMarket
from attention.panel.rules import MarketOptions
from tests.store.comparing import assert_from_scratch

STOCK = "S0002"


@pytest.fixture
def adjusted(prices):
    return prices[["date", "ticker", "close"]].rename(columns={"close": "adj_close"})


def download(frame, first, last, scale=1.0, columns=("adj_close",)):
    rows = frame[frame["date"].between(first, last)].copy()
    rows.loc[rows["ticker"] == STOCK, list(columns)] *= scale
    return rows


def returns(store):
    """The stock's returns as a study sees them, which SQL must show too."""
    market = ScannedMarket(store.snapshot().prices)
    block = market.block(0, len(market.days), ["ret"])
    found = block.values["ret"][1:, market.tickers.index(STOCK)]
    np.testing.assert_array_equal(
        found, store.sql("from prices where ticker = ? order by date", [STOCK])["ret"][1:]
    )
    return found


def true_returns(prices):
    return prices["ret"][prices["ticker"] == STOCK].to_numpy()[1:].copy()


@pytest.mark.slow
@pytest.mark.parametrize("scale", [0.5, 10, 0.99])
@pytest.mark.parametrize("overlap", [1, 5])
def test_an_overlap_keeps_the_return_true_in_either_order(tmp_path, adjusted, prices, days, scale, overlap):
    downloads = download(adjusted, days[0], days[24]), download(adjusted, days[25 - overlap], days[-1], scale)
    for name, order in {"forward": downloads, "backward": downloads[::-1]}.items():
        store = Store(tmp_path / name)
        for rows in (*order, order[-1]):
            store.load_prices(rows)
        np.testing.assert_allclose(returns(store), true_returns(prices), atol=1e-12)


@pytest.mark.slow
def test_a_rolling_window_survives_two_splits(store, adjusted, prices, days):
    store.load_prices(download(adjusted, days[0], days[20]))
    for night in range(21, 31):
        store.load_prices(
            download(adjusted, days[night - 4], days[night], 0.5 ** ((night > 22) + (night > 24)))
        )
    np.testing.assert_allclose(returns(store), true_returns(prices)[:30], atol=1e-12)


def test_a_close_that_the_vendor_adjusts_is_mended_too(store, prices, days):
    closes = prices[["date", "ticker", "close"]]
    store.load_prices(download(closes, days[0], days[24], columns=["close"]))
    store.load_prices(download(closes, days[22], days[-1], 0.25, columns=["close"]))
    np.testing.assert_allclose(returns(store), true_returns(prices), atol=1e-12)


@pytest.mark.slow
def test_without_an_overlap_a_split_leaves_the_return_missing_until_a_file_settles_it(
    store, adjusted, prices, ranks, days
):
    store.update(download(adjusted, days[0], days[24]), ranks)
    with pytest.warns(AttentionWarning, match="left missing"):
        store.update(download(adjusted, days[25], days[-1], 0.5))
    expected = true_returns(prices)
    expected[24] = np.nan
    np.testing.assert_allclose(returns(store), expected, atol=1e-12)
    assert store.status().findings.query("kind == 'withheld return'")["ticker"].tolist() == [STOCK]
    store.load_prices(download(adjusted, days[23], days[26], 0.5))
    np.testing.assert_allclose(returns(store), true_returns(prices), atol=1e-12)


@pytest.mark.slow
def test_a_real_crash_is_refitted_once_a_file_bears_it_out(store, adjusted, ranks, days):
    whole = pd.concat([download(adjusted, days[0], days[24]), download(adjusted, days[25], days[-1], 0.5)])
    with pytest.warns(AttentionWarning, match="left missing"):
        store.update([whole[whole["date"] < days[25]], whole[whole["date"] >= days[25]]], ranks)
    update = store.update(whole)
    assert update.loads["prices"].changed == 0
    assert_from_scratch(update, whole, ranks)


def test_a_crash_that_the_market_value_confirms_is_kept(store, adjusted, prices, days):
    both = adjusted.assign(market_cap=prices["market_cap"])
    store.load_prices(download(both, days[0], days[24]))
    with pytest.warns(AttentionWarning, match="The return was kept"):
        store.load_prices(download(both, days[25], days[-1], 0.4, ("adj_close", "market_cap")))
    assert returns(store)[24] == pytest.approx(0.4 * (1 + true_returns(prices)[24]) - 1)


@pytest.mark.slow
@pytest.mark.parametrize("error", [0.98, 1.3, 10])
@pytest.mark.parametrize("day", [20, 49])
@pytest.mark.filterwarnings("ignore::attention.AttentionWarning")
def test_a_corrected_price_is_no_readjustment(store, adjusted, prices, days, error, day):
    wrong = adjusted.copy()
    wrong.loc[(wrong["date"] == days[day]) & (wrong["ticker"] == STOCK), "adj_close"] *= error
    store.load_prices(wrong)
    store.load_prices(download(adjusted, days[day], days[day]))
    np.testing.assert_allclose(returns(store), true_returns(prices), atol=1e-12)


def halted(rows, days, form):
    """The stock does not trade on ``days``: it has no rows, blank rows, or flat rows with no volume."""
    own = (rows["ticker"] == STOCK) & rows["date"].isin(days)
    if form == "no rows":
        return rows[~own]
    before = rows["adj_close"][(rows["ticker"] == STOCK) & (rows["date"] < days[0])].iloc[-1]
    return rows.assign(
        adj_close=rows["adj_close"].mask(own, before if form == "flat rows" else np.nan),
        volume=np.where(own, 0.0, 1000.0),
    )


def return_on(store, day):
    market = ScannedMarket(store.snapshot().prices).under(MarketOptions())
    place = list(market.days).index(day.to_datetime64())
    block = market.block(place, place + 1, ["ret"])
    found = block.values["ret"][0, list(block.codes).index(market.tickers.index(STOCK))]
    shown = store.sql("select ret from prices where ticker = ? and date = ?", [STOCK, day])["ret"].item()
    np.testing.assert_allclose(shown, found, rtol=1e-12)
    return found


def true_move(adjusted, first, last):
    closes = adjusted[adjusted["ticker"] == STOCK].set_index("date")["adj_close"]
    return closes[last] / closes[first] - 1


@pytest.mark.slow
@pytest.mark.parametrize("form", ["no rows", "blank rows", "flat rows"])
@pytest.mark.filterwarnings("ignore::attention.AttentionWarning")
def test_the_move_across_a_halt_survives_separate_loads(store, adjusted, days, form):
    rows = halted(adjusted, days[5:40], form)
    store.load_prices(download(rows, days[0], days[39]))
    store.load_prices(download(rows, days[40], days[-1], 1.5))
    assert return_on(store, days[40]) == pytest.approx(1.5 * (1 + true_move(adjusted, days[4], days[40])) - 1)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["no rows", "blank rows"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_split_during_a_halt_is_no_return(store, adjusted, days, form, order):
    rows = halted(adjusted, days[5:40], form)
    first, second = [download(rows, days[0], days[20]), download(rows, days[21], days[-1], 0.1)][::order]
    store.load_prices(first)
    with pytest.warns(AttentionWarning, match=f"left missing: {STOCK} on {days[40]:%Y-%m-%d}"):
        store.load_prices(second)
    assert np.isnan(return_on(store, days[40]))
    store.load_prices(download(rows, days[3], days[-1], 0.1))
    assert return_on(store, days[40]) == pytest.approx(true_move(adjusted, days[4], days[40]))


def test_a_split_between_two_halted_rows_keeps_the_move_at_the_reopening(store, adjusted, days):
    rows = halted(adjusted, days[20:30], "flat rows")
    store.load_prices(download(rows, days[0], days[25]))
    store.load_prices(download(rows, days[23], days[-1], 0.2))
    assert return_on(store, days[30]) == pytest.approx(true_move(adjusted, days[19], days[30]))


def test_a_stray_date_does_not_hide_a_readjustment(store, adjusted, days):
    saturday = pd.DataFrame({"date": [days[24] + pd.Timedelta(days=1)], "ticker": "COIN", "adj_close": 5.0})
    store.load_prices(pd.concat([download(adjusted, days[0], days[27]), saturday]))
    store.load_prices(download(adjusted, days[25], days[-1], 0.5))
    assert return_on(store, days[25]) == pytest.approx(true_move(adjusted, days[24], days[25]))


@pytest.mark.parametrize(("absent", "seams"), [(60, 1), (61, 0)])
@pytest.mark.filterwarnings("ignore::attention.AttentionWarning")
def test_prices_too_far_apart_for_a_return_make_no_seam(store, absent, seams):
    days = pd.bdate_range("2021-01-04", periods=absent + 2)
    other = pd.DataFrame({"date": days, "ticker": "OTHER", "adj_close": 10.0})
    store.load_prices(pd.concat([other, other[:1].assign(ticker=STOCK)]))
    result = store.load_prices(other[-1:].assign(ticker=STOCK, adj_close=2.0))
    assert len(store.sql("from seams")) == len(result.notices) == seams
