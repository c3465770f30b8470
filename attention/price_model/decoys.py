"""Decoys: daily lists that are made from prices and noise, and so hold no attention at all."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from attention.arrays import FloatArray, IntArray
from attention.panel import legs
from attention.panel.market import Market
from attention.panel.stock_filter import StockFilter
from attention.price_model.days import ModelDesign
from attention.price_model.scores import normal_scores, scores_among
from attention.price_model.traits import Trait, further_traits, mean_trait, price_traits

_PERSISTENCE = 0.9
_VARIANCE = mean_trait("variance, 20 days", 20, 10, np.square)
_SHORT_RETURN = mean_trait("return, 3 days", 3, 2, np.asarray)

# A weighted sum of normal scores: of traits, and of the price model's prediction, for which None stands.
Rule = Sequence[tuple[float, Trait | None]]


def usual_rules(available: Collection[str], price_model: bool = True) -> dict[str, Rule]:
    """Return the rules, each without the terms that the prices cannot give. One may be left empty.

    The two hardest come with the price model: its own best guess, and the day's range where there is one.
    """
    traits = price_traits(available)
    rules = {
        "movers": [(2.0, traits["move"])],
        "traded": [(1.5, traits["value traded"]), (1.5, traits["abnormal volume, 20 days"])],
        "volatile": [(2.0, _VARIANCE)],
        "winners": [(1.5, _SHORT_RETURN), (1.0, traits["turnover"])],
    }
    usable: dict[str, Rule] = {
        name: [(weight, trait) for weight, trait in terms if set(trait.columns) <= set(available)]
        for name, terms in rules.items()
    }
    if price_model:
        usable["best guess"] = [(2.0, None)]
        if {"high", "low"} <= set(available):
            usable["range"] = [(2.0, further_traits(available)["range"])]
    return usable


def universe_codes(market: Market, stock_filter: StockFilter) -> IntArray:
    """Return the stocks that ever pass a filter. Only they draw noise, as if the prices had no others."""
    passed = np.full(len(market.tickers), not stock_filter)
    for first, stop in legs.spans(market, 0, len(market.days)) if stock_filter else ():
        block = market.block(first - stock_filter.lag, stop, stock_filter.columns)
        passed[block.codes] |= stock_filter.keeps(block).any(axis=0)
    return np.flatnonzero(passed)


class Noise:
    """Noise of variance 1 for each stock: a third fixed, a third an AR(1), and a third fresh each day.

    ``codes`` are those of all the stocks that a decoy may list.
    """

    def __init__(self, codes: IntArray, seed: Sequence[int]) -> None:
        self._rng = np.random.default_rng(seed)
        self._fixed, self._slow = self._rng.standard_normal((2, len(codes)))
        self._places = np.zeros(codes.max(initial=0) + 1, np.int64)
        self._places[codes] = np.arange(len(codes))

    def draw(self, codes: IntArray) -> FloatArray:
        """Move on a day, and return the noise of some stocks."""
        shock, fresh = self._rng.standard_normal((2, len(self._fixed)))
        self._slow = _PERSISTENCE * self._slow + np.sqrt(1 - _PERSISTENCE**2) * shock
        fresh += self._fixed + self._slow
        return fresh.take(self._places.take(codes)) / np.sqrt(3)


def traits_of(*rules: Rule) -> list[Trait]:
    """Return the traits of some rules, each once."""
    return list(dict.fromkeys(trait for rule in rules for _, trait in rule if trait is not None))


class Decoy:
    """Picks stocks by a rule plus noise."""

    def __init__(self, rule: Rule) -> None:
        self._weights = np.array([weight for weight, trait in rule if trait is not None])
        self._guess_weight = sum(weight for weight, trait in rule if trait is None)

    def pick(self, ranks: np.ndarray, guess: np.ndarray, noise: FloatArray, top: int) -> IntArray:
        """Return the places of the ``top`` stocks that have the rule's terms, best first, or of none.

        Parameters
        ----------
        ranks : ndarray, shape (traits, stocks)
            The doubled ranks of the ``traits_of`` the rule.
        guess, noise : ndarray, shape (stocks,)
            The price model's prediction, with NaN where it has none, and the day's noise.
        """
        has_traits = ranks.all(axis=0)
        known = np.flatnonzero(has_traits & np.isfinite(guess) if self._guess_weight else has_traits)
        if len(known) <= top:
            return known[:0]
        appeal = noise[known]
        if len(ranks):
            appeal += np.dot(self._weights, scores_among(ranks, known))
        if self._guess_weight:
            appeal += self._guess_weight * normal_scores(guess[None, known].astype(float))[0]
        best = np.flatnonzero(appeal >= np.partition(appeal, -top)[-top])  # far faster than argpartition
        return known[best[np.argsort(-appeal[best])[:top]]]


def with_traits(design: ModelDesign, traits: Iterable[Trait]) -> ModelDesign:
    """Return a design whose days rank some more traits too. The model itself is unchanged."""
    return replace(design, ranked=tuple(trait for trait in traits if trait not in design.traits))
