"""Finding faults in prices: unadjusted splits, gaps, stale prices, early ends and twin stocks."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from fairfolio.data.findings import Finding
from fairfolio.paths import bundled
from fairfolio.phrases import counted

_SMALLEST_JUMP = np.log(1.4)
# No size of a stock's usual moves excuses a factor of three.
_HUGE_JUMP = np.log(2.8)
# Multiples of the stock's median daily move over the days around the jump.
_ANY_RATIO, _THREE_FOR_TWO, _TWO_FOR_ONE = 50, 30, 15
_DAYS_AROUND = 20
_USUAL_MOVE_IF_UNKNOWN = 0.01
# A split day has a move of its own, of up to this many usual ones.
_RATIO_TOLERANCE, _WIDEST_TOLERANCE = 3, 0.05
_CRASH = 0.04
_FEWEST_PEERS = 5
_LONGEST_GAP = 5
_SPIN_OFF_MOVE = 0.08
_SPIN_OFF_DAYS = pd.Timedelta(days=1), pd.Timedelta(days=4)

_SHORTEST_STALE_RUN = 5
# Stale runs less than a year apart are one finding.
_STALE_RUNS_APART = 252
# The longest closure in living memory, in September 2001, put a week between two closes.
_LONGEST_CLOSURE = np.timedelta64(7, "D")

_TWIN_CORRELATION = 0.95
_FEWEST_DAYS, _MOST_DAYS = 40, 2000
_STOCKS_AT_ONCE = 1000


def find_jumps(prices: pd.DataFrame, sectors: pd.Series) -> list[Finding]:
    """Return the jumps in date order, each measured against the stock's peers on that day."""
    returns = np.log(prices / prices.ffill(limit=_LONGEST_GAP).shift()).to_numpy()
    groups = pd.factorize(sectors.reindex(prices.columns))[0]
    reasons = {
        (row, column): reason
        for row, column in np.argwhere(np.abs(returns) >= _SMALLEST_JUMP)
        if (reason := _why_suspect(returns, groups, row, column))
    }
    reasons |= dict(_spin_offs(prices, returns, groups))
    findings = []
    for (row, column), reason in sorted(reasons.items()):
        day = prices.index[row].date()
        detail = f"{np.expm1(returns[row, column]):+.0%} on {day}, {reason}"
        findings.append(Finding("jump", (prices.columns[column],), day, day, detail))
    return findings


def _why_suspect(returns: np.ndarray, groups: np.ndarray, row: int, column: int) -> str | None:
    move = returns[row, column]
    if abs(move) >= _HUGE_JUMP:
        return f"a factor of {np.exp(abs(move)):.1f}"
    peers = _peers_move(returns[row], groups, column)
    size = abs(move - peers)
    usual = _usual_move(returns[:, column], row)
    multiple, tolerance = size / usual, min(_RATIO_TOLERANCE * usual, _WIDEST_TOLERANCE)
    crash = abs(peers) > _CRASH and peers * move > 0
    if not crash and abs(size - np.log(2)) < 2 * tolerance and multiple >= _TWO_FOR_ONE:
        return f"like a {'2-for-1' if move < 0 else '1-for-2'} split"
    three_for_two = move < 0 and abs(size - np.log(1.5)) < tolerance
    if not crash and three_for_two and multiple >= _THREE_FOR_TWO:
        return "like a 3-for-2 split"
    return f"{multiple:.0f} times its usual move" if multiple >= _ANY_RATIO else None


def _peers_move(day: np.ndarray, groups: np.ndarray, column: int) -> float:
    """Return the median move of the stock's sector, or of all stocks if the sector is small."""
    others = ~np.isnan(day)
    others[column] = False
    sector = others & (groups == groups[column])
    peers = day[sector if sector.sum() >= _FEWEST_PEERS else others]
    median = float(np.median(peers)) if len(peers) > 1 else 0.0
    # If most stocks halve at once, the fault is the whole file's.
    return median if abs(median) < np.log(1.8) else 0.0


def _usual_move(returns: np.ndarray, row: int) -> float:
    before, after = returns[max(row - _DAYS_AROUND, 0) : row], returns[row + 1 :][:_DAYS_AROUND]
    moves = np.abs(np.concatenate([before, after]))
    moves = moves[moves > 0]
    return float(np.median(moves)) if len(moves) >= 5 else _USUAL_MOVE_IF_UNKNOWN


def _spin_offs(
    prices: pd.DataFrame, returns: np.ndarray, groups: np.ndarray
) -> Iterator[tuple[tuple[int, int], str]]:
    """Yield moves too small to stand out, but on the day of a known spin-off."""
    before, after = _SPIN_OFF_DAYS
    for ticker, day, spun_off in _known_spin_offs():
        if ticker not in prices.columns:
            continue
        column = prices.columns.get_loc(ticker)
        for row in range(*prices.index.slice_locs(day - before, day + after)):
            peers = _peers_move(returns[row], groups, column)
            if abs(returns[row, column] - peers) >= _SPIN_OFF_MOVE:
                yield (
                    (row, column),
                    f"against {np.expm1(peers):+.0%} for its peers, as it spun off {spun_off}",
                )


@cache
def _known_spin_offs() -> list[tuple[str, pd.Timestamp, str]]:
    with (bundled("data") / "spin_offs.csv").open(encoding="utf-8", newline="") as table:
        rows = csv.DictReader(table)
        return [(row["ticker"], pd.Timestamp(row["date"]), row["spun_off"]) for row in rows]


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
        if end == days[-1]:
            detail += ", the last date: likely a delisting"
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


def find_twins(prices: pd.DataFrame) -> list[Finding]:
    """Return the pairs whose returns correlate above 0.95 on the days that both have."""
    values = prices.to_numpy()
    every = -(-len(values) // _MOST_DAYS)
    returns = np.log(values[1::every] / values[:-1:every]).astype(np.float32)
    present = ~np.isnan(returns)
    returns[~present] = 0
    # Every day counts alike. Otherwise a few days of a crash make twins of all utilities.
    size = np.abs(returns).sum(axis=1, keepdims=True) / present.sum(axis=1, keepdims=True).clip(1)
    returns /= np.where(size > 0, size, 1)
    squares, weights = returns**2, present.astype(np.float32)

    findings = []
    for start in range(0, values.shape[1], _STOCKS_AT_ONCE):
        some, rest = slice(start, start + _STOCKS_AT_ONCE), slice(start, None)
        scale = (squares[:, some].T @ weights[:, rest]) * (weights[:, some].T @ squares[:, rest])
        alike = returns[:, some].T @ returns[:, rest] > _TWIN_CORRELATION * np.sqrt(scale)
        for pair in np.argwhere(np.triu(alike, 1)) + start:
            if (returns[:, pair] != 0).all(axis=1).sum() >= _FEWEST_DAYS:
                findings.append(_describe(prices.iloc[:, pair]))
    return findings


def _describe(pair: pd.DataFrame) -> Finding:
    returns = np.log(pair).diff().dropna()
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = np.corrcoef(returns.to_numpy().T)[0, 1]
    start, end = returns.index[0].date(), returns.index[-1].date()
    return Finding("twins", tuple(pair.columns), start, end, f"correlation {correlation:.3f}")
