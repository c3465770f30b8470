"""What a store covers, and what looks wrong in it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from attention.analysis.inputs import stored_market
from attention.analysis.result import Plots, Result, records
from attention.arrays import dates_of
from attention.digests import code_digest
from attention.names import Names
from attention.notices import Notice, abbreviate_list
from attention.panel.findings import TITLES, Finding, list_findings
from attention.panel.market import Market
from attention.panel.rules import MarketOptions
from attention.report import Bullets, Document, Table, cells, marks, style
from attention.store.query.snapshot import Snapshot
from attention.store.storage.parts import damage_error, find_damage

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Status(Result):
    """What one version of a store covers, and what looks wrong in it.

    Attributes
    ----------
    coverage : DataFrame
        table, source, rows, days, tickers, first and last.
    findings : DataFrame
        kind, date, source, ticker and detail of each thing that looks wrong, and name if stocks have one.
    notices : tuple of Notice
    provenance : dict

    Examples
    --------
    >>> import tempfile, attention
    >>> store = attention.Store(tempfile.mkdtemp())
    >>> rows = {"date": ["2021-03-01", "2021-03-03"], "ticker": ["GME", "GME"], "ret": [0.1, 0.2]}
    >>> _ = store.load_prices(rows)
    >>> store.status().findings[["kind", "date"]]
                  kind       date
    0  missing weekday 2021-03-02
    """

    coverage: pd.DataFrame
    findings: pd.DataFrame
    notices: tuple[Notice, ...]
    provenance: dict[str, Any]

    def to_frame(self) -> pd.DataFrame:
        """Return the findings."""
        return self.findings.copy()

    def to_dict(self) -> dict[str, Any]:
        """Return the fields of ``attention status --json``."""
        tables = {table.name: records(table.frame) for table in self._tables()}
        return tables | {"notices": [notice.text for notice in self.notices], "provenance": self.provenance}

    def _tables(self) -> list[Table]:
        return [
            Table(self.coverage, "What the store covers", name="coverage"),
            Table(self.findings, "What looks wrong", name="findings", folded=True),
        ]

    def _plots(self) -> Plots:
        return {"coverage": self._draw_coverage}

    def _draw_coverage(self, ax: "Axes") -> None:
        dated = self.coverage.dropna(subset="first")
        marks.row_labels(
            ax, [f"{row.table} {row.source}".strip() for row in dated.fillna({"source": ""}).itertuples()]
        )
        ax.hlines(range(len(dated)), dated["first"], dated["last"], color=style.BLUE, linewidth=8)
        style.date_ticks(ax)
        ax.set_xlabel("From the first date to the last")

    def _document(self) -> Document:
        about = self.provenance
        title = f"{about['store']}: version {about['store_version']}, {about['time'] or 'empty'}"
        kinds = [_first_few(kind, found) for kind, found in self.findings.groupby("kind", sort=False)]
        count = len(self.findings)
        conclusion = (
            f"The checks have {cells.counted(count, 'finding')}." if count else "Nothing looks wrong."
        )
        coverage, findings = (table if len(table.frame) else None for table in self._tables())
        return Document(
            title, "", conclusion, [coverage, Bullets(kinds), findings], provenance={"store": about}
        )


def _first_few(kind: str, found: pd.DataFrame) -> str:
    examples = []
    for row in records(found.head()):
        stock = Names({row["ticker"]: row.get("name", "")}).label(row["ticker"])
        parts = [row["source"], stock, row["date"], row["detail"] and f"({row['detail']})"]
        examples.append(" ".join(filter(None, parts)))
    return f"{TITLES[kind]} ({len(found):,}): {abbreviate_list(examples, len(found))}"


def _covered(table: str, source: str | None, rows: pa.Table) -> tuple[Any, ...]:
    tickers = len(rows["ticker"].unique()) if "ticker" in rows.column_names else None
    if "date" not in rows.column_names:
        return table, source, len(rows), None, tickers, None, None
    days = np.unique(dates_of(rows["date"]))
    return table, source, len(rows), len(days), tickers, days[0], days[-1]


def _by_cause(finding: Finding) -> Finding:
    """A stray date under the kind that scripts filter on, whether or not the calendar keeps the date."""
    if finding.kind != "stray date" or finding.date is None:
        return finding
    kind = "few stocks" if np.is_busday(finding.date) else "weekend prices"
    return finding._replace(kind=kind, detail=f"{finding.detail}; left out of the calendar")


def _findings(snapshot: Snapshot, market: Market) -> Iterator[Finding]:
    prices = snapshot.prices
    if len(prices.days):
        yield from map(_by_cause, market.checks.findings())
    withheld = [] if prices.seams is None else prices.seams.filter(prices.seams["ret"].is_null()).to_pylist()
    for seam in withheld:
        yield Finding("withheld return", np.datetime64(seam["date"]), ticker=seam["ticker"])
    days = market.days if len(prices.days) else prices.days
    for source in snapshot.sources:
        yield from list_findings(source, snapshot.ranks(source), days, prices.tickers)


def _coverage(snapshot: Snapshot) -> pd.DataFrame:
    prices, rows = snapshot.prices, list[tuple[Any, ...]]()
    days = prices.days
    if len(days):
        rows.append(("prices", None, prices.months.rows, len(days), len(prices.tickers), days[0], days[-1]))
    rows += [_covered("ranks", source, snapshot.ranks(source)) for source in snapshot.sources]
    if (stocks := snapshot.stocks()) is not None:
        rows.append(_covered("stocks", None, stocks.drop_columns("date")))
    for name in ("factors", "aliases", "daily_fits", "forecasts"):
        table = snapshot.table(name)
        if table is not None:
            rows.append(_covered(name, None, table))
    types = dict.fromkeys(["rows", "days", "tickers"], "Int64") | dict.fromkeys(["first", "last"], "M8[ns]")
    return pd.DataFrame(rows, columns=["table", "source", *types]).astype(types)


def _outdated_fits(snapshot: Snapshot) -> list[Notice]:
    text = "daily_fits was written by another release of attention-drank. `attention update` fits it again."
    outdated = any(record.get("code") != code_digest() for record in snapshot.manifest.fits.values())
    return [Notice(text, warning=True)] if outdated else []


def status_of(snapshot: Snapshot, options: MarketOptions) -> Status:
    """Check every file, then look through the tables. Damage is an error; the rest are findings."""
    faults = [find_damage(snapshot.root, part, thorough=True) for part in snapshot.manifest.data_parts]
    if any(faults):
        raise damage_error(list(filter(None, faults)))
    found = _findings(snapshot, stored_market(snapshot).under(options))
    ordered = sorted(found, key=lambda finding: list(TITLES).index(finding.kind))
    findings = pd.DataFrame(ordered, columns=list(Finding._fields)).astype({"date": "M8[ns]"})
    notices = (*snapshot.notices, *_outdated_fits(snapshot))
    return Status(
        _coverage(snapshot), Names(snapshot.facts().names).beside(findings), notices, snapshot.provenance
    )
