"""A forecast in words, tables and figures."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

import drank
from attention.analysis.estimate import LEVEL, VERDICT_DAYS, Estimate
from attention.forecasting.contest import REAL
from attention.forecasting.intervals import BREACH_RATE, COVERAGE
from attention.forecasting.scoring import FEWEST_ROWS
from attention.forecasting.sheet.result import STOCK_COLUMNS
from attention.forecasting.walk import BEST
from attention.report import Block, Column, Document, Finding, Section, Table, style
from attention.report.cells import counted, fixed, percent, period, t_and_p

if TYPE_CHECKING:
    from attention.forecasting.result import Forecast

COMPARISONS = ("contest", "contest_all", "steps", "decoys")
MOST_PLOTTED = 40  # stocks of the newest list
_SMALL_GAIN = 0.002  # what it is worth to mend a forecast that is 6% off
_SMALL_SHARE = 0.1  # of what prices and the list gain together
_MOST_MISSED = 0.03  # by the coverage of the interval
_TITLES = {
    "latest": "The newest list",
    "contest": "The contest, on listed stocks",
    "contest_all": "The contest, on all stocks",
    "steps": "Where the gain comes from",
    "decoys": "The same for lists made from prices",
    "forecasts": "Every forecast of a listed stock",
    "daily": "Each day's gain over ewma",
    "coverage": "What became of the list rows",
}
_STEP_LABELS = {
    "prices over ewma": "Better use of prices, over ewma",
    "list over prices": "The list, on top of that",
    "prices over baseline": "Better use of prices, over your baseline",
    "both over baseline": "Prices and the list, over your baseline",
}
_GAIN = Column(decimals=4)
_COMPARISON_COLUMNS: dict[str, Column | str] = {
    "step": Column(words=_STEP_LABELS),
    "gain": _GAIN,
    "ratio": Column(decimals=2),
    "coverage": Column(kind="percent"),
    "breaches": Column(kind="percent", decimals=2),
    "qlike": Column("QLIKE", decimals=3),
    "list_over_ewma": replace(_GAIN, label="List over ewma"),
    "prices_over_ewma": replace(_GAIN, label="Prices over ewma"),
    "list_over_prices": replace(_GAIN, label="List over prices"),
}
_CONTEST_NOTE = (
    "The gain is how much lower the loss is than that of ewma; mending a forecast that is 20% off gains "
    "about 0.02. The ratio of move to forecast should be 1, the interval should cover 90% of returns, and "
    "1% should breach the value at risk."
)


def _table(ahead: "Forecast", name: str, show: Sequence[str] | None = None) -> Table:
    frame = ahead.to_frame() if name == "forecasts" else getattr(ahead, name)
    if name in ("latest", "forecasts"):
        return Table(frame, _TITLES[name], STOCK_COLUMNS, name=name, show=show, level=COVERAGE)
    columns = _COMPARISON_COLUMNS
    if name == "daily":
        columns = {model: replace(_GAIN, label=model) for model in frame}
    return Table(frame, _TITLES[name], columns, name=name, show=show)


def exported_tables(ahead: "Forecast") -> list[Table]:
    """Every table of a forecast, in full."""
    return [_table(ahead, name) for name in _TITLES]


def _with_test(found: Estimate) -> str:
    return f"{fixed(found.mean, 3)} ({t_and_p(found.t, found.p_value)})"


def _against(found: Estimate, subject: str, rival: str) -> str:
    if not found.significant:
        return f"{subject} is not clearly better or worse than {rival}: it gains {_with_test(found)}."
    verb = "beats" if found.mean > 0 else "does worse than"
    return f"{subject} {verb} {rival}, with a gain of {_with_test(found)}."


def _what_the_list_adds(added: Estimate, from_prices: float, decoys: pd.Series) -> str:
    if added.significant and added.mean < 0:
        text = f"The list makes that forecast worse: it gains {_with_test(added)}."
    elif added.mean < max(_SMALL_GAIN, _SMALL_SHARE * (from_prices + added.mean)):
        text = f"The list adds next to nothing to that: {_with_test(added)}."
    elif not added.significant:
        text = f"The list adds nothing clear to that: {_with_test(added)}."
    else:
        text = f"The list adds {_with_test(added)} to that."
    if len(decoys):
        text += f" Decoys, which are lists made from prices, add at most {fixed(decoys.max(), 3)}"
        text += ", which is as much." if decoys.max() >= added.mean > 0 else "."
    return text


def _conclusion(ahead: "Forecast") -> str:
    steps = ahead._steps
    from_prices, added = steps["prices over ewma"], steps["list over prices"]
    if ahead.options.top < FEWEST_ROWS:
        return f"The models are not compared, because that needs a top of at least {FEWEST_ROWS}."
    if added.days < VERDICT_DAYS:
        return (
            f"Too early to compare the models: that needs {VERDICT_DAYS} days on which at least "
            f"{FEWEST_ROWS} listed stocks have a forecast and an outcome, and there are {added.days}."
        )
    if added.note or from_prices.note:
        return f"The models cannot be compared: {added.note or from_prices.note}."
    decoys = ahead.decoys["list_over_prices"].drop(REAL)
    sentences = [
        _against(
            from_prices, "On the listed stocks, the price model", "an exponentially weighted mean (ewma)"
        ),
        _what_the_list_adds(added, from_prices.mean, decoys),
    ]
    if ahead.options.baseline:
        sentences.append(
            _against(steps["both over baseline"], "With the list, the price model", "your baseline")
        )
    return " ".join(sentences)


def _calibration(contest: pd.DataFrame, rival: str) -> Block:
    """How far the issued forecasts can be trusted, beside the rival's."""
    best, usual = contest.loc[BEST], contest.loc[rival]
    if best["days"] < drank.MIN_DAYS:
        return None
    text = (
        f"Listed stocks moved {fixed(best['ratio'])} times as far as {BEST} expected, and its 90% interval "
        f"held {percent(best['coverage'], 0, sign=False)} of their returns. For {rival} those figures are "
        f"{fixed(usual['ratio'])} and {percent(usual['coverage'], 0, sign=False)}."
    )
    if best["coverage"] < COVERAGE - _MOST_MISSED:
        text += " The intervals have been too narrow."
    if best["breaches"] > BREACH_RATE and best["breach_p_value"] < LEVEL:
        share = percent(best["breaches"], 1, sign=False)
        text += f" The value at risk was breached too often, by {share} of the returns."
    return Finding(text)


def _newest_list(ahead: "Forecast") -> Table:
    latest = ahead.latest
    names = ["name"] if latest["name"].notna().any() else []
    notes = ["reason"] if latest["note"].any() else []
    show = ["rank", "ticker", *names, "expected_move", "times_usual", "low", "high", "value_at_risk", *notes]
    return replace(
        _table(ahead, "latest", show),
        frame=latest.rename(columns={"note": "reason"}),
        title=f"The trading day after the list of {latest['date'].iloc[0]:%Y-%m-%d}, by {BEST}",
    )


def _scope(ahead: "Forecast") -> str:
    rows, options = ahead.to_frame(), ahead.options
    where = f" Only stocks where {options.where}." if options.where else ""
    baseline = f" The baseline is {options.baseline}." if options.baseline else ""
    return (
        f"{counted(len(rows), 'forecast')} of stocks in the top {options.top} of the lists from "
        f"{period(rows['date'])}, each from earlier days only.{where}{baseline}"
    )


def intervals_size(stocks: int) -> tuple[float, float]:
    """The inches that the intervals of a list need."""
    return style.SIZE[0], 1.1 + 0.19 * min(stocks, MOST_PLOTTED)


def _details(ahead: "Forecast") -> list[Section]:
    is_scored = len(ahead.daily) > 0
    decoys: list[Block] = [
        "Beside a simple model any list of lively stocks looks precious, because it stands in for what the "
        "model ignores in the prices. A decoy is such a list, made from prices and noise. A gain here does "
        "not show that a list knows more than prices: only the study's look-alike test can say that.",
        _table(ahead, "decoys"),
        ahead._figure("decoys", "The two steps, for each list"),
    ]
    contests = [_table(ahead, "contest"), _table(ahead, "contest_all")]
    return [
        Section("Beside decoys", decoys if is_scored else []),
        Section("The contest in full", contests if is_scored else []),
        Section("The sample", [_table(ahead, "coverage")]),
    ]


def describe(ahead: "Forecast") -> Document:
    """The document of a forecast."""
    contest = _table(ahead, "contest", ["gain", "t", "p_value", "ratio", "coverage", "breaches", "qlike"])
    comparison: list[Block] = [
        _calibration(contest.frame, "baseline" if ahead.options.baseline else "ewma"),
        _table(ahead, "steps", ["gain", "low", "high", "t", "p_value"]),
        replace(contest, note=_CONTEST_NOTE),
        ahead._figure("gain", "Cumulative gain over ewma"),
        ahead._figure("calibration", "Forecast against outcome"),
    ]
    intervals = ahead._figure("intervals", "Its intervals", size=intervals_size(len(ahead.latest)))
    summary = [*(comparison if len(ahead.daily) else []), _newest_list(ahead), intervals]
    title = "Forecast of the next day's moves"
    return Document(title, _scope(ahead), _conclusion(ahead), summary, partial(_details, ahead))
