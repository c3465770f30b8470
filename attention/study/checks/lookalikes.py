"""The listed stocks against their look-alikes: does the list know anything that prices do not?"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from attention.analysis.lists import top_rows
from attention.errors import InputError
from attention.options import checked_day
from attention.price_model.traits import choose_traits
from attention.report.cells import t_and_p
from attention.study.checks.base import Findings, check
from attention.study.lookalikes.daily import RealLists, daily_gaps, foreseen_days
from attention.study.lookalikes.gap import Gap, estimate_gap
from attention.study.lookalikes.logistic import probabilities
from attention.study.lookalikes.matching import BALANCE, GAP_VALUES, Design, Sample
from attention.study.lookalikes.weights import Listing, overlap_weights

if TYPE_CHECKING:
    from attention.study.result import Study

_CLOSEST = 3


def _balance(daily: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Each trait's mean among the listed and the others, before and after weighting."""
    days = dict.fromkeys(BALANCE[:2], len(daily)) | dict.fromkeys(BALANCE[2:], daily["matched"].sum())
    means = {group: [daily[f"{group}: {name}"].sum() / days[group] for name in names] for group in BALANCE}
    return pd.DataFrame(means, index=pd.Index(names, name="trait"))


def _chosen_date(dates: pd.Series, day: Any) -> pd.Timestamp:
    if day is None:
        return dates.iloc[-1]
    date = pd.Timestamp(checked_day("day", day))
    if not (dates == date).any():
        nearest = dates.iloc[(dates - date).abs().argmin()]
        raise InputError(
            f"No list of {date:%Y-%m-%d} was compared with look-alikes. The nearest day that was is "
            f"{nearest:%Y-%m-%d}."
        )
    return date


def _closest(study: "Study", design: Design, date: pd.Timestamp) -> pd.DataFrame:
    """The unlisted stocks whose traits and history lie nearest to those of each listed stock."""
    market, lists, top = study.fitter.market, study.fitter.lists(study.options), study.options.top
    days = np.flatnonzero(market.days == np.datetime64(date, "D"))
    (foreseen,) = foreseen_days(study.fitter, design, days + design.trait_day)
    sample, recent = Sample(design, foreseen), RealLists(lists, top, days).on(int(days[0]))
    x, listed = sample.regressors(recent), sample.listed(recent)
    (weights,) = overlap_weights([Listing(x, listed)], exact=True)
    chance, traits = probabilities(weights.odds.astype(float)), x[1 : len(design.names) + 1]
    codes, others = sample.codes, np.flatnonzero(~listed)
    found = []
    for row in top_rows(lists, days, top)[0]:
        for stock in np.flatnonzero(codes == lists.code[row]):
            distance = np.sqrt(((traits[:, others] - traits[:, [stock]]) ** 2).mean(axis=0))
            own = (date, lists.labels[lists.label[row]], lists.rank[row], chance[stock])
            for near in np.argsort(distance, kind="stable")[:_CLOSEST]:
                found.append(
                    (*own, market.tickers[codes[others[near]]], chance[others[near]], distance[near])
                )
    columns = ["date", "ticker", "rank", "chance", "lookalike", "lookalike_chance", "distance"]
    return pd.DataFrame(found, columns=columns)


def gap_sentences(gap: Gap) -> str:
    """Say how much of the raw gap the look-alikes explain, and how many listed stocks have any."""
    if gap.note:
        return f"There is no look-alike test: {gap.note}."
    explained = 1 - gap.estimate / gap.raw_gap
    if 0 <= explained <= 1:
        share = f", so look-alikes explain {explained:.0%} of the raw gap"
    else:
        share = ", so look-alikes explain " + ("all" if explained > 1 else "none") + " of the raw gap"
    return (
        f"Over {gap.days:,} days, listed stocks differ from all stocks by {gap.raw_gap:.2f} standard "
        f"deviations, and from their look-alikes by {gap.estimate:.2f} "
        f"({t_and_p(gap.t, gap.p_value)})"
        f"{share if abs(gap.raw_gap) > 2 * gap.se else ''}. Of {gap.listed:.0f} listed stocks a day, "
        f"{gap.matched:.1f} have look-alikes, and the comparison speaks only for those."
    )


@check(
    "Look-alikes",
    "Does the list know anything that prices do not? Each day, the listed stocks are compared with unlisted "
    "ones that recent moves, trading, size, the price model's prediction and earlier lists made just as "
    "likely to be listed.",
)
def lookalikes(
    study: "Study",
    traits: str | Sequence[str] | None = None,
    *,
    day: Any = None,
    price_model: bool | None = None,
) -> Findings:
    """Compare the listed stocks with those that prices and earlier lists made as likely to be listed.

    The gap is the difference in the normal score of the outcome, so it is in standard deviations.

    Parameters
    ----------
    traits : str or sequence of str, optional
        Columns of the prices to match on, beside the usual traits. By default the study's option ``traits``.
    day : date, optional
        The list whose closest look-alikes are named. By default it is the last.
    price_model : bool, optional
        Whether the price model's prediction is matched on too. False gives the figures of release 0.2. By
        default the study's option ``price_model``.

    Returns
    -------
    Check
        Its facts are days, gap, se, t, p_value, low, high, matched (how many of a day's listed stocks have
        look-alikes), listed, raw_gap, explained (the share of the raw gap) and note. Its details are
        ``balance``, ``closest`` and ``daily``. Where almost no stock has a look-alike, the gap is NaN.

    References
    ----------
    Li, Morgan and Zaslavsky (2018), "Balancing Covariates via Propensity Score Weighting".

    Examples
    --------
    >>> import attention
    >>> market = attention.simulate_market(stocks=150, days=50, top=10, churn=0)
    >>> check = attention.run_study(market.prices, market.ranks).lookalikes()
    >>> check.facts["days"], len(check.details["closest"])
    (29, 30)
    """
    options = study.options if traits is None else study.options.with_(traits=traits)
    options = options if price_model is None else options.with_(price_model=price_model)
    design, (every,) = Design.of(study.fitter.market, options), daily_gaps(study.fitter, options)
    gap, daily = estimate_gap(every, options), every.dropna(subset="matched").reset_index(drop=True)
    if np.isnan(gap.matched):
        raise InputError(f"There is no look-alike test: {gap.note}. Give more days or more stocks.")
    sentences = [gap_sentences(gap), *map(str, choose_traits(options.traits, study.fitter.market.columns)[1])]
    if len(daily) < len(every):
        sentences.append(f"Another {len(every) - len(daily):,} lists had too few stocks with every trait.")
    if options.horizon <= 0:
        sentences.append("The list was made once the outcome was known, so a gap forecasts nothing.")
    facts = gap.to_dict() | {"explained": 1 - gap.estimate / gap.raw_gap}
    columns = ["days", "raw_gap", "gap", "low", "high", "t", "p_value", "matched"]
    table = pd.DataFrame([facts], index=pd.Index([options.response], name="response"))[columns]
    details = {
        "balance": _balance(daily, design.names),
        "closest": _closest(study, design, _chosen_date(daily["date"], day)),
        "daily": daily[["date", *GAP_VALUES]].astype({"n": np.int64, "listed": np.int64}),
    }
    return Findings(table, " ".join(sentences), details, facts)
