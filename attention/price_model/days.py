"""Each day's stocks with their traits ranked, read a block at a time. Nothing here depends on a state."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from attention.arrays import BoolArray, FloatArray, IntArray, count
from attention.panel.market import Block, Market
from attention.panel.ranking import doubled_ranks
from attention.panel.responses import RESPONSES, Response
from attention.panel.stock_filter import StockFilter
from attention.panel.sweep import Workers, block_spans
from attention.price_model.levels import MARKET_DAYS, MEANS, Levels, levels_of, market_moves, moves_of
from attention.price_model.packing import Packing
from attention.price_model.regressors import Regressors
from attention.price_model.traits import Trait, mean_trait
from attention.threads import run_tasks, thread_count

MIN_STOCKS = 100  # a day with fewer stocks that have all the levels has no rows
_MOVES = (
    Trait("capped move", ("ret",), 0, lambda values: moves_of(values["ret"])),
    *(mean_trait(f"capped move, {days} days", days, needed, moves_of) for days, needed in MEANS),
)


@dataclass(frozen=True)
class ModelDesign:
    """What the price model reads, and what it learns to foresee.

    Attributes
    ----------
    traits : tuple of Trait
        Those of the regression, as ``model_traits`` gives them.
    response, horizon
        The outcome, and how many trading days later it is. The horizon is at least 1.
    stock_filter : StockFilter
        The universe. A stock outside it on a day is neither ranked nor learned from.
    overlap : int
        How many days the outcome spans from there. The model learns from it only once they have passed.
    ranked : tuple of Trait
        More traits to rank, which do not enter the regression.
    columns : tuple of str
        Columns to pass on in ``Day.values``.
    """

    traits: tuple[Trait, ...]
    response: Response = RESPONSES["signed"]
    horizon: int = 1
    stock_filter: StockFilter = field(default_factory=StockFilter)
    overlap: int = 1
    ranked: tuple[Trait, ...] = ()
    columns: tuple[str, ...] = ()

    @cached_property
    def trait_rows(self) -> dict[Trait, int]:
        """The place of each of ``all_traits``."""
        return {trait: row for row, trait in enumerate(self.all_traits)}

    @property
    def all_traits(self) -> tuple[Trait, ...]:
        """The traits that are ranked, in the order of ``Day.ranks``."""
        return (*self.traits, *self.ranked)

    @property
    def key(self) -> tuple[object, ...]:
        """What decides the model's state, in a form whose repr is the same in every process."""
        traits = tuple((trait.name, trait.columns) for trait in self.traits)
        outcome = (self.response.variable.name, self.response.absolute, self.horizon, self.overlap)
        return traits, outcome, self.stock_filter

    @property
    def back(self) -> int:
        """How many trading days before a day it reads."""
        traits = (trait.back for trait in (*self.all_traits, *_MOVES))
        return max(self.response.variable.back - self.horizon, self.stock_filter.lag + MARKET_DAYS, *traits)

    def read(self, market: Market, first: int, last: int) -> Block:
        """Read all that the days ``first`` to ``last`` need."""
        columns = {"ret", *self.response.variable.columns, *self.stock_filter.columns, *self.columns}
        columns.update(name for trait in self.all_traits for name in trait.columns)
        return market.block(first - self.back, last + self.horizon + 1, columns)


@dataclass(frozen=True)
class Day:
    """The stocks of the universe that have a return on one trading day.

    Attributes
    ----------
    position : int
        The day's place in the calendar.
    codes : ndarray, shape (stocks,)
        Ascending positions in ``Market.tickers``.
    ranks : ndarray, shape (traits, stocks)
        The ``doubled_ranks`` of the design's ``all_traits``.
    ranked : ndarray, shape (traits,)
        How many stocks have each of them.
    values : dict of ndarray, shape (stocks,)
        The design's ``columns``.
    outcome : ndarray, shape (stocks,)
        The response, ``horizon`` days later. NaN where it or that day's return is missing.
    outcome_ranks : ndarray, shape (stocks,)
        Its ``doubled_ranks`` among the ``known`` stocks.
    levels : Levels
    rows, known : ndarray of bool, shape (stocks,)
        The stocks that the model covers, and those of them that have an outcome, from which it learns.
    returns : ndarray, shape (tickers,)
        The day's return of every stock of the market, in the universe or not.
    from_close : int
        How many of those come from unadjusted closes.
    """

    position: int
    codes: IntArray
    ranks: np.ndarray
    ranked: IntArray
    values: dict[str, FloatArray]
    outcome: FloatArray
    outcome_ranks: np.ndarray
    levels: Levels
    rows: BoolArray
    known: BoolArray
    returns: FloatArray
    from_close: int
    design: ModelDesign

    @cached_property
    def _places(self) -> IntArray:
        places = np.full(len(self.returns) + 1, -1)  # the last serves the code -1, of a stock without prices
        places[self.codes] = np.arange(len(self.codes))
        return places

    def places_of(self, codes: IntArray) -> IntArray:
        """Return the place of each ticker code among the day's stocks, or -1 for one that is not there."""
        return self._places[codes]

    def ranks_of(self, traits: Sequence[Trait]) -> np.ndarray:
        """Return a copy of the ranks of some of the design's traits."""
        return self.ranks[[self.design.trait_rows[trait] for trait in traits]]

    def regressors(self) -> Regressors:
        """Make the day's x."""
        traits = slice(len(self.design.traits))
        return Regressors(self.levels.values, self.ranks[traits], self.ranked[traits], self.rows)


def _outcomes(design: ModelDesign, block: Block, rows: slice) -> FloatArray:
    later = slice(rows.start + design.horizon, rows.stop + design.horizon)
    outcome = design.response.variable.compute(block.values)[later]
    outcome = np.abs(outcome) if design.response.absolute else outcome
    return np.where(np.isfinite(block.values["ret"][later]), outcome, np.nan)


def _block_days(market: Market, design: ModelDesign, days: IntArray) -> list[Day]:
    block = design.read(market, int(days[0]), int(days[-1]))
    rows = slice(design.back, design.back + int(days[-1] - days[0]) + 1)
    counted = np.isfinite(block.values["ret"]) & design.stock_filter.keeps(block)
    week = slice(rows.start - MARKET_DAYS + 1, rows.stop)
    medians = market_moves(block.values["ret"][week], counted[week])[MARKET_DAYS - 1 :]
    packing = Packing(block, rows, counted[rows])
    ranks = packing.ranks(design.all_traits)
    ranked = np.stack([count(own > 0) for own in ranks.swapaxes(0, 1)], axis=1)
    moves = [packing.pack(packing.compute(trait, np.float32)) for trait in _MOVES]
    levels, log_usual, typical = levels_of(moves, medians)
    covered = np.isfinite(levels).all(axis=1)
    covered &= (count(covered) >= MIN_STOCKS)[:, None]
    outcomes = packing.pack(_outcomes(design, block, rows))
    outcome_ranks = doubled_ranks(np.where(covered, outcomes, np.nan))
    columns = {name: packing.pack(block.values[name][rows]) for name in design.columns}
    returns = np.full((len(ranks), len(market.tickers)), np.nan)
    returns[:, block.codes] = block.values["ret"][rows]
    codes, known = packing.codes(), outcome_ranks > 0
    found = []
    for day in days.tolist():
        row = day - int(days[0])
        stocks = slice(packing.sizes[row])
        found.append(
            Day(
                position=day,
                codes=codes[row, stocks],
                ranks=ranks[row, :, stocks],
                ranked=ranked[row],
                values={name: column[row, stocks] for name, column in columns.items()},
                outcome=outcomes[row, stocks],
                outcome_ranks=outcome_ranks[row, stocks],
                levels=Levels(levels[row, :, stocks], log_usual[row, stocks], float(typical[row])),
                rows=covered[row, stocks],
                known=known[row, stocks],
                returns=returns[row],
                from_close=int(block.from_close[day - block.start]),
                design=design,
            )
        )
    return found


def ranked_days(
    market: Market, design: ModelDesign, days: IntArray, workers: Workers, pool: Executor | None = None
) -> Iterator[Day]:
    """Yield some ascending days. Threads, those of ``pool`` if given, prepare the next blocks."""
    spans = block_spans(market, days, workers)
    tasks = ((days[(days >= first) & (days <= last)],) for first, last in spans)
    threads = thread_count(workers.threads) if len(spans) > 1 else 1
    for found in run_tasks(partial(_block_days, market, design), tasks, pool, threads, in_flight=threads + 1):
        while found:
            yield found.pop(0)
