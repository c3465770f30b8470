"""A split is no loss, however the vendor's factors come."""

import numpy as np
import pandas as pd
import pytest

import attention
from attention.readers import read_table
from tests.panel.panels import market_of, wide
from tests.readers.samples import said

DAYS = pd.bdate_range("2024-03-04", periods=8)
TRUE = 50 * 1.01 ** np.arange(8)
BEFORE_SPLIT = np.array([2, 2, 2, 2, 1, 1, 1, 1.0])
ON_SPLIT = np.array([1, 1, 1, 1, 2, 1, 1, 1.0])
RAW = TRUE * BEFORE_SPLIT


def blank(values, *places):
    return np.where(np.isin(np.arange(8), places), np.nan, values)


COMPUSTAT = {"tic": "AAA", "prccd": RAW, "ajexdi": BEFORE_SPLIT}
J_QUANTS = {"Code": "11110", "C": RAW, "Vo": 5, "AdjFactor": 1 / ON_SPLIT}
PLAIN = {"ticker": "AAA", "close": RAW}
KNOWN_EACH_DAY = {
    "trfd begins late": COMPUSTAT | {"trfd": blank(1.2, 0, 1, 2, 3, 4, 5)},
    "CRSP without returns": {"PERMNO": 10001, "PRC": RAW, "CFACPR": BEFORE_SPLIT},
    "J-Quants": J_QUANTS,
    "a split ratio the other way up": PLAIN | {"split_ratio": 1 / ON_SPLIT},
    "a split that was applied": PLAIN | {"close": TRUE, "split_factor": ON_SPLIT},
}
KNOWN_TOGETHER = {
    "trfd has a hole": COMPUSTAT | {"trfd": blank(1.2, 3, 4, 5)},
    "ajexdi has a hole": COMPUSTAT | {"ajexdi": blank(BEFORE_SPLIT, 3, 4, 5), "trfd": 1.2},
    "blank adjusted closes": J_QUANTS | {"AdjC": np.nan},
    "adjusted closes saved day by day": J_QUANTS | {"AdjC": RAW},
    "adjusted closes that have the split": J_QUANTS | {"AdjC": TRUE},
    "a multiplier with holes": PLAIN | {"adj_factor": blank(2 / BEFORE_SPLIT, 0, 3, 4, 7)},
    "a divisor": PLAIN | {"adj_factor": BEFORE_SPLIT},
    "a single day's factor": PLAIN | {"adj_factor": 1 / ON_SPLIT},
    "a split ratio": PLAIN | {"split_ratio": ON_SPLIT},
    "JoinQuant": {"code": "600001.XSHG", "close": RAW, "factor": 2 / BEFORE_SPLIT},
}
LAYOUTS = KNOWN_EACH_DAY | KNOWN_TOGETHER


def day_files(columns, folder):
    frame = pd.DataFrame({"date": DAYS} | columns)
    paths = [folder / f"{at}.csv" for at in range(len(frame))]
    for at, path in enumerate(paths):
        frame[at : at + 1].to_csv(path, index=False)
    return paths


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_split_is_no_loss_in_one_file_or_in_one_a_day(tmp_path, layout):
    for data in (pd.DataFrame({"date": DAYS} | LAYOUTS[layout]), day_files(LAYOUTS[layout], tmp_path)):
        adjusted = read_table("prices", data).to_frame().sort_values("date")["adj_close"]
        np.testing.assert_allclose(adjusted.pct_change()[1:], 0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::attention.AttentionWarning")
@pytest.mark.parametrize("layout", KNOWN_EACH_DAY)
def test_a_split_is_no_loss_in_a_store_that_grows_by_the_day(tmp_path, layout):
    store = attention.Store(tmp_path / "store")
    store.load_prices(day_files(LAYOUTS[layout], tmp_path))
    event = {"date": DAYS[1:2], "ticker": store.sql("select ticker from prices")["ticker"][:1]}
    study = attention.event_study(store, event, model="raw", estimation=None, window=(0, 6))
    np.testing.assert_allclose(study.ar, 0.01)


def test_a_store_warns_of_a_day_s_file_without_the_factor(tmp_path):
    paths = day_files(LAYOUTS["ajexdi has a hole"], tmp_path)
    with pytest.warns(attention.AttentionWarning, match="no ajexdi, whose splits will count as returns"):
        attention.Store(tmp_path / "store").load_prices(paths[4])


@pytest.mark.parametrize("length", [None, 2])
def test_a_split_during_a_halt_is_carried_to_the_day_of_reopening(length):
    halted = {
        "close": blank(RAW, 3, 4, 5),
        "volume": blank(5, 3, 4, 5),
        "previous_close_factor": 1 / ON_SPLIT,
    }
    others = [pd.DataFrame({"date": DAYS, "ticker": name, "close": TRUE, "volume": 5}) for name in "BC"]
    returns = wide(market_of(pd.DataFrame({"date": DAYS, "ticker": "A"} | halted), *others), length=length)
    assert returns["A"].iloc[6] == pytest.approx(1.01**4 - 1)


def test_a_real_crash_beside_a_steady_factor_stays():
    reading = read_table("prices", pd.DataFrame({"date": DAYS} | PLAIN | {"adj_factor": 2.0}))
    assert reading.to_frame()["adj_close"].pct_change().min() == pytest.approx(1.01 / 2 - 1)
    assert not said(reading, "closes show")


def test_a_store_warns_where_a_day_s_file_cannot_show_how_its_factor_is_meant(tmp_path):
    paths = day_files(LAYOUTS["a divisor"], tmp_path)
    with pytest.warns(attention.AttentionWarning, match="jumps between loads"):
        attention.Store(tmp_path / "store").load_prices(paths[3:5])


def test_a_move_is_counted_once_where_adjusted_closes_are_blank_for_some_days():
    market = market_of(
        pd.DataFrame({"date": DAYS, "ticker": "AAA", "close": TRUE, "adj_close": blank(TRUE / 2, 3, 4)})
    )
    np.testing.assert_allclose(wide(market, "ret")["AAA"][1:], 0.01)
