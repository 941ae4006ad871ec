"""Holes, frozen stretches and early ends in price histories."""

from collections import defaultdict

import numpy as np
import pandas as pd

from fairfolio.data.findings import Finding
from fairfolio.phrases import counted

_SHORTEST_STALE_RUN = 5
# Stale runs less than a year apart are one finding.
_STALE_RUNS_APART = 252
# The longest closure in living memory, in September 2001, put a week between two closes.
_LONGEST_CLOSURE = np.timedelta64(7, "D")


def find_gaps(prices: pd.DataFrame) -> list[Finding]:
    """Return the days without a price inside a history, and stretches that every stock lacks."""
    days = prices.index.date
    tickers_by_span = defaultdict(list)
    for ticker, first, last in _runs(prices.isna()):
        if first > 0 and last < len(days) - 1:
            tickers_by_span[first, last].append(ticker)
    findings = []
    for (first, last), tickers in sorted(tickers_by_span.items()):
        span = f"for {last - first + 1:,} days, {days[first]} to" if last > first else "on"
        detail = f"no price {span} {days[last]}"
        findings.append(Finding("gap", tuple(tickers), days[first], days[last], detail))
    steps = np.diff(prices.index)
    if len(steps) and np.median(steps) < _LONGEST_CLOSURE:
        for row in np.flatnonzero(steps > _LONGEST_CLOSURE):
            detail = f"no dates at all between {days[row]} and {days[row + 1]}"
            findings.append(Finding("gap", tuple(prices.columns), days[row], days[row + 1], detail))
    return findings


def find_stale_runs(prices: pd.DataFrame) -> list[Finding]:
    """Return the periods in which a price stays unchanged for a week or more at a time."""
    days = prices.index.date
    periods: list[tuple[str, list[tuple[int, int]]]] = []
    for ticker, first, last in _runs(prices == prices.shift(), _SHORTEST_STALE_RUN):
        if (
            not periods
            or periods[-1][0] != ticker
            or first - periods[-1][1][-1][1] > _STALE_RUNS_APART
        ):
            periods.append((ticker, []))
        periods[-1][1].append((first, last))
    findings = []
    for ticker, runs in periods:
        start, end = days[runs[0][0]], days[runs[-1][1]]
        longest = counted(max(last - first + 1 for first, last in runs), "day")
        how = f"for {longest}" if len(runs) == 1 else f"in {len(runs):,} runs of up to {longest}"
        detail = f"unchanged {how}, {start} to {end}"
        findings.append(Finding("stale", (ticker,), start, end, detail))
    return findings


def find_ends(prices: pd.DataFrame) -> list[Finding]:
    """Return the stocks whose prices stop before the last date, a finding for each date."""
    present = prices.notna().to_numpy()
    days_short = present[::-1].argmax(axis=0)
    findings = []
    for short in np.unique(days_short[days_short > 0])[::-1]:
        day = prices.index[-1 - short].date()
        tickers = tuple(prices.columns[days_short == short])
        findings.append(Finding("ended", tickers, day, day, f"last price on {day}"))
    return findings


def _runs(mask: pd.DataFrame, shortest: int = 1) -> list[tuple[str, int, int]]:
    """Return the ticker, first row and last row of each run of True, by ticker and then row."""
    edges = np.diff(mask.to_numpy().T, prepend=False, append=False)
    columns, rows = np.nonzero(edges)
    columns, first, after = columns[::2], rows[::2], rows[1::2]
    long = after - first >= shortest
    return list(zip(mask.columns[columns[long]], first[long], after[long] - 1, strict=True))
