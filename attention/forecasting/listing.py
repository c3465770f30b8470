"""What being on a list adds to a model's forecast."""

from collections import deque

import numpy as np

from attention.arrays import BoolArray, FloatArray, IntArray
from attention.forecasting.models import factor, scoring_errors
from attention.price_model.state import State

RECENT_LISTS = 5  # a stock is new if it is on none of so many lists before
WITH_LIST = slice(1, None, 2)  # each model's row is followed by that of itself with the list
_RIDGE = 100.0


class RecentTops:
    """The stocks on the last few lists of a source."""

    def __init__(self) -> None:
        self._tops: deque[set[int]] = deque(maxlen=RECENT_LISTS)

    def add(self, stocks: IntArray) -> BoolArray:
        """Take the next list, and mark its new stocks."""
        earlier = set().union(*self._tops)
        self._tops.append(set(stocks.tolist()))
        return np.array([stock not in earlier for stock in stocks.tolist()], dtype=bool)


def list_terms(rank: IntArray, new: BoolArray, top: int) -> FloatArray:
    """Return three rows: 1, log(top / rank) - 1, and whether the stock is new, less a half."""
    return np.array([np.ones(len(rank)), np.log(top / rank) - 1, new - 0.5])


def with_list(state: State, terms: FloatArray, plain: FloatArray, move: FloatArray) -> FloatArray:
    """Return each model's forecasts of a list's stocks without and with the list, and take one scoring step.

    ``plain`` has a row for each model and, like ``terms`` and ``move``, a column for each listed stock.
    """
    if "effects of the list" not in state.arrays:
        state.arrays["effects of the list"] = np.zeros((len(plain), len(terms)))
        state.arrays["gram of the list"] = np.tile(_RIDGE * np.eye(len(terms)), (len(plain), 1, 1))
    effects, gram = state.arrays["effects of the list"], state.arrays["gram of the list"]
    adjusted = plain * factor(effects @ terms)
    known = np.isfinite(adjusted * move)
    gram += (terms * known[:, None]) @ terms.T
    moments = scoring_errors(move, adjusted) @ terms.T
    effects += np.linalg.solve(gram, moments[..., None])[..., 0]
    expected = plain.repeat(2, axis=0)
    expected[WITH_LIST] = adjusted
    return expected
