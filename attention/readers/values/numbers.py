"""Numbers as people write them: ``$1,234.50``, ``0.96%``, ``51.34M``, ``1.234,5``, ``(12)``."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from attention.arrays import BoolArray, FloatArray
from attention.readers.cells import Column, chunked, distinct, first, is_numeric, is_text
from attention.readers.context import Context, quoted
from attention.readers.vocabulary import MEASURES, UNITS, WORDS, fold

_SUFFIX = "|".join(re.escape(word) for word in sorted(UNITS, key=len, reverse=True) if not word[0].isdigit())
_DIGITS = {
    "point": r"(?:[1-9]\d{0,2}(?:[, ']\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3}|\d+)(?:\.\d*)?|\.\d+",
    "comma": r"(?:[1-9]\d{0,2}(?:[. ']\d{3})+|\d+)(?:,\d*)?|,\d+",
}
_NUMBER = {
    mark: re.compile(rf"([+-]?) ?({digits})(e[+-]?\d{{1,3}})? ?({_SUFFIX})?(-?)")
    for mark, digits in _DIGITS.items()
}
# The spellings that are common enough to be worth converting without a Python loop.
_COMMON = {
    "point": r"^-?\$?([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d+)?$",
    "comma": r"^-?([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d+)?$",
}
_DECORATION = re.compile(rf"{MEASURES}|^['#]|^=?\"|\"$|(?<=\d)(?:st|nd|rd|th|위|등|名)$|^第")
_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "▼": "-", "▽": "-", "▲": "+", "’": "'"})
_SAMPLE = 300


@dataclass(frozen=True)
class Numbers:
    """A column as float64 with null for missing. ``percent`` if its cells had signs, and were divided."""

    values: pa.ChunkedArray
    percent: bool = False


def _bare(text: str) -> str:
    bare = _DECORATION.sub("", fold(text).translate(_SIGNS)).strip()
    if found := re.fullmatch(r"\(([^()-]+)\)(\D*)", bare):
        return f"-{found[1].strip()}{found[2]}"
    return bare


def _value(text: str, mark: str) -> float | None:
    bare = _bare(text)
    if bare in WORDS["unchanged"]:
        return 0.0
    if parts := re.fullmatch(r"([\d,]+조) ?([\d,]+)억?", bare):
        large, small = _value(parts[1], mark), _value(parts[2] + "억", mark)
        return None if large is None or small is None else large + small
    found = _NUMBER[mark].fullmatch(bare)
    if not found or (found[1] and found[5]):
        return None
    digits = re.sub(
        r"[^\d.]", "", found[2] if mark == "point" else found[2].replace(".", "").replace(",", ".")
    )
    exponent = int((found[3] or "e0")[1:]) + round(math.log10(UNITS.get(found[4], 1)))
    return float(f"{found[1] or found[5]}{digits}e{exponent}")


@lru_cache(maxsize=1 << 14)
def is_number(text: str) -> bool:
    """Whether a text is a number under either decimal mark."""
    return _value(text, "point") is not None or _value(text, "comma") is not None


def rescaled(values: FloatArray, scale: float) -> FloatArray:
    """``values * scale`` to 15 digits, so that 0.93 percent is 0.0093 and not 0.009300000000000001."""
    product = values * scale
    with np.errstate(all="ignore"):
        power = 10.0 ** np.clip(14 - np.floor(np.log10(np.abs(product))), 0, 22)
        return np.rint(product * power) / power


def from_floats(values: FloatArray) -> pa.ChunkedArray:
    """An Arrow column with null for NaN."""
    return chunked(pa.array(values, pa.float64(), from_pandas=True))


def _plain(cells: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """The cells as floats, if Arrow can read them all."""
    try:
        return cells.cast(pa.float64(), safe=False)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def _votes(cells: pa.ChunkedArray) -> tuple[Counter[str], str]:
    """How many cells need each decimal mark, and how many fit both with different values, with an example."""
    marked = cells.filter(pc.match_substring_regex(cells, r"\d[.,]\d")).cast(pa.string())
    if len(marked) > _SAMPLE:
        marked = marked.take(np.linspace(0, len(marked) - 1, _SAMPLE).astype(int))
    votes: Counter[str] = Counter()
    example = ""
    for text in marked.to_pylist():
        point, comma = _value(text, "point"), _value(text, "comma")
        if point != comma:
            vote = "point" if comma is None else "comma" if point is None else "both"
            votes[vote] += 1
            example = text if vote == "both" else example
            if votes[vote] == 12 == votes.total() and vote != "both":
                break
    return votes, example


def _marks(texts: Sequence[pa.ChunkedArray], separator: str, context: Context) -> list[str]:
    """The decimal mark of each column: its own if most of its cells tell, else that of the sheet."""
    if given := context.options.decimal:
        return ["point" if given in ("point", ".") else "comma"] * len(texts)
    polls = [_votes(cells) for cells in texts]
    total: Counter[str] = sum((votes for votes, _ in polls), Counter())
    mark = context.earlier("decimal")
    if not mark and (total["point"] or total["comma"]):
        mark = context.settle("decimal", "comma" if total["comma"] > total["point"] else "point")
    elif not mark and total["both"] and separator in (";", "\t"):
        example = next(text for _, text in polls if text)
        doubt = f"{quoted(example)} could have a decimal mark or a thousands mark."
        usual = None if separator == ";" else "point"
        flags = "Pass --decimal point or --decimal comma."
        mark = context.settle("decimal", None, f"{doubt} {flags}", otherwise=usual)
        if "," in example and mark == "point":
            context.note("Commas in numbers were read as thousands marks. If not, pass --decimal comma.")
    if mark == "comma":
        context.facts["decimal mark"] = "comma"
    own = [max(("point", "comma"), key=votes.__getitem__) for votes, _ in polls]
    return [
        best if votes[best] > max(2, votes.total() / 2) else mark or "point"
        for best, (votes, _) in zip(own, polls, strict=True)
    ]


def _converted(cells: pa.ChunkedArray, mark: str, letters: bool) -> tuple[FloatArray, BoolArray, BoolArray]:
    """The values, which cells are no number, and which are spreadsheet errors."""
    common = pc.match_substring_regex(cells, _COMMON[mark]).fill_null(False)
    digits = pc.if_else(common, cells, None)
    for old, new in (("$", ""), (",", "")) if mark == "point" else ((".", ""), (",", ".")):
        digits = pc.replace_substring(digits, old, new)
    values = digits.cast(pa.float64()).to_numpy().copy()
    bad, errors = np.zeros((2, len(values)), dtype=bool)
    rest = np.flatnonzero(~common.to_numpy())
    codes, texts = distinct(cells.take(rest))
    folded = [fold(text or "") for text in texts.to_pylist()]
    found = [_value(text, mark) for text in folded]
    empty = [
        _bare(t) in WORDS["missing"] or t in WORDS["missing"] or (letters and _is_code(t)) for t in folded
    ]
    values[rest] = np.array(found, dtype=float)[codes]
    errors[rest] = np.array([text in WORDS["spreadsheet_errors"] for text in folded], dtype=bool)[codes]
    bad[rest] = np.isnan(values[rest]) & ~np.array(empty, dtype=bool)[codes] & ~errors[rest]
    return values, bad, errors


def _is_code(text: str) -> bool:
    return bool(re.fullmatch(r"\.?[a-z]", text))


def _report(column: Column, bad: BoolArray, cause: str, strict: bool, context: Context) -> None:
    column.reject(bad, cause, context, "Correct the cell or empty it." if strict else None)


def _from_text(column: Column, mark: str, strict: bool, letters: bool, context: Context) -> Numbers:
    cells = column.cells.cast(pa.string())
    values, bad, errors = _converted(cells, mark, letters)
    _report(column, bad, "is not a number", strict, context)
    _report(column, errors, "is a spreadsheet error", False, context)
    signed = pc.match_substring_regex(cells, r"(?i)[%％]|pct|percent|bp").fill_null(False).to_numpy()
    signed = signed & ~np.isnan(values)
    if signed.any():
        bare = ~signed & (np.nan_to_num(values) != 0)
        _report(column, bare, "has no percent sign, unlike others in its column", strict, context)
        values[bare] = np.nan
    return Numbers(from_floats(values), bool(signed.any()))


def _finite(column: Column, numbers: Numbers, strict: bool, context: Context) -> Numbers:
    if pa.types.is_integer(column.cells.type) or math.isfinite(pc.sum(numbers.values, min_count=0).as_py()):
        return numbers
    values = numbers.values.to_numpy()
    _report(column, np.isinf(values), "is not finite", strict, context)
    return Numbers(from_floats(np.where(np.isinf(values), np.nan, values)), numbers.percent)


def whole_counts(column: Column, separator: str, context: Context) -> Column:
    """A column of counts without its points, if they all mark thousands: 987 and 1.234."""
    if separator == "," or context.options.decimal or not is_text(column.cells.type):
        return column
    cells = pc.utf8_trim_whitespace(column.cells.cast(pa.string()))
    pointed = pc.match_substring(cells, ".")
    if not pc.any(pointed).as_py() or pc.all(pointed).as_py():
        return column
    if not pc.all(pc.match_substring_regex(cells, r"^(0?|[1-9]\d{0,2}(\.\d{3})*)$")).as_py():
        return column
    context.note("Points in the counts were read as thousands marks. If they are not, pass --decimal point.")
    return replace(column, cells=pc.replace_substring(cells, ".", ""))


def read_numbers(
    columns: dict[str, Column], context: Context, separator: str, *, strict: set[str], letters: set[str]
) -> dict[str, Numbers]:
    """The numeric columns of one sheet, which share a decimal mark.

    A bad cell is an error in the columns named by ``strict``, and missing with a warning in the rest. In
    those named by ``letters``, one letter is a code for a missing value.
    """
    plain = {name: _plain(column.cells) for name, column in columns.items()}
    texts = {name: c.cells.cast(pa.string()) for name, c in columns.items() if is_text(c.cells.type)}
    marks = dict.fromkeys(texts, "point")
    doubtful = separator == ";" or context.options.decimal or context.earlier("decimal") == "comma"
    if texts and (doubtful or any(plain[name] is None for name in texts)):
        marks = dict(zip(texts, _marks(list(texts.values()), separator, context), strict=True))
    found = {}
    for name, column in columns.items():
        kind = column.cells.type
        if name in texts and (plain[name] is None or marks[name] == "comma"):
            numbers = _from_text(column, marks[name], name in strict, name in letters, context)
        elif plain[name] is not None:
            numbers = Numbers(plain[name])
        elif not is_numeric(kind):
            column.refuse(first(pc.is_valid(column.cells)), "is not a number. Name the column with --column.")
        found[name] = _finite(column, numbers, name in strict, context)
    return found
