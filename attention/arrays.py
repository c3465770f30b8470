"""Array types, and the columns of a tidy Arrow table as NumPy arrays."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
DateArray = NDArray[np.datetime64]


def day_numbers(column: pa.ChunkedArray) -> NDArray[np.int32]:
    """Days since 1970 of a ``date32`` column."""
    return column.cast(pa.int32()).to_numpy()


def dates_of(column: pa.ChunkedArray) -> DateArray:
    """A ``date32`` column as ``datetime64[D]``."""
    return day_numbers(column).astype("datetime64[D]")


def to_datetime(dates: DateArray) -> DateArray:
    """Convert dates to the one resolution that result frames use."""
    return np.asarray(dates, dtype="datetime64[ns]")


def distinct_numbers(numbers: np.ndarray) -> IntArray:
    """``np.unique`` without the sort, for whole numbers in a narrow range, such as days or codes."""
    if not len(numbers):
        return np.empty(0, np.int64)
    changes = numbers[1:] != numbers[:-1]
    if np.count_nonzero(changes) < len(numbers) // 8:  # long runs, as in a sorted column
        numbers = np.append(numbers[:-1][changes], numbers[-1])
    least = numbers.min()
    seen = np.zeros(int(numbers.max()) - int(least) + 1, dtype=bool)
    for start in range(0, len(numbers), 1 << 16):
        seen[(numbers[start : start + (1 << 16)] - least).astype(np.intp)] = True
    return np.flatnonzero(seen) + int(least)


def count(mask: BoolArray) -> IntArray:
    """How many cells of each row are true."""
    if not mask.any():
        return np.zeros(len(mask), dtype=np.int64)
    narrow = np.uint16 if mask.shape[1] < 1 << 16 else np.uint32  # sums fastest
    return mask.view(np.uint8).sum(axis=1, dtype=narrow).astype(np.int64)


def among_dates(dates: DateArray, others: DateArray) -> BoolArray:
    """``np.isin`` for days, which is ten times as fast on their numbers. ``others`` may hold NaT."""
    return np.isin(dates.astype(np.int64), others[~np.isnat(others)].astype(np.int64))


def floats_of(column: pa.ChunkedArray) -> FloatArray:
    """A numeric column, with NaN for null. The array may be read-only."""
    return column.cast(pa.float64()).to_numpy()


def labels_of(column: pa.ChunkedArray) -> tuple[NDArray[np.int32], list[str]]:
    """A text column, dictionary-encoded or not, as indices into a list of labels."""
    if not pa.types.is_dictionary(column.type):
        column = pc.dictionary_encode(column)
    whole = column.chunk(0) if column.num_chunks == 1 else column.unify_dictionaries().combine_chunks()
    return whole.indices.to_numpy().astype(np.int32, copy=False), whole.dictionary.to_pylist()


def positions_in(labels: Sequence[str], known: Sequence[str]) -> IntArray:
    """The position of each label in ``known``, or -1."""
    found = pc.index_in(pa.array(labels, pa.string()), pa.array(known, pa.string()))
    return found.fill_null(-1).to_numpy().astype(np.int64)
