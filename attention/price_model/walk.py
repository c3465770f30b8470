"""One walk forward through a market, which any model on the price model's regressors can follow."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from attention.arrays import FloatArray
from attention.panel.market import Market
from attention.panel.sweep import Workers
from attention.price_model.days import Day, ModelDesign, ranked_days
from attention.price_model.regressors import Regressors, width_of
from attention.price_model.state import SavedStates, State, days_to_save, latest_state
from attention.progress import track
from attention.threads import one_blas_thread

RIDGE = 1000.0  # G starts at this times the identity
SAMPLED_ROWS = 1000  # G takes at least so many of a day's rows in the first days
_DAYS_A_THINNING = 4  # it takes all rows for so many days, then every second for as many, and so on
_FIRST_DAYS = 64  # after them a day weighs ever less in G, and its sample shrinks alike
_LEAST_SHARE = 0.25  # of SAMPLED_ROWS
_TURBULENT = 2.0  # when stocks move so many times as far as usual, the day is unlike those in G
_STEPS_A_LOG = 2**20  # to which the stocks' usual moves are rounded, to be put in order


@dataclass(frozen=True)
class Step:
    """One day of a walk.

    A follower first forecasts with its own coefficients b, as ``x.times(b)``. Then it learns from the day's
    errors e, which are 0 outside ``day.known``: ``b += solve(x.moments(e))``.

    Attributes
    ----------
    day : Day
    x : Regressors
    gram : ndarray
        G, with this day's known rows in it. The next step changes it.
    days_learned : int
        How many earlier days had known rows.
    """

    day: Day
    x: Regressors
    gram: FloatArray
    days_learned: int

    def solve(self, moments: FloatArray) -> np.ndarray:
        """Return G⁻¹ times the moments. Fewer moments than regressors stand for the first columns of x."""
        from scipy.linalg.lapack import dpotrs

        lower = np.linalg.cholesky(self.gram[: len(moments), : len(moments)])  # lets other threads run
        return dpotrs(lower.T, moments)[0]


def _thinning(day: Day, rows: int, earlier: int) -> int:
    """For how many of a day's rows each sampled one counts, after ``earlier`` days."""
    if day.levels.market_move > _TURBULENT:
        return 1
    wanted = SAMPLED_ROWS * max(_FIRST_DAYS / max(earlier, _FIRST_DAYS), _LEAST_SHARE)
    return max(min(int(rows / wanted), 1 + earlier // _DAYS_A_THINNING), 1)


def _add_to_gram(state: State, day: Day, x: Regressors) -> None:
    """Add x'x over the known rows, or in a large market over every k-th of them, k times.

    G only scales the steps that followers take, and their errors are summed over all rows. So the sample
    changes how fast they learn, and not what. It is spread evenly over the stocks, from calm to volatile.
    """
    rows, earlier = np.flatnonzero(day.known), int(state.arrays["days learned"])
    if not len(rows):
        return
    every = _thinning(day, len(rows), earlier)
    if every > 1:
        usual, stocks = (_STEPS_A_LOG * day.levels.log_usual[rows]).astype(np.int64), len(day.codes)
        rows = np.sort(usual * stocks + rows)[earlier % every :: every] % stocks  # far faster than argsort
    state.arrays["gram"] += every * x.gram(rows)
    state.arrays["days learned"] = np.array(earlier + 1)


class Walk:
    """The days of a market in order, from the last saved state that is early enough.

    Parameters
    ----------
    market : Market
    design : ModelDesign
    first : int
        The first day that the caller needs, as a position in the calendar. The walk may start earlier.
    saved : SavedStates, optional
        States of earlier walks with the same design and followers. This walk adds its own.

    Attributes
    ----------
    start : int
        The day of the first step.
    state : State
        Followers keep all that they carry from day to day in here, under names of their own, so that it is
        saved and restored with G. They add their first values with ``setdefault``.
    """

    def __init__(
        self, market: Market, design: ModelDesign, first: int = 0, saved: SavedStates | None = None
    ) -> None:
        self._market, self._saved = market, saved
        self.design, self.width = design, width_of(len(design.traits))
        self.start, state = latest_state({} if saved is None else saved, first)
        self.state = state or State({"gram": RIDGE * np.eye(self.width), "days learned": np.array(0)})

    def steps(self, last: int, workers: Workers, label: str, pool: Executor | None = None) -> Iterator[Step]:
        """Yield each day from ``start`` to ``last``, with a progress bar called ``label``.

        The state of day d holds the outcomes of the days before it, so it follows from the prices up to day
        d + horizon - 1. It is saved only if the calendar reaches that far. A follower must be done with a
        step before it asks for the next, and must ask until there is none.
        """
        newest = len(self._market.days) - self.design.horizon
        stop = min(last + 1, newest)
        due = days_to_save(newest) | {stop}
        days = np.arange(self.start, last + 1)
        with one_blas_thread():
            for day in track(ranked_days(self._market, self.design, days, workers, pool), label, len(days)):
                x, days_learned = day.regressors(), int(self.state.arrays["days learned"])
                _add_to_gram(self.state, day, x)
                yield Step(day, x, self.state.arrays["gram"], days_learned)
                if self._saved is not None and day.position + 1 in due:
                    self._saved[day.position + 1] = self.state.copy()
        if self._saved:
            for position in set(self._saved) - due - {max(self._saved)}:
                del self._saved[position]
