"""The findings about a market, for people and for programs."""

import textwrap
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from fairfolio.data.findings import Finding
from fairfolio.phrases import counted, listed

_FORMAT = 1


class Kind(NamedTuple):
    title: str
    advice: str


KINDS = {
    "bad-cell": Kind("Bad cells", "Each is read as no price. A run that needs one stops."),
    "duplicate": Kind(
        "Duplicate dates", "Equal prices are read once. A backtest refuses prices that differ."
    ),
    "jump": Kind(
        "Split-like jumps",
        "Some are real news. An unadjusted split or spin-off is a return that nobody earned.",
    ),
    "stale": Kind("Stale prices", "Unchanged prices understate a stock's risk and correlations."),
    "gap": Kind("Gaps", "A stock is left out of every window in which it lacks a price."),
    "twins": Kind(
        "Twin share classes", "Twins take a graph's heaviest edges. Exclude one of them."
    ),
    "ended": Kind("Histories that end", "A holding gets any delisting return, and is then sold."),
    "no-sector": Kind("Stocks with no sector", "They are left out. Add them to the sector table."),
}


@dataclass(frozen=True, repr=False)
class QualityReport:
    """What :func:`check_market` found. Print it for a summary.

    Attributes
    ----------
    findings : tuple of Finding
        Grouped by kind.
    notes : tuple of str
        The warnings from loading.
    source, simulated, stocks, days, start, end
        The market that was checked.
    """

    findings: tuple[Finding, ...]
    notes: tuple[str, ...]
    source: str
    simulated: bool
    stocks: int
    days: int
    start: date
    end: date

    def of_kind(self, kind: str) -> list[Finding]:
        """Return the findings of one kind.

        Parameters
        ----------
        kind : str
            The kind of fault, such as ``"jump"`` or ``"bad-cell"``.

        Returns
        -------
        list of Finding
            Each has its ``tickers``, ``start``, ``end`` and ``detail``.
        """
        return [finding for finding in self.findings if finding.kind == kind]

    def to_frame(self) -> pd.DataFrame:
        """Return the findings as a table.

        Returns
        -------
        DataFrame
            A row for each finding and stock, with ``kind``, ``ticker``, ``start``, ``end`` and
            ``detail``.
        """
        rows = [
            (finding.kind, ticker, finding.start, finding.end, finding.detail)
            for finding in self.findings
            for ticker in finding.tickers
        ]
        table = pd.DataFrame(rows, columns=["kind", "ticker", "start", "end", "detail"])
        return table.astype({"start": "M8[us]", "end": "M8[us]"})

    def to_dict(self) -> dict[str, Any]:
        """Return the whole report in JSON's types."""
        return {
            "format": _FORMAT,
            "source": self.source,
            "simulated": self.simulated,
            "stocks": self.stocks,
            "days": self.days,
            "start": self.start.isoformat(),
            "end": self.end.isoformat(),
            "findings": [
                {
                    "kind": finding.kind,
                    "tickers": list(finding.tickers),
                    "start": finding.start.isoformat(),
                    "end": finding.end.isoformat(),
                    "detail": finding.detail,
                }
                for finding in self.findings
            ],
            "notes": list(self.notes),
        }

    def summary(self, most: int | None = 20, width: int = 100) -> str:
        """Return the report as text, with up to ``most`` findings of a kind, or all for None.

        Every bad cell is listed, since any of them can stop a run.
        """
        size = f"{counted(self.stocks, 'stock')}, {counted(self.days, 'day')}"
        lines = [f"{self.source}: {size} from {self.start} to {self.end}"]
        for kind, (title, advice) in KINDS.items():
            if findings := self.of_kind(kind):
                lines += ["", *textwrap.wrap(f"{title} ({len(findings):,}). {advice}", width)]
                shown = findings if kind == "bad-cell" else findings[:most]
                items = [describe(finding, most) for finding in shown]
                if len(items) < len(findings):
                    items.append(f"and {len(findings) - len(items):,} more; --all lists them")
                lines += _bullets(items, width)
        if self.notes:
            lines += ["", "Notes from loading", *_bullets(list(self.notes), width)]
        if clean := [title.lower() for kind, (title, _) in KINDS.items() if not self.of_kind(kind)]:
            lines += ["", *textwrap.wrap(f"Not found: {', '.join(clean)}.", width)]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()


def describe(finding: Finding, most: int | None) -> str:
    """Return a finding on one line, with up to ``most`` of its tickers."""
    return f"{listed(finding.tickers, most or len(finding.tickers))}: {finding.detail}"


def _bullets(items: list[str], width: int) -> list[str]:
    wrapper = textwrap.TextWrapper(
        width, "- ", "  ", break_on_hyphens=False, break_long_words=False
    )
    return [line for item in items for line in wrapper.wrap(item)]
