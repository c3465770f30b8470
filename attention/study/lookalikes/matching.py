"""One day's listed stocks against their look-alikes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from attention.arrays import BoolArray, FloatArray, IntArray
from attention.expressions.market import ExpressionMarket
from attention.panel.responses import RESPONSES
from attention.price_model.days import MIN_STOCKS, Day, ModelDesign
from attention.price_model.scores import normal_scores, scores_among
from attention.price_model.traits import choose_traits, model_traits
from attention.study.lookalikes.weights import Listing, Weights, overlap_weights
from attention.study.options import MIN_LISTED, StudyOptions
from attention.study.plans import response_reach

FIRST_LISTS = 20  # these only supply history
HISTORY = {"on the last list": 1, "on the last 5 lists": 5, "on the last 60 lists": 60}
LONGEST_HISTORY = max(HISTORY.values())
PREDICTION = "price model's prediction"
_HISTORY_SCALE = 3
# n and listed count the sample. With weights u and outcome y, weighted is u'y and matched is u'D.
GAP_VALUES = ("n", "listed", "weighted", "matched", "raw_gap")
# For each trait: its mean among the listed and among the others, then its weighted sum among each.
BALANCE = ("listed", "others", "matched_listed", "lookalikes")

RecentLists = Sequence[IntArray]  # the ticker codes in the top of a list and of those before it, oldest first


@dataclass(frozen=True)
class Design:
    """What decides a day's sample, its traits and its outcome. Lists of any source can share it.

    Attributes
    ----------
    balanced : int
        How many of the model's traits, from the first, are balanced one by one.
    predicts : bool
        Whether the price model's prediction is balanced too.
    trait_day : int
        Traits are those of the list's own day, 0, or of the day before the outcome if that is earlier.
    """

    model: ModelDesign
    balanced: int
    predicts: bool
    trait_day: int

    @classmethod
    def of(cls, market: ExpressionMarket, options: StudyOptions) -> "Design":
        balanced, _ = choose_traits(options.traits, market.columns)
        traits = model_traits(options.traits, market.columns) if options.price_model else balanced
        response, horizon = RESPONSES[options.response], max(options.horizon, 1)
        model = ModelDesign(
            traits, response, horizon, options.stock_filter, max(response_reach(options, market), 1)
        )
        return cls(model, len(balanced), options.price_model, options.horizon - horizon)

    @property
    def names(self) -> list[str]:
        """The traits and the measures of history, in the order of the balance table."""
        traits = [trait.name for trait in self.model.traits[: self.balanced]]
        return [*traits, *([PREDICTION] if self.predicts else []), *HISTORY]

    @property
    def columns(self) -> list[str]:
        """The names of a day's results."""
        return [*GAP_VALUES, *(f"{group}: {name}" for group in BALANCE for name in self.names)]


class Foreseen(NamedTuple):
    """A day, and the price model's prediction for its stocks. Without the model there is none."""

    day: Day
    prediction: FloatArray | None


@cache
def _history_values(lists: int) -> np.ndarray:
    """The measure of history for a stock that was on none, one, two, ... of so many lists."""
    return (_HISTORY_SCALE * np.sqrt(np.arange(lists + 1) / lists)).astype(np.float32)


class Sample:
    """A day's stocks that have every balanced trait and an outcome. All lists of the day share it.

    Attributes
    ----------
    codes : ndarray, shape (stocks,)
    y : ndarray, shape (stocks,)
        The normal score of the outcome.
    """

    def __init__(self, design: Design, foreseen: Foreseen) -> None:
        day, prediction = foreseen
        ranks = day.ranks[: design.balanced]
        stocks = np.flatnonzero(ranks.all(axis=0) & np.isfinite(day.outcome))
        self.codes = day.codes[stocks]
        self._places = np.full(len(day.returns) + 1, -1)  # the last serves the code -1
        self._places[self.codes] = np.arange(len(stocks))
        if len(stocks) < MIN_STOCKS:
            return
        count = design.balanced + (prediction is not None)
        self._history = slice(1 + count, 1 + count + len(HISTORY))
        self._x = np.empty((self._history.stop + 2 * count - design.balanced, len(stocks)), np.float32)
        scores, squares = self._x[1 : 1 + count], self._x[self._history.stop :][:count]
        self._x[0], self._x[self._history] = 1, 0
        scores[: design.balanced] = scores_among(ranks, stocks, np.float32)
        if prediction is None:
            (self.y,) = normal_scores(day.outcome[None, stocks])
        else:
            self._x[-1] = own = prediction[stocks]
            scores[-1], self.y = normal_scores(np.stack([own, day.outcome[stocks]]))
        np.multiply(scores, scores / 2, out=squares)

    def listed(self, recent: RecentLists) -> BoolArray:
        """Mark the stocks on the last of the lists."""
        listed = np.zeros(len(self.codes) + 1, bool)
        listed[self._places[recent[-1]]] = True
        return listed[:-1]

    def regressors(self, recent: RecentLists) -> np.ndarray:
        """Return the rows of the logistic fit: ones, scores, history, half the squares, the prediction."""
        x = self._x.copy()
        for row, count in zip(x[self._history], HISTORY.values(), strict=True):
            earlier = recent[-1 - count : -1]
            places = self._places[np.concatenate(earlier)]
            places = places[places >= 0]
            row[places] = _history_values(len(earlier))[np.bincount(places)[places]]
        return x


def _results(listing: Listing, y: FloatArray, weights: Weights, traits: int) -> FloatArray:
    """The last three of ``GAP_VALUES``, and ``BALANCE`` for the first ``traits`` columns after the ones."""
    (x, listed), (of_listed, of_matched, of_lookalikes) = listing, weights.sums
    size, matched = of_listed[0], weights.u[listed[weights.stocks]].sum()
    gap = [weights.u @ y[weights.stocks], matched, y[listed].mean()]
    of_others = np.dot(x[: traits + 1], x[0]) - of_listed[: traits + 1]
    balance = (of_listed / size, of_others / (len(y) - size), of_matched, of_lookalikes)
    return np.concatenate([gap, *(each[1 : traits + 1] for each in balance)])


def compare(design: Design, days: Sequence[tuple[Foreseen, Sequence[RecentLists]]]) -> FloatArray:
    """Compare some lists of each of some days. Return a row of ``design.columns`` for each list, in order."""
    results = np.full((sum(len(lists) for _, lists in days), len(design.columns)), np.nan)
    rows, shown = iter(results), len(design.names)
    listings, outcomes, matchable = [], [], []
    for foreseen, lists in days:
        sample = Sample(design, foreseen)
        for recent in lists:
            row, on_list = next(rows), sample.listed(recent)
            row[:2] = stocks, listed = len(on_list), np.count_nonzero(on_list)
            if stocks >= MIN_STOCKS and MIN_LISTED <= listed <= stocks - MIN_LISTED:
                listings.append(Listing(sample.regressors(recent), on_list))
                outcomes.append(sample.y)
                matchable.append(row)
    found = overlap_weights(listings, exact=not design.predicts) if listings else []
    for listing, y, weights, row in zip(listings, outcomes, found, matchable, strict=True):
        row[2:] = _results(listing, y, weights, shown)
    return results
