import json

import pandas as pd
import pytest

from attention import InputError
from attention.readers import read_table
from tests.readers.samples import DAYS, assert_holds, prices, ranks, rows, said

KEYS = ["date", "ticker"]


def wide(frame, values):
    return frame.pivot(index="date", columns="ticker", values=values)


def joined(form):
    frame = wide(prices(), ["close", "volume"])
    return frame.set_axis([form.format(*names) for names in frame.columns], axis=1)


def through(medium, frame, tmp_path):
    """A frame as it is, or saved with its index in a file whose name says nothing."""
    if medium == "frame":
        return frame
    path = tmp_path / f"table.{medium}"
    getattr(frame, {"csv": "to_csv", "xlsx": "to_excel"}[medium])(path)
    return path


PRICE_SHAPES = {
    "closes, dates down": (wide(prices(), "close"), ["close"]),
    "closes, no names": (wide(prices(), "close").rename_axis(index=None, columns=None), ["close"]),
    "closes, dates across": (wide(prices(), "close").T, ["close"]),
    "returns, dates down": (wide(prices(), "ret"), ["ret"]),
    "returns, dates across": (wide(prices(), "ret").T.rename_axis(index=None), ["ret"]),
    "fields over tickers": (wide(prices(), ["ret", "close", "volume"]), ["ret", "close", "volume"]),
    "tickers over fields": (
        wide(prices(), ["ret", "close"]).swaplevel(axis=1).sort_index(axis=1),
        ["ret", "close"],
    ),
    "ticker.field": (joined("{1}.{0}"), ["close", "volume"]),
    "field_ticker": (joined("{0}_{1}"), ["close", "volume"]),
    "a field a row": (prices().melt(KEYS), ["ret", "close", "volume"]),
    "fields down, dates across": (
        prices().melt(KEYS).pivot(index=["ticker", "variable"], columns="date", values="value").reset_index(),
        ["ret", "close", "volume"],
    ),
    "unnamed keys": (prices().set_index(KEYS).rename_axis([None, None]), ["ret", "close", "volume"]),
    "melted": (wide(prices(), "ret").rename_axis(columns=None).reset_index().melt("date"), ["ret"]),
}


@pytest.mark.slow
@pytest.mark.parametrize("medium", ["frame", "csv", "xlsx"])
@pytest.mark.parametrize("shape", PRICE_SHAPES)
def test_prices_of_every_shape_give_the_same_rows(tmp_path, shape, medium):
    frame, names = PRICE_SHAPES[shape]
    assert_holds(read_table("prices", through(medium, frame, tmp_path)), prices()[KEYS + names])


ACROSS = ranks().pivot(index="date", columns="rank", values="ticker")
RANK_SHAPES = {
    "counts": ranks().drop(columns="rank").sample(frac=1, random_state=0),
    "order": ranks()[KEYS],
    "counts, dates down": wide(ranks(), "count"),
    "counts, dates across": wide(ranks(), "count").T,
    "ranks, dates down": wide(ranks(), "rank"),
    "ranks, dates across": wide(ranks(), "rank").T,
    "ranks across": ACROSS,
    "ranks across, from 0": ACROSS.set_axis(range(5), axis=1),
    "ranks across, in words": ACROSS.add_prefix("Rank "),
    "ranks down": ACROSS.T,
    "a list in a cell": ranks().groupby("date")["ticker"].agg(", ".join).to_frame("top"),
}


@pytest.mark.parametrize("medium", ["frame", "csv", "xlsx"])
@pytest.mark.parametrize("shape", RANK_SHAPES)
def test_lists_of_every_shape_give_the_same_ranks(tmp_path, shape, medium):
    assert_holds(read_table("ranks", through(medium, RANK_SHAPES[shape], tmp_path)), ranks()[[*KEYS, "rank"]])


@pytest.mark.parametrize("name", ["{}.csv", "{}_daily.csv", "prices_{}_2021.csv", "{}/history.csv"])
def test_one_file_a_ticker(write, tmp_path, name):
    for ticker, own in prices().groupby("ticker"):
        write(own.drop(columns="ticker").to_csv(index=False), name.format(ticker))
    assert_holds(read_table("prices", tmp_path), prices())


@pytest.mark.parametrize(
    "name",
    ["%Y-%m-%d.txt", "top_%Y%m%d.txt", "%d.%m.%Y.txt", "%Y/%m/%d.txt", "%Y-%m-%d/list.txt", "%d %b %Y.txt"],
)
def test_one_file_a_day_whose_order_is_its_rank(write, tmp_path, name):
    for day, own in ranks().groupby("date"):
        write("\n".join(own["ticker"]), day.strftime(name))
    assert_holds(read_table("ranks", tmp_path), ranks()[[*KEYS, "rank"]])


@pytest.mark.parametrize(
    ("name", "ticker"),
    [
        ("F.csv", "F"),
        ("tsla.csv", "TSLA"),
        ("ALL.csv", "ALL"),
        ("BRK-B.csv", "BRK.B"),
        ("brk-b.us.txt", "BRK.B"),
        ("low_us_d.csv", "LOW"),
        ("daily_adjusted_IBM.csv", "IBM"),
        ("AAPL (1).csv", "AAPL"),
        ("AAPL_2020-01-01_2021-01-01.csv", "AAPL"),
        ("SH#600519.txt", "600519"),
        ("sz.000001.csv", "000001"),
        ("005930_가나전자.csv", "005930"),
        *(
            (name, None)
            for name in ("prices.csv", "data (2).csv", "export.csv", "mystery.csv", "x.csv", "2021.csv")
        ),
        *((name, None) for name in ("Acme Stock Price History.csv", "HistoricalData_1709584921.csv")),
    ],
)
def test_a_ticker_is_taken_only_from_a_name_that_is_one(read, name, ticker):
    content = "Date,Close\n2021-03-04,10"
    if ticker:
        assert rows(read("prices", content, name), "ticker") == [(ticker,)]
    else:
        with pytest.raises(InputError, match=r"no ticker column.*--ticker"):
            read("prices", content, name)
    assert rows(read("prices", content, name, ticker="zz"), "ticker") == [("ZZ",)]


def test_a_date_that_is_nowhere_asks_for_the_flag(read):
    with pytest.raises(InputError, match=r"no date column.*--date"):
        read("ranks", "Exported 2021-03-09\n\nticker,rank\nA,1")
    assert rows(read("ranks", "Top of 4 March 2021\n\nticker,rank\nA,1"), "date") == [("2021-03-04",)]
    with pytest.raises(InputError, match="--date must be a date"):
        read("ranks", "ticker,rank\nA,1", date="03/04/2021")


def test_the_date_flag_yields_to_the_names_of_several_files(write, tmp_path):
    for name in ("2021-03-04.csv", "today.csv"):
        write("ticker,rank\nA,1", name)
    assert rows(read_table("ranks", tmp_path, {"date": "2021-03-05"}), "date") == [
        ("2021-03-04",),
        ("2021-03-05",),
    ]


def test_wide_files_of_different_fields_join_by_key(write, tmp_path):
    for name, file in (("ret", "returns.csv"), ("close", "prices.csv"), ("volume", "volume.csv")):
        write(wide(prices(), name).to_csv(), file)
    reading = read_table("prices", tmp_path)
    assert_holds(reading, prices())
    assert "has_ret" not in reading.table.column_names
    assert not said(reading, "Duplicate")


def test_wide_cells_that_could_be_anything_ask_for_the_flag():
    with pytest.raises(InputError, match="--cells"):
        read_table("prices", wide(prices(), "volume"))
    assert_holds(
        read_table("prices", wide(prices(), "volume"), {"cells": "volume"}), prices()[[*KEYS, "volume"]]
    )


def test_tickers_that_are_also_headers_stay_tickers():
    names = [
        "LOW",
        "OPEN",
        "PX",
        "SYM",
        "DAY",
        "TIME",
        "ID",
        "RF",
        *(f"T{a}{b}" for a in "ABCD" for b in "VWXYZ"),
    ]
    frame = pd.DataFrame({name: wide(prices(), "ret")["AAA"] for name in names})
    for data in (frame, frame.rename_axis(None)):
        assert set(read_table("prices", data).to_frame()["ticker"]) == set(names)


def test_a_bad_cell_of_a_wide_file_is_reported_where_it_is(read):
    with pytest.raises(InputError, match=r"table.csv, row 3, column BB: '1x' is not a number"):
        read("prices", "date,AA,BB,CC\n2021-03-04,10,20,30\n2021-03-05,11,1x,31\n2021-03-08,12,22,32")


def test_counts_give_competition_ranks_and_zero_is_unranked(read):
    reading = read("ranks", "ticker,total,3/15/21,3/16/21,note\nA,1,9,0,x\nB,2,5,1,y\nC,3,5,,z\nD,4,2,70,w")
    assert rows(reading, "date", "rank", "ticker") == [
        *(("2021-03-15", rank, ticker) for rank, ticker in zip([1, 2, 2, 4], "ABCD", strict=True)),
        *(("2021-03-16", 1, "D"), ("2021-03-16", 2, "B")),
    ]


def test_a_gap_in_a_list_stays_a_gap(read):
    reading = read("ranks", "날짜,1위,2위,3위,4위\n2021. 3. 4.,가나,,-,다라")
    assert rows(reading, "rank", "ticker") == [(1, "가나"), (4, "다라")]


def test_mean_ranks_of_ties_become_competition_ranks():
    frame = pd.DataFrame({"date": DAYS[0], "ticker": list("ABCDEF"), "rank": [1, 2.5, 2.5, 5, 5, 5]})
    assert rows(read_table("ranks", frame), "rank") == [(1,), (2,), (2,), (4,), (4,), (4,)]


@pytest.mark.parametrize(
    ("frame", "why"),
    [
        (ranks()[KEYS].sort_values(KEYS), "in the order of their tickers"),
        (ranks()[KEYS].sort_values("ticker"), "not together"),
        (ranks()[KEYS].assign(buzz=[3, 9, 1, 7, 5] * 9), "column buzz"),
    ],
)
def test_an_order_that_means_nothing_is_not_a_rank(frame, why):
    with pytest.raises(InputError, match=f"no rank column.*{why}.*--in-order"):
        read_table("ranks", frame)
    assert len(read_table("ranks", frame, {"in_order": True})) == 45


def page(number, entries):
    return json.dumps({"count": 6, "pages": 3, "current_page": number, "results": entries})


def test_the_pages_of_a_reply_make_one_list(write, tmp_path):
    write(page(2, [{"ticker": "B"}, {"ticker": "C"}]), "a.json")
    write(page(1, [{"ticker": "Z"}, {"ticker": "B"}]), "b.json")
    reading = read_table("ranks", tmp_path, {"date": "2021-03-04"})
    assert rows(reading, "rank", "ticker") == [(1, "Z"), (2, "B"), (4, "C")]
    assert said(reading, "on two pages")
    assert said(reading, "Only 2 of the 3 pages")
    assert said(
        read_table("ranks", tmp_path / "a.json", {"date": "2021-03-04"}), "lacks page 1", warning=True
    )


def test_counts_on_several_pages_are_ranked_together(write, tmp_path):
    write("ticker,mentions\nA,9\nB,7", "2021-03-04_page1.csv")
    write("ticker,mentions\nC,7\nD,1", "2021-03-04_page2.csv")
    assert rows(read_table("ranks", tmp_path), "ticker", "rank") == [("A", 1), ("B", 2), ("C", 2), ("D", 4)]


@pytest.mark.parametrize(
    "reply",
    [
        {"2021-03-04": ["B", "A"]},
        {"2021-03-04": {"A": 4, "B": 90}},
        {"date": "2021-03-04", "tickers": ["B", "A"]},
        [{"date": "2021-03-04", "top": [{"symbol": "B"}, {"symbol": "A"}]}],
        {
            "code": 200,
            "data": {"date": "20210304", "list": [{"name": "B", "rank": 1}, {"name": "A", "rank": 2}]},
        },
    ],
)
def test_lists_are_found_wherever_a_reply_nests_them(read, reply):
    found = rows(read("ranks", json.dumps(reply), "reply.json"), "date", "rank", "ticker")
    assert found == [("2021-03-04", 1, "B"), ("2021-03-04", 2, "A")]


def test_a_file_without_a_header_is_read_by_position(read):
    content = prices().to_csv(index=False, header=False)
    with pytest.raises(InputError, match=r"no header row.*--column ret=NUMBER"):
        read("prices", content)
    assert_holds(read("prices", content, columns={"ret": "3", "close": "4", "volume": "5"}), prices())
    listed = ranks().drop(columns="count")
    assert_holds(read("ranks", listed.to_csv(index=False, header=False)), listed)


def test_sources_stay_apart_and_rival_lists_are_noticed(write, tmp_path):
    both = pd.concat(
        [ranks().assign(portal="one"), ranks().assign(portal="two", rank=lambda f: 6 - f["rank"])]
    )
    assert_holds(read_table("ranks", both), both.rename(columns={"portal": "source"}))
    assert set(read_table("ranks", ranks(), source="mine").to_frame()["source"]) == {"mine"}
    assert said(read_table("ranks", both, source="mine"), "source column", warning=True)
    for name in "AB":
        write(f"date,ticker,rank\n2021-03-04,{name},1", f"{name}.csv")
    assert said(read_table("ranks", tmp_path), "different stocks first", warning=True)
