"""The lists of decoys, kept so that they can be judged as a real source's are."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from attention.arrays import IntArray
from attention.panel.market import Market
from attention.panel.sweep import Workers
from attention.price_model.days import ModelDesign, ranked_days
from attention.price_model.decoys import Decoy, Noise, Rule, traits_of, usual_rules
from attention.study.lookalikes.matching import FIRST_LISTS, LONGEST_HISTORY, Foreseen, RecentLists


class DecoyLists:
    """The ``top`` stocks of a decoy, as a walk brings it the days in order.

    Parameters
    ----------
    days, compared : ndarray
        The days on which it makes a list, and those of them that are compared with look-alikes.
    universe : ndarray
        The codes of all the stocks that it may list.

    Attributes
    ----------
    lists : dict
        The codes on each day's list so far, best first.
    """

    def __init__(
        self,
        name: str,
        rule: Rule,
        days: IntArray,
        compared: IntArray,
        top: int,
        universe: IntArray,
        seed: int,
    ) -> None:
        self.rule, self.days, self._top = rule, days, top
        self._decoy, self._traits = Decoy(rule), traits_of(rule)
        self._noise = Noise(universe, [seed, *name.encode()])
        self._listing, self._compared = set(days.tolist()), set(compared.tolist())
        self._recent: list[IntArray] = []
        self.lists: dict[int, IntArray] = {}

    def recent(self, today: Foreseen) -> RecentLists | None:
        """Make the day's list. Return it after the earlier ones, or None if the day is not to be compared."""
        day, position = today.day, today.day.position
        if position not in self._listing:
            return None
        guess = np.where(day.rows, np.nan if today.prediction is None else today.prediction, np.nan)
        noise = self._noise.draw(day.codes)
        codes = day.codes[self._decoy.pick(day.ranks_of(self._traits), guess, noise, self._top)]
        if not len(codes):
            return None
        self.lists[position] = codes
        self._recent = [*self._recent[-LONGEST_HISTORY:], codes]
        return self._recent if position in self._compared and len(self.lists) > FIRST_LISTS else None


def decoy_ranks(market: Market, decoys: Mapping[str, DecoyLists]) -> pa.Table:
    """Return the lists that decoys have made, as a ranks table whose sources are their names."""
    tables = []
    for name, decoy in decoys.items():
        lists = list(decoy.lists.values())
        codes = np.concatenate(lists).astype(np.int32)
        columns = {
            "source": pa.repeat(name, len(codes)),
            "date": np.repeat(market.days[list(decoy.lists)], [len(own) for own in lists]),
            "ticker": pa.DictionaryArray.from_arrays(codes, list(market.tickers)),
            "rank": np.concatenate([np.arange(1, len(own) + 1) for own in lists]),
        }
        tables.append(pa.table(columns))
    return pa.concat_tables(tables)


def plain_decoy(market: Market, name: str, top: int, seed: int = 0) -> pa.Table:
    """Return the ranks of every day by one of the usual rules that need no price model."""
    days, rule = np.arange(len(market.days)), usual_rules(market.columns, price_model=False)[name]
    lists = DecoyLists(name, rule, days, days, top, np.arange(len(market.tickers)), seed)
    for day in ranked_days(market, ModelDesign(tuple(traits_of(rule))), days, Workers()):
        lists.recent(Foreseen(day, None))
    return decoy_ranks(market, {name: lists})
