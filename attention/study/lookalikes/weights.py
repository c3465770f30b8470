"""Overlap weights: a logistic fit of who is listed on a day, and weights that balance every column.

Few stocks are listed, and few of the others come close. So the first Newton steps are taken on a few hundred
stocks, for several lists at once. The last ones take every stock that has any real chance of being listed,
and a sample that counts for the rest. A list's result does not depend on which others are fitted with it.

References
----------
Li, Morgan and Zaslavsky (2018), "Balancing Covariates via Propensity Score Weighting".
Duffield, Lund and Thorup (2007), "Priority Sampling for Estimation of Arbitrary Subset Sums".
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from attention.arrays import BoolArray, FloatArray, IntArray
from attention.study.lookalikes.logistic import JITTER, Problems, minimize, probabilities

UNLIKELY = 3e-5  # in a large market, the stocks with lower odds of being listed are sampled
_MISJUDGED = 30  # if a fit gives one of those so many times these odds, it is made again on all stocks
_CONVERGED = 0.001
# Each rough fit has a number of stocks, the power of the odds by which they are drawn, and a tolerance.
_ROUGH_FITS = ((256, 1.5, 10.0), (512, 0.7, 0.3))


class Listing(NamedTuple):
    """The columns of a day's stocks, shape (columns, stocks) in single precision, and which are listed."""

    x: np.ndarray
    listed: BoolArray

    def odds(self, beta: FloatArray) -> np.ndarray:
        """Return each stock's log odds of being listed."""
        return np.dot(beta.astype(np.float32), self.x)  # unlike @, it lets other threads run


class Weights(NamedTuple):
    """The look-alikes of one list.

    Attributes
    ----------
    odds : ndarray, shape (stocks,)
        Each stock's fitted log odds of being listed.
    stocks, u : ndarray, shape (drawn,)
        The stocks that were drawn, ascending and with all the listed ones, and weights for which
        ``x[:, stocks] @ u`` is zero. With p for its probability, that is about 1 - p for a listed stock, and
        for another -p times the stocks that it counts for.
    lookalikes : ndarray, shape (columns,)
        The weighted sums of x over the unlisted stocks, as positive weights give them.
    """

    odds: np.ndarray
    stocks: IntArray
    u: FloatArray
    lookalikes: FloatArray


def _first_guess(listing: Listing) -> FloatArray:
    """Coefficients that point from the average stock to the listed ones, with log odds of unit spread."""
    x, listed = listing
    mean, share = np.dot(x, x[0]) / len(listed), np.count_nonzero(listed) / len(listed)
    direction = x.compress(listed, axis=1).mean(axis=1) - mean
    direction[0] = -direction[1:] @ mean[1:]
    odds = listing.odds(direction)
    beta = direction.astype(float) / (np.sqrt(odds @ odds / len(odds)) + JITTER)
    beta[0] += np.log(share / (1 - share)) - 1 / 2
    return beta


@cache
def _luck(bits: int, size: int | None) -> np.ndarray:
    """Minus the logarithms of uniform numbers. Draws of each size have their own, so they are independent."""
    return np.random.default_rng(size or 0).standard_exponential(1 << bits, np.float32)


def _draw(listing: Listing, beta: FloatArray, size: int | None = None) -> tuple[IntArray, Problems]:
    """Draw the stocks whose odds exceed a threshold, and each other one with its odds over the threshold.

    The threshold is the one that gives ``size`` stocks, or else ``UNLIKELY``.
    """
    odds = np.minimum(listing.odds(beta), 0)
    odds[listing.listed] = np.inf
    priority = odds + _luck(len(odds).bit_length(), size)[: len(odds)]
    if size is None:
        threshold = np.float32(np.log(UNLIKELY))
        stocks = np.flatnonzero(priority > threshold)
    else:
        order = np.argpartition(priority, -size - 1)
        threshold, stocks = priority[order[-size - 1]], order[-size:]
    x = listing.x.take(stocks, axis=1, mode="wrap")  # the fastest mode
    listed, counts = (
        listing.listed[stocks].astype(np.float32),
        np.exp(np.maximum(threshold - odds[stocks], 0)),
    )
    return stocks, Problems(x[None], listed[None], counts[None])


def _every_stock(listing: Listing) -> tuple[IntArray, Problems]:
    listed = listing.listed[None].astype(np.float32)
    return np.arange(listed.size), Problems(listing.x[None], listed, np.ones_like(listed))


def _balance(problem: Problems, p: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return ``u`` and ``lookalikes``, as ``Weights`` describes them."""
    (x,), (listed,), (counts,) = problem
    surprise, root = listed - counts * p, np.sqrt(counts * p * (1 - p))
    scaled = x.astype(float)  # exact balance needs double precision
    imbalance = np.dot(scaled, surprise)
    scaled *= root
    correction = np.linalg.solve(scaled @ scaled.T + JITTER * np.eye(len(x)), imbalance)
    u = surprise - root * np.dot(correction, scaled)
    return u, np.dot(x, (u * (listed - 1)).astype(np.float32))


def _last_fit(listing: Listing, beta: FloatArray, samples: bool) -> Weights:
    stocks, problem = _draw(listing, beta) if samples else _every_stock(listing)
    (beta,) = minimize(problem, beta[None], _CONVERGED)
    odds = listing.odds(beta)
    is_likely = odds > np.log(_MISJUDGED * UNLIKELY)
    if np.count_nonzero(is_likely) > np.count_nonzero(is_likely[stocks] & (problem.counts == 1)):
        return _last_fit(listing, beta, samples=False)
    return Weights(odds, stocks, *_balance(problem, probabilities(odds[stocks].astype(float))))


def overlap_weights(listings: Sequence[Listing], *, exact: bool) -> list[Weights]:
    """Fit who is listed, and return the weights of each list.

    Parameters
    ----------
    listings : sequence of Listing
        The first column of each is all ones. The number of stocks may differ, and some of them are listed.
    exact : bool
        Whether the last steps take all stocks. Otherwise a day's u'y is off by about 0.002.
    """
    beta = np.stack([_first_guess(listing) for listing in listings])
    on_list, stocks = np.array([(np.count_nonzero(listed), len(listed)) for _, listed in listings]).T
    for size, power, tolerance in _ROUGH_FITS:
        is_large = (2 * on_list < size) & (stocks > 2 * size)
        large = np.flatnonzero(is_large).tolist()
        drawn = [_draw(listings[number], power * beta[number], size)[1] for number in large]
        if drawn:
            problems = Problems(*map(np.concatenate, zip(*drawn, strict=True)))
            beta[is_large] = minimize(problems, beta[is_large], tolerance)
    return [_last_fit(*each) for each in zip(listings, beta, is_large & (not exact), strict=True)]
