"""Moves that look like a split or spin-off that the prices were not adjusted for."""

import csv
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from fairfolio.data.findings import Finding
from fairfolio.paths import bundled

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
