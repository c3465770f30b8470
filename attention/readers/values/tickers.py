"""One spelling for each security.

An exchange is dropped from a ticker only where what is left names the same security whatever else has been
or will be read: ``000001.SZ`` is the stock ``000001``, while the index ``000001.SH`` keeps its suffix.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from functools import lru_cache

import numpy as np
import pyarrow as pa

from attention.readers.cells import Column, distinct, labelled, text_of
from attention.readers.context import Context

_SPELLINGS = {
    "US": "US NYSE NASDAQ AMEX NYSEARCA NYSEAMERICAN ARCA BATS XNAS XNYS XASE ARCX OQ 105 106 107",
    "SH": "SH SS SSE SHA SHSE XSHG",
    "SZ": "SZ SZSE SHE XSHE",
    "BJ": "BJ BJSE",
    "KS": "KS KQ KR KRX KOSPI KOSDAQ XKRX XKOS",
    "HK": "HK HKG HKEX XHKG",
}
_EXCHANGES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_BLOOMBERG = {"UN": "US", "UW": "US", "UQ": "US", "KP": "KS", "CG": "SH", "CS": "SZ", "CH": ""}
# The codes that an exchange does not share with another of its country.
_OWN_CODES = {
    "SH": re.compile(r"(6\d|5\d|90|11)\d{4}"),
    "SZ": re.compile(r"(0\d|3\d|20|1[2568])\d{4}"),
    "BJ": re.compile(r"(4\d|8\d|92)\d{4}"),
    "KS": re.compile(r"\d{4}[0-9A-Z]{2}"),
}
_BEIJING = re.compile(rf"({_OWN_CODES['BJ'].pattern})(?:\.SZ|\.BJ)?")  # Eastmoney files these under Shenzhen
_TOKYO = re.compile(r"([1-9][0-9A-Z]\d[0-9A-Z])(0|\.T|\.J[PT]|)")  # J-Quants adds a 0 for the common share
_QUALIFIED = (
    re.compile(r"(?P<code>.+)\.(?P<exchange>[A-Z]{2,})"),
    re.compile(r"(?P<exchange>[A-Z]+) ?: ?(?P<code>.+)"),
    re.compile(r"(?P<code>.+):(?P<exchange>[A-Z]+)"),
    re.compile(r"(?P<exchange>[A-Z]{2,4})[._#]?(?P<code>\d{5,6})"),
    re.compile(r"(?P<exchange>US|10[567])\.(?P<code>[A-Z]{2,}.*)"),
    re.compile(r"(?P<code>\d{4,6})[-_ ]?(?P<exchange>[A-Z]{2,4})"),
)
_VENUE = re.compile(r"([A-Z]+|[a-z]+)_?([A-Ca-c])??\.((?i:[ONKAP]|OQ))")
_NO_TICKER = frozenset(["-", "--", "---", "—", "–", ".", "?", "N/A", "#N/A", "<NA>", "\\N"])
_TICKER_LIKE = re.compile(r"\^?[A-Z0-9]{1,7}([.^=-][A-Z0-9]{1,4}){0,2}")


def _cleaned(text: str) -> str:
    text = "".join(
        c for c in unicodedata.normalize("NFKC", text.replace("&amp;", "&")) if c.isprintable() or c.isspace()
    )
    text = re.sub(r"^(?:=(?=\")|[\s'\"`$])+|[\s'\"`]+$", "", " ".join(text.split()))
    # A small p marks a preferred share: BCpC is not BCPC.
    text = re.sub(r"^([A-Z]+)p([A-Z])$", r"\1.PR\2", text).upper()
    if re.fullmatch(r"[1-9]\d{0,2}[,. ]\d{3}", text):
        return re.sub(r"\D", "", text)
    if found := re.fullmatch(r"(\d+)[.,]0+|.*[^\d\s] ?\((\d{6})\)", text):  # 5930.0, or a name and its code
        return found[1] or found[2]
    if found := re.fullmatch(r"([A-Z]?\d{4,6}[A-Z]?) +(.+)", text):  # a code and its name
        return text if found[2].isascii() else found[1]
    return text.rstrip(".") or text


def _parted(text: str) -> tuple[str, str]:
    if re.fullmatch(r"A\d{4}[0-9A-Z]{2}", text):
        return text[1:], "KS"
    if found := re.fullmatch(r"(.+) ([A-Z]{2}) EQUITY", text) or re.fullmatch(r"(\S+) (US|KS)", text):
        return found[1], _BLOOMBERG.get(found[2], _EXCHANGES.get(found[2], found[2]))
    for pattern in _QUALIFIED:
        if (found := pattern.fullmatch(text)) and found["exchange"] in _EXCHANGES:
            exchange = _EXCHANGES[found["exchange"]]
            if exchange == "US" or found["code"][0].isdigit():
                return found["code"], exchange
    return text, ""


@lru_cache(maxsize=1 << 16)
def split_ticker(text: str) -> tuple[str, str]:
    """The ticker in its one spelling, and the Korean or Chinese exchange that was dropped from it."""
    if text.isascii() and text.isalpha() and text.isupper():
        return text, ""
    if (text := _cleaned(text)) in _NO_TICKER:
        return "", ""
    code, exchange = _parted(text)
    code = re.sub(r"^([A-Z]{1,5})[-/_ ]([A-Z]|WS|WT|UN|RT|PR?[A-Z])$", r"\1.\2", code)
    if exchange in ("", "US"):
        return code, ""
    if code.isdigit():
        code = code.lstrip("0").zfill(6 if exchange in _OWN_CODES else 4)
    if exchange == "SZ" and _BEIJING.fullmatch(code):
        exchange = "BJ"
    if exchange in _OWN_CODES and _OWN_CODES[exchange].fullmatch(code):
        return code, exchange
    return f"{code}.{exchange}", ""


def normalize_ticker(text: str) -> str:
    """A ticker in the spelling of every tidy table: ``$gme`` is ``GME``, ``BRK/B`` is ``BRK.B``."""
    return split_ticker(text_of(text))[0]


def looks_like_ticker(text: str) -> bool:
    """Whether a header or a word could be a ticker."""
    return bool(_TICKER_LIKE.fullmatch(normalize_ticker(text)))


def _without_venues(texts: list[str]) -> list[str]:
    """``AAPL.O`` as ``AAPL``, where so many tickers end so that the letter cannot be a share class."""
    found = [_VENUE.fullmatch(text) if "." in text else None for text in texts]
    if sum(bool(each and each[3] in "ONon") for each in found) <= len(texts) / 2:
        return texts
    return [
        ".".join(filter(None, each.group(1, 2))) if each else t for each, t in zip(found, texts, strict=True)
    ]


def ticker_labels(texts: list[str], context: Context) -> list[str | None]:
    """Texts as tickers, or None where empty. Codes keep their exchange until ``settle_tickers``."""
    labels: list[str | None] = []
    for text in _without_venues(texts):
        code, exchange = split_ticker(text)
        if exchange:
            context.shared.markets.setdefault(code, set()).add(exchange)
        labels.append(f"{code}.{exchange}" if exchange else code or None)
    return labels


def read_tickers(column: Column, context: Context) -> pa.DictionaryArray:
    """A column as tickers, with null where it is empty."""
    codes, values = distinct(column.cells)
    return labelled(codes, ticker_labels([text_of(value) for value in values.to_pylist()], context))


def _bare_codes(labels: Iterable[str], context: Context) -> list[str]:
    """Drop the exchange from each code that came with only one."""
    if context.options.keep_exchange or not context.shared.markets:
        return list(labels)
    bare = []
    for label in labels:
        code, _, exchange = label.rpartition(".")
        alone = context.shared.markets.get(code) == {exchange}
        bare.append(code if alone else label)
    return bare


def _mixes_widths(labels: Iterable[str]) -> bool:
    """Whether four-digit codes are whole beside longer ones that start with 00, as in Taiwan."""
    codes = {label for label in labels if label.isdigit()}
    short, long = {code for code in codes if len(code) == 4}, {code for code in codes if len(code) > 4}
    if not long or len(short) + len(long) < len(codes):
        return False
    if any(code[0] == "0" for code in short):
        return any(len(code) == 6 for code in long)
    alone = [code for code in short if code.zfill(6) not in long]
    return all(code[0] == "0" for code in long) and len(alone) >= max(3, len(long))


def zero_twins(labels: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """For each label not in ``known``, the one code there that is the same but for dropped zeros.

    Two codes that both begin with a zero lost none, and differ: ``00700`` is not ``000700``.
    """
    labels = list(labels)
    if _mixes_widths(known) or _mixes_widths(labels):
        return {}
    by_value = defaultdict(list)
    for code in known:
        if code.isdigit():
            by_value[code.lstrip("0")].append(code)
    twins = {}
    for label in labels:
        if label.isdigit() and label not in known:
            found = [
                code for code in by_value.get(label.lstrip("0"), ()) if code[0] != "0" or label[0] != "0"
            ]
            if len(found) == 1:
                twins[label] = found[0]
    return twins


def _code_width(labels: Iterable[str], stated: int | None) -> int:
    """The width that numeric codes had before a spreadsheet dropped their zeros, or 0 if nothing tells."""
    numeric = [label for label in labels if label.isdigit()]
    padded = {len(label) for label in numeric if label[0] == "0"}
    longest = max(map(len, numeric), default=0)
    if padded:
        return longest if padded == {longest} else 0
    return 6 if longest == 6 or (stated and longest < 6) else 0


def _with_zeros(labels: list[str], width: int) -> dict[str, str]:
    """The labels that lost their leading zeros, each with its full spelling."""
    short = [label for label in labels if label.isdigit() and label[0] != "0"]
    padded = {label: label.zfill(width) for label in short if len(label) < width}
    return padded | zero_twins(short, {label for label in labels if label[0] == "0"})


def respelled(table: pa.Table, codes: np.ndarray, labels: Iterable[str | None]) -> pa.Table:
    """The table with ``labels[codes]`` for tickers."""
    return table.set_column(table.column_names.index("ticker"), "ticker", labelled(codes, list(labels)))


def _suffix_twins(labels: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """For each label not in ``known``, the ticker there that adds the usual suffix: 7203 is 7203.T."""
    suffixes = Counter(ticker.rpartition(".")[2] for ticker in known if "." in ticker)
    suffix, count = next(iter(suffixes.most_common(1)), ("", 0))
    if count < max(0.8 * len(known), 3) or suffix in ("A", "B", "C"):
        return {}
    bare = {ticker.removesuffix(f".{suffix}"): ticker for ticker in known if ticker.endswith(f".{suffix}")}
    lacking = [label for label in labels if label not in known]
    codes = {code.lstrip("0"): ticker for code, ticker in bare.items() if code.isdigit() and len(code) <= 5}
    found = (
        (label, bare.get(label) or (len(label) <= 5 and codes.get(label.lstrip("0")))) for label in lacking
    )
    return {label: ticker for label, ticker in found if ticker}


def _beijing_twins(labels: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """Beijing's codes with and without an exchange. Stores of release 0.2 hold some as ``835111.SZ``."""
    codes = sorted(ticker for ticker in known if ticker[:1].isdigit())
    by_code = {found[1]: found[0] for found in map(_BEIJING.fullmatch, codes) if found}
    matches = (_BEIJING.fullmatch(label) for label in labels if label not in known)
    return {found[0]: by_code[found[1]] for found in matches if found and found[1] in by_code}


def _tokyo_twins(labels: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """72030, 7203 and 7203.T as the one of these spellings that most codes in ``known`` have."""
    codes = [ticker for ticker in known if ticker[:1].isdigit()]
    endings = Counter(found[2] for found in map(_TOKYO.fullmatch, codes) if found)
    ending, count = next(iter(endings.most_common(1)), ("", 0))
    if 2 * count <= len(codes):
        return {}
    matches = (_TOKYO.fullmatch(label) for label in labels if label not in known)
    return {found[0]: found[1] + ending for found in matches if found and found[1] + ending in known}


def code_twins(labels: Collection[str], known: Collection[str]) -> dict[str, str]:
    """For each label not in ``known``, the ticker there that is another spelling of its code."""
    return _beijing_twins(labels, known) | _tokyo_twins(labels, known) | zero_twins(labels, known)


def list_twins(labels: Collection[str], known: Collection[str]) -> dict[str, str]:
    """As ``code_twins``, for a list, which may also leave out the exchange that the prices name."""
    return _suffix_twins(labels, known) | code_twins(labels, known)


def twins_among(labels: Collection[str]) -> dict[str, str]:
    """The shorter spelling of Tokyo's stocks that come both with and without J-Quants' fifth digit."""
    codes = {label for label in labels if label[:1].isdigit()}
    tokyo = {code: found for code in codes if (found := _TOKYO.fullmatch(code))}
    long = {code for code, found in tokyo.items() if found[2] == "0"}
    twins = _tokyo_twins(long, tokyo.keys() - long)
    is_tokyo = len(tokyo) >= 0.9 * len(codes) and 2 * len(twins) > min(len(long), len(tokyo) - len(long))
    return twins if is_tokyo else {}


def settle_tickers(table: pa.Table, context: Context) -> pa.Table:
    """Drop exchanges and put back zeros, now that the tickers have been seen together."""
    if table["ticker"].num_chunks == 1:
        whole = table["ticker"].chunk(0)
        codes, values = whole.indices.to_numpy(), whole.dictionary
    else:
        codes, values = distinct(table["ticker"])
    labels = values.to_pylist()
    bare = _bare_codes(labels, context)
    as_written = context.shared.digits == 0 or (not context.shared.digits and _mixes_widths(bare))
    padded = {} if as_written else _with_zeros(bare, _code_width(bare, context.shared.digits))
    twins = {} if as_written or padded or table["ticker"].num_chunks == 1 else twins_among(bare)
    if twins:
        example = " is ".join(min(twins.items()))
        context.note(f"Codes that other files have without a fifth digit: {{n}} ({example}).", len(twins))
    spellings = [
        context.shared.spellings.setdefault(label, padded.get(code) or twins.get(code, code))
        for label, code in zip(labels, bare, strict=True)
    ]
    if restored := [code for code, full in zip(bare, spellings, strict=True) if padded.get(code) == full]:
        example = f"{restored[0]} is {padded[restored[0]]}"
        context.note(f"Codes that got their leading zeros back: {{n}} ({example}).", len(restored))
    return (
        table
        if spellings == labels and table["ticker"].num_chunks == 1
        else respelled(table, codes, spellings)
    )
