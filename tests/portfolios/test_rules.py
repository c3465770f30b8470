"""Each market's taxes, bans and price limits, on made-up prices."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import attention
from attention.portfolios.rules.limit_prices import limit_prices
from attention.portfolios.rules.rulebook import built_in, look_up
from tests.portfolios.markets import backtest, market, told

BOOKS = built_in()


def dated(first, stocks=12, days=20, board="KOSDAQ"):
    prices, ranks = market(stocks, days, volatility=0.01)
    dates = dict(zip(prices["date"].unique(), pd.bdate_range(first, periods=days), strict=True))
    prices, ranks = (table.assign(date=table["date"].map(dates)) for table in (prices, ranks))
    return prices.assign(board=board), ranks


def one_order(rules, date, ticker, base, opened, side="long", **columns):
    """The backtest of one order, in a stock that opens at a price and trades a little away from its limit."""
    days = pd.bdate_range(end=date, periods=3).append(pd.bdate_range(date, periods=3)[1:])
    price = np.array([base, base, opened, opened, opened], dtype=float)
    own = pd.DataFrame({"date": days, "ticker": ticker, "open": price, "close": price, **columns})
    own["ret"] = own["close"].pct_change().round(4)
    other = "9" * len(ticker)
    prices = pd.concat([own, own.assign(ticker=other, open=50.0, close=50.0, ret=0.0)])
    ranks = pd.DataFrame({"date": days[1], "ticker": [ticker, other], "rank": [1, 2]})
    return backtest(prices, ranks, rules=rules, side=side, hedge=None, cost_bps=0)


def test_every_rule_names_its_source_and_every_market_its_dates():
    assert set(BOOKS) == {"XKRX", "XSHG", "XTAI", "XTKS", "XNYS"}
    for book in BOOKS.values():
        assert 2000 < book.start.year < book.checked.year < 2100
        assert all(rule.source for rule in [*book.tax, *book.ban, *book.limit, *book.ticks])


@pytest.mark.parametrize(
    ("rules", "date", "ticker", "board", "buy", "sell"),
    [
        ("XKRX", "2008-03-04", "005930", "KOSPI", 0, 30),
        ("XKRX", "2019-05-28", "005930", "KONEX", 0, 30),
        ("XKRX", "2019-05-29", "005930", "KOSDAQ GLOBAL", 0, 25),
        ("krx", "2022-03-04", "005930", "KOSPI", 0, 23),
        ("XKRX", "2024-03-05", "005930", "코스닥", 0, 18),
        ("XKRX", "2024-03-05", "005930", "KONEX", 0, 10),
        ("XKRX", "2025-03-05", "005930", "KOSPI", 0, 15),
        ("XSHG", "2008-05-06", "600519", "", 10, 10),
        ("XSHE", "2024-03-05", "300750", "", 0, 5),
        ("XTAI", "2020-03-05", "2330", "", 0, 30),
    ],
)
def test_a_purchase_and_the_next_days_sale_pay_the_tax_of_their_day(rules, date, ticker, board, buy, sell):
    test = one_order(rules, date, ticker, 100, 100, board=board)
    daily = test.to_frame()
    assert (1e4 * daily["tax"] / daily["turnover"]).tolist() == pytest.approx([buy, sell])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rules", "date", "ticker", "base", "limit_price", "inside", "columns"),
    [
        ("XKRX", "2016-03-04", "005930", 9_940, 12_900, 12_850, {"board": "KOSDAQ"}),
        ("XKRX", "2016-03-04", "005930", 9_940, 6_960, 6_970, {"board": "KOSDAQ"}),
        ("XKRX", "2015-06-12", "005930", 9_940, 11_400, 11_350, {"board": "KOSPI"}),
        ("XKRX", "2025-06-12", "005930", 9_940, 11_430, 11_420, {"board": "KONEX"}),
        ("XKRX", "2025-06-12", "005930", 13, 16, 15, {"board": "KOSPI"}),
        ("XKRX", "2016-03-04", "005930", 9_941.7, 12_850.3, 12_700.1, {"board": "KOSPI"}),
        ("XSHG", "2020-08-21", "300750", 20.0, 22.0, 21.5, {}),
        ("XSHG", "2020-08-24", "300750", 20.0, 24.0, 22.0, {}),
        ("XSHG", "2024-03-05", "600001", 1.09, 1.14, 1.13, {"name": "*ST Example"}),
        ("XSHG", "2024-03-05", "600001", 10.0, 11.0, 10.8, {"name": "ST only in later years"}),
        ("XSHG", "2024-03-05", "920001", 10.0, 13.0, 12.0, {}),
        ("XTAI", "2020-03-05", "2330", 46.55, 51.2, 51.1, {}),
        ("XTAI", "2014-03-05", "2330", 104.5, 97.2, 97.3, {}),
        ("XTKS", "2020-03-05", "7203", 999, 1_149, 1_130, {}),
        ("XTKS", "2020-03-05", "7203", 1_000, 1_300, 1_150, {}),
        ("XTKS", "2020-03-05", "7203", 20, 50, 45, {}),
    ],
)
def test_an_open_at_the_limit_price_is_locked_and_one_inside_it_is_not(
    rules, date, ticker, base, limit_price, inside, columns
):
    side, lock = ("long", "locked up") if limit_price > base else ("short", "locked down")
    locked, free = (one_order(rules, date, ticker, base, at, side, **columns) for at in (limit_price, inside))
    assert locked.blocked["reason"].tolist() == [lock]
    assert free.blocked.empty


@given(st.integers(1, 2_000_000), st.sampled_from([15, 30]))
def test_korean_limit_prices_match_the_exchanges_steps_in_whole_numbers(price, percent):
    ticks = BOOKS["XKRX"].ticks[-1]

    def tick(at):
        return int(look_up(ticks.table, np.array(at)))

    base = price - price % tick(price)
    width = base * percent // 100 // tick(base) * tick(base)
    found = limit_prices(np.array([float(base)]), np.array([percent / 100]), ticks)
    assert np.ravel(found).tolist() == [base - width, base + width - (base + width) % tick(base + width)]


@pytest.mark.parametrize(
    ("first", "last"),
    [("2008-10-01", "2009-05-29"), ("2011-08-10", "2011-11-09"), ("2020-03-16", "2025-03-28")],
)
def test_no_short_is_opened_from_the_first_to_the_last_day_of_a_ban(first, last):
    for edge, is_start in ((pd.Timestamp(first), True), (pd.Timestamp(last), False)):
        test = backtest(*dated(edge - pd.offsets.BDay(5), days=10), side="short", rules="XKRX")
        opened = test.trades.query("weight < 0")["date"]
        assert (opened.max() if is_start else opened.min()) == edge + pd.offsets.BDay(-1 if is_start else 1)


def test_a_period_that_is_all_banned_gives_a_result_and_says_so():
    test = backtest(*dated("2024-03-04"), side="short", rules="XKRX")
    assert test.trades.empty
    assert (test.returns == 0).all()
    assert "No short sale was allowed" in test.summary()


def test_the_partial_ban_spares_the_members_or_else_the_largest():
    prices, ranks = dated("2022-03-07", stocks=320, days=6)
    members = ranks["ticker"].unique()[::2]
    stocks = pd.DataFrame({"ticker": members, "index_member": True})
    marked = backtest(prices, ranks, stocks=stocks, side="short", rules="XKRX")
    assert set(marked.trades["ticker"]) <= set(members)
    assert set(marked.blocked["ticker"]).isdisjoint(members)
    assert "Nothing marks them" not in told(marked)
    guessed = backtest(prices, ranks, side="short", rules="XKRX")
    place = prices.pivot(index="date", columns="ticker", values="market_cap").rank(axis=1, ascending=False)
    shorts, stopped = (
        place.shift().stack()[zip(rows["date"], rows["ticker"], strict=True)]
        for rows in (guessed.trades.query("weight < 0"), guessed.blocked)
    )
    assert shorts.max() <= 150 < stopped.min()
    assert "the largest 200 of KOSPI and 150 of KOSDAQ stand in" in told(guessed)


def test_a_ban_stops_a_hedge_in_one_ticker_which_pays_no_tax_as_a_fund():
    prices, ranks = dated("2025-03-24", days=10)
    prices["board"] = prices["board"].mask(prices["ticker"] == "S011X")
    test = backtest(prices, ranks[ranks["ticker"] != "S011X"], rules="XKRX", hedge="S011X", cost_bps=0)
    daily = test.to_frame()
    assert daily.index[daily["hedge_weight"] < 0][0] == pd.Timestamp("2025-03-31")
    assert not daily["hedge_cost"].any()
    assert "On 4 of the 9 days the hedge was off" in told(test)
    assert "market hedge is a short position on paper" in told(backtest(prices, ranks, rules="XKRX"))


@pytest.mark.slow
def test_without_rules_a_known_exchange_says_how_much_they_would_change():
    tables = dated("2025-03-17")
    plain, ruled = (backtest(*tables, side="short", exchange="XKRX", rules=each) for each in (None, "XKRX"))
    assert f"would be {ruled.returns.mean():+.3%} a day instead of {plain.returns.mean():+.3%}" in told(plain)
    assert "tax" not in plain.to_frame()
    for options in ({"exchange": "XKRX", "rules": "none"}, {"exchange": "XNYS"}, {}):
        assert "not applied" not in told(backtest(*tables, side="short", **options))


@pytest.mark.parametrize(
    ("first", "board", "words"),
    [
        ("2040-01-02", "KOSPI", "were checked up to"),
        ("2007-12-20", "KOSPI", "begin on 2008-01-01"),
        ("2024-03-04", "other", "board is not known, and is taken to be KOSPI"),
    ],
)
def test_what_the_rules_do_not_cover_gets_a_warning(first, board, words):
    with pytest.warns(attention.AttentionWarning, match=words):
        attention.backtest(*dated(first, days=12, board=board), rules="XKRX", hedge=None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[a", "cannot be read"),
        ("", "rules of no market"),
        ("[a]\n[b]", "Keep one market"),
        ("tax = 3", "must be a table"),
        ("[a]\ntax = [{ sell = 3 }]", "tax number 1 has no field 'sell'"),
        ("[a]\ntax = [{}]", "lacks the field sell_bps"),
        ("[a]\ntax = [{ sell_bps = -3 }]", "sell_bps must be a number of at least 0"),
        ("[a]\nban = [{ start = '2020-01-01' }]", "start must be a date without quotes"),
        ("[a]\nban = [{ start = 2021-01-01, end = 2020-01-01 }]", "ends before it starts"),
        ("[a]\nban = [{ boards = ['x'] }]", "board 'x', which is not under boards"),
        ("[a]\nban = [{ only = 'x' }]", "group 'x', which is not under groups"),
        ("[a]\nlimit = [{ fraction = 10 }]", "0.1 is 10%"),
        ("[a]\nticks = [{ table = [[5, 1]] }]", "ascend from 0"),
    ],
)
def test_a_bad_file_of_rules_gets_a_message_that_names_the_place(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(attention.InputError, match=f"mine.toml.*{message}"):
        backtest(*dated("2024-03-04", days=5), rules=tmp_path / "mine.toml")


def test_an_exchange_without_rules_lists_those_that_have_some():
    with pytest.raises(attention.InputError, match=r"XKRX \(Korea\).*got 'XLON'"):
        backtest(*dated("2024-03-04", days=5), rules="XLON")


@pytest.mark.slow
def test_chinas_rules_find_the_locks_that_the_real_returns_show(shared):
    tables = [shared / "data" / "cn_hot" / f"{name}.parquet" for name in ("prices", "ranks")]
    found, stated = (backtest(*tables, rules=rules, start="2025-10").blocked for rules in (None, "XSHG"))
    pd.testing.assert_frame_equal(found[["date", "ticker", "reason"]], stated[["date", "ticker", "reason"]])
