import json

import numpy as np
import pandas as pd
import pytest

import attention
from attention import InputError, read_table
from tests.readers.samples import assert_holds, rows, said
from tests.readers.timed_samples import CLOSES, SESSIONS, ZONE, last_snapshots, session_of, snapshots

NYSE = {"exchange": "XNYS"}
SAMPLE = snapshots()[:150]


def listed(reading):
    return " ".join(
        f"{day[-2:]}:{rank}{ticker}" for day, rank, ticker in rows(reading, "date", "rank", "ticker")
    )


def as_archive(frame):
    lists = frame.groupby("time")
    return json.dumps(
        [{"ts": time.isoformat(), "data": own[["rank", "ticker"]].to_dict("records")} for time, own in lists]
    )


def local(frame):
    return frame["time"].dt.tz_convert(ZONE)


SHAPES = {
    "long": lambda frame: frame.to_csv(index=False),
    "shuffled": lambda frame: frame.sample(frac=1, random_state=0).to_csv(),
    "in order": lambda frame: frame.drop(columns="rank").to_csv(index=False),
    "counts": lambda frame: (
        frame.assign(mentions=900 - frame["rank"]).drop(columns="rank").to_csv(index=False)
    ),
    "a stamp a row": lambda frame: frame.assign(
        time=frame["time"] - pd.to_timedelta(6 - frame["rank"], "s")
    ).to_csv(index=False),
    "date and time": lambda frame: frame.assign(
        date=local(frame).dt.date, time=local(frame).dt.strftime("%H:%M")
    ).to_csv(index=False),
    "ranks across": lambda frame: frame.pivot(index="time", columns="rank", values="ticker").to_csv(),
    "tickers across": lambda frame: frame.pivot(index="time", columns="ticker", values="rank").to_csv(),
    "archive": as_archive,
}


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_each_day_takes_the_last_snapshot_before_its_close(read, shape):
    assert_holds(read("ranks", SHAPES[shape](SAMPLE), **NYSE), last_snapshots(SAMPLE))


def test_without_a_close_each_date_takes_its_last_snapshot_with_a_warning():
    reading = read_table("ranks", SAMPLE)
    dated = SAMPLE.assign(date=SAMPLE["time"].dt.date)
    assert_holds(reading, dated.groupby("date").tail(5)[["date", "ticker", "rank"]])
    assert said(reading, "may then know what happened after the close", warning=True)
    assert said(reading, "left unused: 115")


def test_daily_lists_keep_their_dates_though_the_close_is_known():
    frame = {"date": pd.to_datetime(["2021-03-05", "2021-03-06"], utc=True), "ticker": ["A", "B"], "rank": 1}
    reading = read_table("ranks", frame, NYSE)
    assert (listed(reading), reading.notices) == ("05:1A 06:1B", ())


def test_the_name_of_a_file_gives_its_time(write, tmp_path):
    names = {"top_2021-03-01_1500": "A", "top_20210301T2101Z": "B", "2021-03-03/1000": "C", "1614816000": "D"}
    for name, ticker in (names | {"2021-03-06 00-00-00": "E"}).items():
        write(f"rank,ticker\n1,{ticker}", f"{name}.csv")
    assert listed(read_table("ranks", tmp_path, NYSE)) == "01:1A 02:1B 03:1C 04:1D 08:1E"


def test_pages_fetched_one_after_another_are_one_snapshot(write, tmp_path):
    pages = {"150000_page1": "XY", "150500_page1": "AB", "150502_page2": "BC"}
    for name, tickers in pages.items():
        write("\n".join(["ticker", *tickers]), f"2021-03-01T{name}.csv")
    assert listed(read_table("ranks", tmp_path, NYSE)) == "01:1A 01:2B 01:4C"


def test_two_lists_at_one_time_need_a_source(read):
    content = "time,rank,ticker\n" + "".join(
        f"2021-03-01 10:00,{row}\n" for row in ("1,A", "2,B", "1,B", "2,A")
    )
    with pytest.raises(InputError, match=r"conflicting duplicate rows.*add a source column"):
        read("ranks", content)


def test_robintrack_gives_each_stock_its_last_reading_and_is_in_utc(write, tmp_path):
    write(
        "timestamp,users_holding\n2020-03-02 14:45:10,10\n2020-03-02 20:45:10,30\n2020-03-02 21:45:10,99",
        "GME.csv",
    )
    write("timestamp,users_holding\n2020-03-02 17:41:00,20", "AMC.csv")
    for options in (NYSE, {"close_time": "16:00", "timezone": ZONE}):
        assert rows(read_table("ranks", tmp_path, options), "date", "ticker", "count") == [
            ("2020-03-02", "AMC", 20),
            ("2020-03-02", "GME", 30),
            ("2020-03-03", "GME", 99),
        ]


def test_counts_of_hours_are_added_up_and_an_hour_that_ends_after_the_close_waits(read):
    content = "time,ticker,mentions\n" + "".join(
        f"2021-03-01 {hour}:30,A,{2**hour}\n" for hour in (13, 14, 15)
    )
    assert rows(read("ranks", content, rows="periods", **NYSE), "date", "count") == [
        ("2021-03-01", 2**13 + 2**14),
        ("2021-03-02", 2**15),
    ]


@pytest.mark.slow
def test_hourly_snapshots_by_company_name_give_the_study_of_the_tidy_lists_at_the_close(cli, tmp_path):
    market = attention.simulate_market(60, len(SESSIONS), top=12, churn=0, seed=1)
    on_sessions = dict(zip(market.prices["date"].unique(), SESSIONS, strict=True))
    prices, tidy = (each.assign(date=each["date"].map(on_sessions)) for each in (market.prices, market.ranks))
    stocks = prices["ticker"].unique()
    names = {
        ticker: f"Firm {''.join(chr(97 + int(d)) for d in f'{at:02d}')}x" for at, ticker in enumerate(stocks)
    }
    rng, pieces = np.random.default_rng(0), []
    for hour in pd.date_range(CLOSES[0] - pd.Timedelta("9h"), CLOSES[-1], freq="h"):
        noise = pd.DataFrame({"ticker": rng.permutation(stocks)[:12], "rank": range(1, 13)})
        own = tidy[tidy["date"] == session_of([hour])[0]] if hour in CLOSES else noise
        pieces.append(own[["ticker", "rank"]].assign(scraped_at=hour.tz_convert("UTC")))
    hourly = pd.concat(pieces)
    hourly["company"] = "The " + hourly.pop("ticker").map(names) + ", Inc."
    hourly.to_csv(tmp_path / "hourly.csv", index=False)
    prices.assign(name=prices["ticker"].map(names) + " Incorporated Common Stock").to_csv(
        tmp_path / "p.csv", index=False
    )

    right = attention.run_study(tmp_path / "p.csv", tidy, top=12)
    found = attention.run_study(tmp_path / "p.csv", tmp_path / "hourly.csv", top=12, exchange="XNYS")
    pd.testing.assert_frame_equal(found.daily, right.daily, check_exact=True)
    assert {pd.Timestamp("2021-11-08"), pd.Timestamp("2021-11-26")} < set(found.daily["date"])
    files = ("--prices", tmp_path / "p.csv", "--ranks", tmp_path / "hourly.csv", "--top", 12, "--json")
    for command in (("study", "--quick"), ("update", "--store", tmp_path / "store")):
        assert json.loads(cli(*command, *files, "--exchange", "XNYS").out)["rho"] == pytest.approx(
            right.rho, rel=1e-12
        )


def test_counts_at_scattered_times_are_each_stock_s_own_readings(read):
    content = "time,ticker,count\n2021-03-01 10:03,A,5\n2021-03-01 11:17,B,7\n2021-03-01 15:40,A,9"
    assert rows(read("ranks", content, **NYSE), "ticker", "count") == [("A", 9), ("B", 7)]
    assert rows(read("ranks", content, rows="snapshots", **NYSE), "ticker", "count") == [("A", 9)]


def test_a_day_s_one_list_stays_whole_though_its_rows_were_written_hours_apart(read):
    content = "date,rank,ticker,updated_at\n2021-03-01,1,A,2021-03-01 14:00\n2021-03-01,2,B,2021-03-01 09:00"
    assert listed(read("ranks", content, **NYSE)) == "01:1A 01:2B"


def test_snapshots_and_posts_of_one_source_keep_their_own_days(write, tmp_path):
    write("time,rank,ticker\n2021-03-01 10:00,1,A\n2021-03-02 10:00,1,B", "lists.csv")
    write("time,text\n2021-03-02 11:00,buy $C\n2021-03-03 11:00,buy $D", "posts.csv")
    reading = read_table("ranks", tmp_path, NYSE)
    assert listed(reading) == "01:1A 02:1C 03:1D"
    assert said(reading, "has posts for that day: 1", warning=True)


def test_a_snapshot_at_midnight_whose_file_has_lost_its_time_is_still_a_snapshot(write, tmp_path):
    write("time,rank,ticker\n2021-03-01 10:00,1,A", "a.csv")
    write("time,rank,ticker\n2021-03-01,1,B", "b.csv")
    assert listed(read_table("ranks", tmp_path, NYSE)) == "01:1A"


@pytest.mark.slow
@pytest.mark.parametrize("columns", [["ticker", "rank"], ["ticker"]])
@pytest.mark.parametrize(("lost", "ranks"), [(0, "1 to 5"), (1, "6 to 10"), (None, None)])
def test_a_snapshot_that_lacks_a_page_keeps_the_gap_and_warns(write, columns, lost, ranks):
    whole = pd.DataFrame({"ticker": list("QWERTYUIOPASDFG"), "rank": range(1, 16)})
    pages = {page: whole[5 * page : 5 * page + 5] for page in range(3) if page != lost}
    files = [
        write(own[columns].to_csv(index=False), f"2021-03-01_1500_page{page + 1}.csv")
        for page, own in pages.items()
    ]
    reading = read_table("ranks", files, NYSE)
    assert_holds(reading, pd.concat(pages))
    assert said(reading, f"has no ranks {ranks}", warning=True) if ranks else not said(reading, "lacks pages")


@pytest.mark.parametrize("ranks", [[1, 2, 4, 7], [1, 1, 1, 1, 1, 6, 6], [3, 40, 41]])
def test_ties_and_scattered_gaps_are_no_lacking_page(ranks):
    frame = pd.DataFrame({"time": "2021-03-01 15:00", "ticker": list("ABCDEFG")[: len(ranks)], "rank": ranks})
    assert not said(read_table("ranks", frame, NYSE), "lacks pages")


@pytest.mark.parametrize("times", [["2021-03-01"] * 2, ["2021-03-01 15:00:00", "2021-03-01 15:00:03"]])
def test_lists_that_only_an_unknown_column_keeps_apart_are_warned_of(times):
    frame = pd.DataFrame({"time": np.repeat(times, 2), "ticker": list("ABCD"), "rank": [1, 2, 1, 2]})
    frame = frame.assign(mood=["up", "up", "down", "flat"], region=["US", "US", "GB", "GB"])
    assert said(read_table("ranks", frame, NYSE), "pass --column source=region", warning=True)
    apart = read_table("ranks", frame, NYSE | {"columns": {"source": "region"}})
    assert rows(apart, "source", "ticker", "rank").count(("US", "B", 2)) == 1
    assert not said(apart, "list of its own")
    assert not said(read_table("ranks", frame.drop(columns="region"), NYSE), "list of its own")


@pytest.mark.parametrize("header", ["run_at", "retrieved_at", "saved_at", "download_time"])
def test_the_time_at_which_a_list_was_fetched_dates_it(read, header):
    text = f"date,rank,ticker,{header}\n2021-03-01,1,A,2021-03-01 17:00\n"
    assert listed(read("ranks", text, **NYSE)) == "02:1A"


@pytest.mark.parametrize(
    ("header", "late", "early"),
    [
        ("hour", "amc", "bmo"),
        ("release_time", "post", "pre"),
        ("when", "After market close", "Before market open"),
        ("reportTime", "post-market", "pre-market"),
        ("Earnings Call Time", "After Market Close", "TAS"),
    ],
)
def test_calendars_of_earnings_give_the_time_under_many_headers(read, header, late, early):
    text = f"symbol,date,period,{header}\nA,2021-03-01,pre,{late}\nB,2021-03-01,post,{early}\n"
    assert rows(read("events", text, **NYSE), "ticker", "date") == [("A", "2021-03-02"), ("B", "2021-03-01")]


def test_a_zone_may_follow_an_hour_without_a_space(read):
    text = 'symbol,date\nA,"Mar 1, 2021, 5 PMEST"\nB,"Mar 1, 2021, 6 AMEST"\n'
    assert rows(read("events", text, **NYSE), "ticker", "date") == [("A", "2021-03-02"), ("B", "2021-03-01")]
