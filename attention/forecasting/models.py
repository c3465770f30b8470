"""The models of the next day's move. Each forecasts a day and then learns from it, in the walk's state."""

import numpy as np

from attention.arrays import FloatArray
from attention.price_model.days import Day
from attention.price_model.levels import FLOOR, moves_of
from attention.price_model.regressors import FIRST_SCORE
from attention.price_model.state import State
from attention.price_model.walk import Step

PLAIN = ("ewma", "har", "prices")  # the models that every forecast has
NEWEST_WEIGHT = 0.06
LARGEST_RATIO = 20.0  # a move counts for at most so many times its forecast, so a wrong return does no harm
_LARGEST_EFFECT = 3.0  # on the logarithm of a forecast


def scoring_errors(move: FloatArray, expected: FloatArray) -> FloatArray:
    """Return the move over its forecast, less 1, or 0 where either is missing. It is the loss's gradient."""
    errors = np.minimum(move / expected, LARGEST_RATIO) - 1
    errors[np.isnan(errors)] = 0
    return errors


def factor(effect: FloatArray) -> FloatArray:
    """Return what an effect on the logarithm of a forecast multiplies it by, within bounds."""
    return np.exp(effect.clip(-_LARGEST_EFFECT, _LARGEST_EFFECT))


def ewma(state: State, day: Day) -> FloatArray:
    """Return the exponentially weighted mean of each stock's moves, those outside the universe too."""
    sums = state.by_stock.setdefault("ewma", np.full((2, len(day.returns)), np.nan))
    sums *= 1 - NEWEST_WEIGHT
    traded = np.flatnonzero(np.isfinite(day.returns))
    for row, newest in zip(sums, (moves_of(day.returns[traded]), 1), strict=True):
        row[traded] = np.fmax(row[traded], 0) + newest  # a stock that is new has NaN
    moves, weights = sums.take(day.codes, axis=1)
    return np.where(day.rows, np.maximum(moves / weights, FLOOR * day.levels.typical), np.nan)


def _from_usual(day: Day, effect: FloatArray) -> FloatArray:
    return np.where(day.rows, np.exp(day.levels.log_usual) * factor(effect), np.nan)


def har(state: State, step: Step, move: FloatArray) -> FloatArray:
    """Return the forecast from the levels alone, and take one scoring step."""
    coefficients = state.arrays.setdefault("har", np.zeros(FIRST_SCORE))
    x = step.x.linear[:FIRST_SCORE].astype(float)
    expected = _from_usual(step.day, coefficients @ x)
    coefficients += step.solve(x @ scoring_errors(move, expected))
    return expected


def prices(state: State, step: Step, move: FloatArray) -> FloatArray:
    """Return the forecast from all the price model's regressors, and take one scoring step."""
    coefficients = state.arrays.setdefault("prices", np.zeros(len(step.gram)))
    expected = _from_usual(step.day, step.x.times(coefficients))
    if step.day.known.any():
        coefficients += step.solve(step.x.moments(scoring_errors(move, expected)))
    return expected
