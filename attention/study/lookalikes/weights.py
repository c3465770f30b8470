"""Overlap weights: a logistic fit of who is listed on a day, and weights that balance every column.

Few stocks are listed, and few of the others come close. So the first Newton steps are taken on a few hundred
stocks, for several lists at once. The last ones take every stock that has any real chance of being listed,
and a sample that counts for the rest. A list's result does not depend on which others are fitted with it.

References
----------
Li, Morgan and Zaslavsky (2018), "Balancing Covariates via Propensity Score Weighting".
Duffield, Lund and Thorup (2007), "Priority Sampling for Estimation of Arbitrary Subset Sums".
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from attention.arrays import BoolArray, FloatArray, IntArray
from attention.study.lookalikes.logistic import JITTER, Problems, log_odds, minimize, probabilities

UNLIKELY = 1e-4  # in a large market, only stocks with lower odds of being listed are sampled
_MISJUDGED = 30  # if a fit gives one of those so many times these odds, it is made again on all stocks
_CONVERGED = 0.001
_SIZE_STEP = 384  # samples have a multiple of so many stocks, so that many have the same size
_MOST_DRAWN = 16_384  # stocks in a batch, so that it stays in the cache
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
        The stocks that were drawn, with all the listed ones, and weights for which ``x[:, stocks] @ u`` is
        zero. With p for its probability, that is about 1 - p for a listed stock, and for another -p times the
        stocks that it counts for.
    sums : ndarray, shape (3, columns)
        The sums of x over the listed stocks, the same with weights, and the weighted sums over the others.
    """

    odds: np.ndarray
    stocks: IntArray
    u: FloatArray
    sums: np.ndarray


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

    The threshold is the one that gives ``size`` stocks. By default it is a little under ``UNLIKELY``.
    """
    odds = np.minimum(listing.odds(beta), 0)
    odds[listing.listed] = np.inf
    priority = odds + _luck(len(odds).bit_length(), size)[: len(odds)]
    if size is None:
        size = (int(np.count_nonzero(priority > np.log(UNLIKELY))) // _SIZE_STEP + 1) * _SIZE_STEP
    if size >= len(odds):
        return _every_stock(listing)
    order = np.argpartition(priority, -size - 1)
    threshold, stocks = priority[order[-size - 1]], order[-size:]
    x = listing.x.take(stocks, axis=1, mode="wrap")  # the fastest mode
    listed = listing.listed[stocks].astype(np.float32)
    counts = np.exp(np.maximum(threshold - odds[stocks], 0))
    return stocks, Problems(x[None], listed[None], counts[None])


def _every_stock(listing: Listing) -> tuple[IntArray, Problems]:
    listed = listing.listed[None].astype(np.float32)
    return np.arange(listed.size), Problems(listing.x[None], listed, np.ones_like(listed))


def _together(drawn: Iterable[tuple[IntArray, Problems]]) -> Problems:
    _, problems = zip(*drawn, strict=True)
    return problems[0] if len(problems) == 1 else Problems(*map(np.concatenate, zip(*problems, strict=True)))


def _balance(problems: Problems, beta: FloatArray) -> tuple[FloatArray, np.ndarray]:
    """Return each problem's ``u`` and ``sums``, as ``Weights`` describes them."""
    x, listed, counts = problems
    p, scaled = probabilities(log_odds(x, beta).astype(float)), x.astype(float)  # for an exact balance
    surprise, root = listed - counts * p, np.sqrt(counts * p * (1 - p))
    imbalance = scaled @ surprise[..., None]
    scaled *= root[:, None]
    correction = np.linalg.solve(scaled @ scaled.swapaxes(1, 2) + JITTER * np.eye(x.shape[1]), imbalance)
    u = surprise - root * log_odds(scaled, correction[..., 0])
    return u, np.stack([listed, u * listed, u * (listed - 1)], axis=1, dtype=x.dtype) @ x.swapaxes(1, 2)


def _batches(sizes: Sequence[int]) -> Iterator[list[int]]:
    """Group the numbers of some problems by their size."""
    for size in set(sizes):
        numbers = [number for number, own in enumerate(sizes) if own == size]
        length = max(_MOST_DRAWN // size, 1)
        yield from (numbers[first : first + length] for first in range(0, len(numbers), length))


def _last_fits(listings: Sequence[Listing], beta: FloatArray, samples: Sequence[bool]) -> list[Weights]:
    """Fit to the end: on a sample for the lists so marked, and otherwise on all stocks."""
    drawn = [
        _draw(listing, own) if sampled else _every_stock(listing)
        for listing, own, sampled in zip(listings, beta, samples, strict=True)
    ]
    found: dict[int, Weights] = {}
    for numbers in _batches([len(stocks) for stocks, _ in drawn]):
        problems = _together(drawn[number] for number in numbers)
        fitted = minimize(problems, beta[numbers], _CONVERGED)
        u, sums = _balance(problems, fitted)
        for row, number in enumerate(numbers):
            odds, stocks = listings[number].odds(fitted[row]), drawn[number][0]
            is_likely = odds > np.log(_MISJUDGED * UNLIKELY)
            if np.count_nonzero(is_likely) == np.count_nonzero(problems.counts[row, is_likely[stocks]] == 1):
                found[number] = Weights(odds, stocks, u[row], sums[row])
            else:
                (found[number],) = _last_fits([listings[number]], fitted[[row]], samples=[False])
    return [found[number] for number in range(len(listings))]


def overlap_weights(listings: Sequence[Listing], *, exact: bool) -> list[Weights]:
    """Fit who is listed, and return the weights of each list.

    Parameters
    ----------
    listings : sequence of Listing
        The first column of each is all ones. The number of stocks may differ, and some of them are listed.
    exact : bool
        Whether the last steps take all stocks. Otherwise a day's u'y is off by about 0.004.
    """
    beta = np.stack([_first_guess(listing) for listing in listings])
    on_list, stocks = np.array([(np.count_nonzero(listed), len(listed)) for _, listed in listings]).T
    for size, power, tolerance in _ROUGH_FITS:
        is_large = (2 * on_list < size) & (stocks > 2 * size)
        large = np.flatnonzero(is_large).tolist()
        if large:
            problems = _together(_draw(listings[number], power * beta[number], size) for number in large)
            beta[large] = minimize(problems, beta[large], tolerance)
    return _last_fits(listings, beta, samples=(is_large & (not exact)).tolist())
