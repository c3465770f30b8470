"""Company names that differ only in legal form, share-class wording or punctuation."""

import html
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import unquote

from attention.readers.values.tickers import looks_like_ticker

_LEGAL_FORMS = (
    "INC INCORPORATED CORP CORPORATION CO COMPANY COMPANIES COS LTD LIMITED PLC LLC LP LLP NV BV SA SAB "
    "SPA SE AG AKTIENGESELLSCHAFT KGAA AB ASA AS OYJ KK PTE PTY BHD TBK"
)
_LEGAL_FORM = "|".join(_LEGAL_FORMS.split())
_ENDING = re.compile(
    rf"(?: (?:{_LEGAL_FORM}|PUBLIC (?:LIMITED|LTD)|DE CV|DEL|AND|THE|COMMON|ORDINARY|ORD|SHS|ADRS?|ADS|NEW"
    r"|(?:CAPITAL |(?:NON |SUBORDINATE )?VOTING |REGISTERED )?(?:STOCK|SHARES?)))+$"
)
# From these words on, a name only describes its shares.
_DESCRIPTION = re.compile(
    r" (?:(?:UN)?SPONSORED (?:AD[RS]|AMERICAN)|(?:AMERICAN|GLOBAL) DEPOSIT[AO]RY|NEW YORK REGISTRY"
    r"|COMMON (?:STOCK|SHARES|UNITS)|ORDINARY SHARES|SHARES OF BENEFICIAL)\b.*"
)
_OTHER_SECURITY = re.compile(r"\b(?:WARRANTS?|RIGHTS?|PREFERRED|PREFERENCE|PFD|NOTES?|(?<!COMMON )UNITS?)\b")
_CLASS = re.compile(
    r" (?:CLASS|CL|SERIES) ([A-Z1-9])\b|(?:(?<= INC)|(?<= CORP)|(?<= LTD)|(?<= PLC)) ([A-C])$"
)
_ASIAN_FORMS = re.compile(r"\((?:주|株)\)|주식회사|보통주$|(?:股份)?有限公司|株式会社")
_STATE = re.compile(r"[/(] ?(?:[A-Z]{2}|NEW|THE|DELAWARE) ?[/)]|/[A-Z]{2}$")  # as in ACME CORP /DE/
# One word in brackets after the legal form, as in Acme Inc. (REIT) or Acme Inc. (ACME).
_REMARK = re.compile(rf"\b({_LEGAL_FORM})\.? \((?!{_OTHER_SECURITY.pattern})[A-Z]{{2,}}\)")


@lru_cache(maxsize=1 << 16)
def name_key(name: str) -> tuple[str, str]:
    """What is left of a name to compare, and the letter of its share class if it gives one.

    Examples
    --------
    >>> name_key("Alphabet Inc. Class A Common Stock"), name_key("The Procter & Gamble Company")
    (('ALPHABET', 'A'), ('PROCTERANDGAMBLE', ''))
    """
    # Names from web pages and addresses come escaped: AT&amp;T, or AT%26T.
    text = unicodedata.normalize("NFKC", html.unescape(unquote(name).lower())).upper()
    text = _REMARK.sub(r"\1", _STATE.sub(" ", _ASIAN_FORMS.sub(" ", text)))
    text = unicodedata.normalize("NFC", re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFD", text)))
    text = re.sub(r"\b([A-Z])[./] ?(?=[A-Z]\b)|['’]", r"\1", text)  # N.V., A/S and McDonald's
    text = " ".join(re.findall(r"[^\W_]+", text.replace("&", " AND "))).removeprefix("THE ")
    found = _CLASS.search(text)
    text = _CLASS.sub("", text)
    if not _OTHER_SECURITY.search(text.partition(" ")[2]):
        text = _DESCRIPTION.sub("", text)
    return _ENDING.sub("", text).replace(" ", ""), (found[1] or found[2]) if found else ""


def is_name(label: str) -> bool:
    """Whether a label cannot be a ticker. APPLE could be either."""
    if len(label) <= 5 and label.isascii() and label.isalpha():  # as nearly every ticker of America is
        return False
    return not looks_like_ticker(label) and not re.fullmatch(r"[A-Z0-9^=.:/-]*[\d^=:][A-Z0-9^=.:/-]*", label)


@dataclass
class NameIndex:
    """Company names by their keys."""

    by_key: dict[str, list[str]]

    @classmethod
    def of(cls, names: Iterable[str]) -> "NameIndex":
        by_key = defaultdict(list)
        for name in names:
            by_key[name_key(name)[0]].append(name)
        return cls({key: names for key, names in by_key.items() if key})

    def fitting(self, label: str) -> list[str]:
        """The names that a label fits. One that gives a share class fits no other class."""
        key, share_class = name_key(label)
        names = self.by_key.get(key, [])
        for wanted in (share_class, "") if share_class else ():
            if same := [name for name in names if name_key(name)[1] == wanted]:
                return same
        return [] if share_class else names

    def near(self, label: str, most: int = 3) -> list[tuple[str, float]]:
        """The names most like a label, for a person to judge, each with its similarity from 0 to 1."""
        from difflib import SequenceMatcher, get_close_matches

        key = name_key(label)[0]
        begun = [
            each
            for each in self.by_key
            if min(len(each), len(key)) > 3 and (each.startswith(key) or key.startswith(each))
        ]
        similarity = {
            each: SequenceMatcher(None, key, each).ratio()
            for each in [*get_close_matches(key, self.by_key, most, 0.8), *begun]
        }
        best = sorted(similarity, key=lambda each: -similarity[each])[:most]
        return [(name, similarity[each]) for each in best for name in self.by_key[each]]
