"""What became of the list rows, why there may be no forecast at all, and what the user should beware of."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from attention.analysis.estimate import LEVEL
from attention.errors import InputError
from attention.forecasting import record as reasons
from attention.forecasting.contest import gain
from attention.forecasting.options import ForecastOptions
from attention.forecasting.record import ALL, LISTED, Record
from attention.forecasting.scoring import FEWEST_ROWS
from attention.forecasting.walk import TRAINING_DAYS
from attention.notices import Notice
from attention.panel.lists import AFTER_PRICES, Lists
from attention.panel.market import Market
from attention.price_model.days import MIN_STOCKS
from attention.price_model.levels import FEWEST_RETURNS
from attention.report.cells import counted

DAYS_NEEDED = FEWEST_RETURNS + TRAINING_DAYS  # with returns, up to and including the first forecast's day
SCORED, NO_BASELINE = "scored", "no value of the baseline"
_IMPLAUSIBLE_GAIN = 0.05  # over the price model, on all stocks


def fates(record: Record) -> pd.Series:
    """Return what became of each of the record's rows: it was scored, or else the reason."""
    rows = record.rows
    left_out = {
        "no return on the next day": rows["move"].isna(),
        NO_BASELINE: record.expected.isna().any(axis=1),
        f"under {FEWEST_ROWS} listed stocks to score that day": ~rows["date"].isin(
            record.scores[LISTED].index
        ),
    }
    return rows["note"].where(rows["note"] != "", np.select(list(left_out.values()), list(left_out), SCORED))


def _days_with_returns(market: Market, last: int) -> int:
    """The days up to ``last``, less a first day that has only closes."""
    return last + int(np.isfinite(market.block(0, 1, ["ret"]).values["ret"]).any())


def require_forecasts(record: Record, market: Market, last: int, options: ForecastOptions) -> None:
    """Refuse a record, which ends on day ``last``, in which no listed stock has a forecast or a baseline."""
    notes = record.rows["note"]
    if (notes == "").any():
        if options.baseline and record.expected["baseline"].isna().all():
            raise InputError(
                f"baseline is missing: {options.baseline!r} has no positive value for any listed stock on "
                "its list's day. Give each stock a daily value, dated by the close at which it is known."
            )
        return
    days = _days_with_returns(market, last)
    if days < DAYS_NEEDED:
        raise InputError(
            f"A forecast needs {DAYS_NEEDED} trading days of returns up to a list: {FEWEST_RETURNS} to "
            f"measure each stock, and {TRAINING_DAYS} more to train the models. Up to the last list, "
            f"of {market.days[last]}, there are {days}. Give {counted(DAYS_NEEDED - days, 'more day')} of "
            "prices, which may be earlier than the first list."
        )
    if notes.isin([reasons.FEW_STOCKS, reasons.TRAINING]).any():
        floors = ", or widen where and the floors" if options.stock_filter else ""
        raise InputError(
            f"A forecast learns from all stocks together. It needs {TRAINING_DAYS + 1} days on which at "
            f"least {MIN_STOCKS} have {FEWEST_RETURNS} recent returns, and these prices, of "
            f"{counted(len(market.tickers), 'stock')}, do not give that up to any list. Give the prices of "
            f"the whole market, and not only of the listed stocks{floors}."
        )
    counts = "; ".join(f"{note}, {count:,}" for note, count in notes.value_counts().items())
    raise InputError(
        f"No listed stock has a forecast. List rows by reason: {counts}. Give prices of the listed stocks "
        f"with {FEWEST_RETURNS} returns before their list, and a where and floors that keep them."
    )


def staleness(market: Market, lists: Lists) -> Iterator[Notice]:
    """Warn if the newest list and the newest prices are not of the same day."""
    newest, last_price = int(np.flatnonzero(~np.isnat(lists.dated))[-1]), market.days[-1]
    if newest < len(market.days) - 1:
        age = counted(len(market.days) - 1 - newest, "trading day")
        text = (
            f"The newest list, of {market.days[newest]}, is {age} older than the prices. So the latest "
            "forecast is for a day that has passed."
        )
        yield Notice(text, warning=True)
    later = [date for date, reason in lists.unused.items() if reason == AFTER_PRICES]
    if later:
        text = (
            f"The prices end on {last_price}, and the lists on {max(later)}. A list gets a forecast once the "
            "prices of its day are there."
        )
        yield Notice(text, warning=bool(np.busday_count(last_price + 1, max(later) + 1)))


def baseline_notices(record: Record, options: ForecastOptions) -> Iterator[Notice]:
    """Warn of a baseline that has holes, or is too good to be true."""
    if not options.baseline:
        return
    counts = fates(record).value_counts()
    missing = counts.get(NO_BASELINE, 0)
    if missing:
        text = (
            f"baseline is missing for {missing:,} of {(record.rows['note'] == '').sum():,} forecasts of "
            "listed stocks. The contest leaves those out for every model."
        )
        yield Notice(text, warning=missing > 0.01 * counts.get(SCORED, 0))
    lead = gain(record.scores[ALL], "baseline", "prices", options)
    if lead.mean > _IMPLAUSIBLE_GAIN and lead.p_value < LEVEL:
        text = (
            f"On all stocks, baseline gains {lead.mean:.3f} over the price model, which is unusually much. "
            "Check that each value was known at the close of its date."
        )
        yield Notice(text, warning=True)
