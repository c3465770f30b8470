"""Decoys in place of the real list. They take a fifth of a forecast's time, so they wait until asked for."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from attention.arrays import FloatArray
from attention.forecasting.listing import RecentTops, list_terms, with_list
from attention.forecasting.models import PLAIN
from attention.forecasting.options import ForecastOptions
from attention.forecasting.scoring import score_sums
from attention.panel.market import Market
from attention.price_model.days import Day
from attention.price_model.decoys import Decoy, Noise, Rule, traits_of, universe_codes, usual_rules
from attention.price_model.levels import moves_of
from attention.price_model.state import State
from attention.price_model.traits import Trait
from attention.progress import track

_MOST_WAITING = 5_000_000  # stocks on days, which take about 170 MB


def _rules(market: Market) -> dict[str, Rule]:
    return {name: rule for name, rule in usual_rules(market.columns).items() if rule}


def decoy_traits(market: Market) -> list[Trait]:
    """Return the traits that the decoys of a market need."""
    return traits_of(*_rules(market).values())


class _WaitingDay(NamedTuple):
    """What ``Decoys.add`` was given, in small types."""

    position: int
    size: int
    codes: np.ndarray
    outcome: np.ndarray
    ranks: np.ndarray
    plain: np.ndarray
    multiples: FloatArray


class _Follower:
    """One decoy. The models learn from its lists as from real ones."""

    def __init__(self, rule: Rule, traits: list[int], top: int) -> None:
        self._decoy, self._traits, self._top = Decoy(rule), traits, top
        self._state, self._recent = State(), RecentTops()
        self.sums: dict[int, FloatArray] = {}

    def follow(self, day: _WaitingDay, noise: FloatArray) -> None:
        guess = day.plain[PLAIN.index("prices")]
        picked = self._decoy.pick(day.ranks[self._traits], guess, noise, day.size)
        terms = list_terms(np.arange(1, len(picked) + 1), self._recent.add(day.codes[picked]), self._top)
        covered = np.isfinite(guess[picked])
        plain, outcome = (each[..., picked[covered]].astype(float) for each in (day.plain, day.outcome))
        expected = with_list(self._state, terms[:, covered], plain, moves_of(outcome))
        expected[np.isnan(day.multiples[:, 0])] = np.nan
        self.sums[day.position] = score_sums(expected, outcome, day.multiples)


class Decoys:
    """The usual decoys, which share their noise."""

    def __init__(self, market: Market, options: ForecastOptions) -> None:
        traits = decoy_traits(market)
        self._followers = {
            name: _Follower(rule, [traits.index(trait) for trait in traits_of(rule)], options.top)
            for name, rule in _rules(market).items()
        }
        self._noise = Noise(universe_codes(market, options.stock_filter), [options.seed])
        self._waiting: list[_WaitingDay] = []

    def add(self, day: Day, size: int, ranks: np.ndarray, plain: FloatArray, multiples: FloatArray) -> None:
        """Take the next day that has a list. In a large market, the days cannot all wait.

        Parameters
        ----------
        day : Day
        size : int
            The length of its list.
        ranks : ndarray, shape (traits, stocks)
            The doubled ranks of the ``decoy_traits``.
        plain : ndarray, shape (models, stocks)
            The forecasts without a list.
        multiples : ndarray
            As in ``DayForecast``.
        """
        codes, outcome = day.codes.astype(np.int32), day.outcome.clip(-1, 1).astype(np.float32)
        waiting = _WaitingDay(day.position, size, codes, outcome, ranks, plain.astype(np.float32), multiples)
        self._waiting.append(waiting)
        if len(self._waiting) * len(codes) > _MOST_WAITING:
            self.sums()

    def sums(self) -> dict[str, dict[int, FloatArray]]:
        """Return the ``score_sums`` of each decoy's stocks, by day."""
        followers, noise = deepcopy((self._followers, self._noise))  # an interruption must change nothing
        for day in track(self._waiting, "Decoys", len(self._waiting)):
            own = noise.draw(day.codes)
            for follower in followers.values():
                follower.follow(day, own)
        self._followers, self._noise, self._waiting = followers, noise, []
        return {name: follower.sums for name, follower in followers.items()}
