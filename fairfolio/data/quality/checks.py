"""Every check on a market, and the part of the result that touches one backtest."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from fairfolio.data.findings import Finding
from fairfolio.data.market import Market
from fairfolio.data.quality.detectors import (
    find_ends,
    find_gaps,
    find_jumps,
    find_stale_runs,
    find_twins,
)
from fairfolio.data.quality.report import KINDS, QualityReport, describe
from fairfolio.data.readers.loading import TableSource, as_market
from fairfolio.data.validation import calendar_day
from fairfolio.phrases import listed

_FINDINGS_IN_A_WARNING = 5


def check_market(market: Market | TableSource) -> QualityReport:
    """Look for faults in a market's data, and change nothing.

    It finds bad cells, duplicate dates, split-like jumps, stale prices, gaps, twin share classes,
    histories that end and stocks with no sector.

    Parameters
    ----------
    market : Market, table or mapping
        Prices in memory are read as `load_market` reads them.

    Returns
    -------
    QualityReport
        Print it for a summary, or call ``to_frame()`` for a row for each finding and stock.

    Examples
    --------
    >>> from fairfolio import simulate_market
    >>> report = check_market(simulate_market(days=100, stocks_per_sector=3))
    >>> report.stocks, report.of_kind("jump")
    (12, [])
    """
    return _report(as_market(market))


def _report(market: Market) -> QualityReport:
    dates = market.prices.index
    return QualityReport(
        findings=tuple(_findings(market, market.prices)),
        notes=market.notes,
        source=market.source,
        simulated=market.simulated,
        stocks=market.prices.shape[1],
        days=len(dates),
        start=dates[0].date(),
        end=dates[-1].date(),
    )


def quality_warnings(
    market: Market, tickers: Iterable[str], start: Any, end: Any, kinds: Collection[str] = KINDS
) -> list[str]:
    """Return a line for each kind of finding that touches these stocks between these dates."""
    prices = market.prices.loc[:, market.prices.columns.isin(list(tickers))]
    first, last = calendar_day(start).date(), calendar_day(end).date()
    touching = [
        finding
        for finding in _findings(market, prices)
        # A history that ends on the last date has not ended within the period.
        if finding.kind in kinds
        and finding.end >= first
        and (finding.start < last if finding.kind == "ended" else finding.start <= last)
    ]
    warnings = []
    for kind, (title, advice) in KINDS.items():
        if lines := [describe(finding, 6) for finding in touching if finding.kind == kind]:
            shown = listed(lines, _FINDINGS_IN_A_WARNING, "; ")
            warnings.append(f"{title}. {shown}. {advice}")
    return warnings


def _findings(market: Market, prices: pd.DataFrame) -> list[Finding]:
    """Check ``prices``, which are some or all of the market's columns."""
    if prices.empty:
        return []
    stocks = set(prices.columns)
    findings = [
        replace(finding, tickers=tickers)
        for finding in (*(x for x in market.bad_cells if x.kind == "bad-cell"), *market.duplicates)
        if (tickers := tuple(ticker for ticker in finding.tickers if ticker in stocks))
    ]
    findings += find_jumps(prices, market.sectors)
    findings += find_stale_runs(prices) + find_gaps(prices) + find_twins(prices) + find_ends(prices)
    if unplaced := tuple(prices.columns.difference(market.sectors.index)):
        start, end = prices.index[0].date(), prices.index[-1].date()
        findings.append(Finding("no-sector", unplaced, start, end, "no sector"))
    return findings
