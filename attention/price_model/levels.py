"""Levels: how large recent moves were, which normal scores lose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from attention.arrays import BoolArray, FloatArray, count
from attention.panel.covariates import window_mean

LEVELS = 6
LARGEST_MOVE = 1.0  # a move counts for at most this
FLOOR = 0.1  # times the typical move, added before a logarithm is taken
FEWEST_RETURNS = 10
MEANS = ((5, 3), (20, FEWEST_RETURNS), (60, FEWEST_RETURNS))  # days, and how many of them need a return
MARKET_DAYS = 5
_STILL = 1e-6  # the typical move of a market in which nothing moves


def moves_of(ret: FloatArray) -> FloatArray:
    """Return the absolute returns, capped so that a wrong one does no harm."""
    return np.minimum(np.abs(ret), LARGEST_MOVE)


def _medians(values: np.ndarray) -> FloatArray:
    """The median of each row, without its NaN. ``np.nanmedian`` takes ten times as long."""
    if not values.size:
        return np.full(len(values), np.nan)
    ordered, rows, known = np.sort(values, axis=1), np.arange(len(values)), count(~np.isnan(values))
    return np.mean([ordered[rows, (known - 1) // 2], ordered[rows, known // 2]], axis=0, dtype=float)


def market_moves(ret: FloatArray, counted: BoolArray) -> FloatArray:
    """Return each day's median move among the ``counted`` stocks, and its recent mean, as two columns."""
    medians = _medians(np.where(counted, moves_of(ret).astype(np.float32), np.float32(np.nan)))[:, None]
    return np.hstack([medians, window_mean(medians, MARKET_DAYS, 1)])


@dataclass(frozen=True)
class Levels:
    """The levels of one day.

    Attributes
    ----------
    values : ndarray, shape (6, stocks)
        NaN for a stock with too little history.
    log_usual : ndarray, shape (stocks,)
        The logarithm of the stock's mean move of 20 days plus ``FLOOR`` times ``typical``.
    typical : float
        The median of that mean move. Where most stocks never move, it is the mean instead.
    """

    values: np.ndarray
    log_usual: np.ndarray
    typical: float

    @property
    def market_move(self) -> float:
        """The day's median move, as a multiple of ``typical``."""
        return float(np.exp(self.values[4, 0])) - FLOOR

    @property
    def long_mean(self) -> np.ndarray:
        """Each stock's mean move of 60 days, and at least ``FLOOR`` times ``typical``."""
        floor = FLOOR * self.typical
        return np.maximum(np.exp(self.values[2] + self.log_usual) - floor, floor)


def levels_of(moves: Sequence[np.ndarray], market: FloatArray) -> tuple[np.ndarray, np.ndarray, FloatArray]:
    """Return the attributes of ``Levels`` for some days, with the day as a first axis.

    ``moves`` holds the move and its three ``MEANS``, each by day and stock. ``market`` is ``market_moves``.
    """
    usual = moves[2]
    typical = _medians(usual)
    for day in np.flatnonzero(typical == 0):
        typical[day] = usual[day][~np.isnan(usual[day])].mean() or _STILL
    floor, log_typical = np.stack([FLOOR * typical, np.log(typical)]).astype(np.float32)[..., None]
    today, week, month, quarter = (np.log(each + floor) for each in moves)
    values = np.empty((len(usual), LEVELS, usual.shape[1]), np.float32)
    for level, pair in enumerate([(today, month), (week, month), (quarter, month), (month, log_typical)]):
        np.subtract(*pair, out=values[:, level])
    values[:, 4:] = np.log(market / typical[:, None] + FLOOR).astype(np.float32)[..., None]
    return values, month, typical
