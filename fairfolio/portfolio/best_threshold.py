"""The threshold with the largest final value, exactly, after every period in turn.

Candidate c holds cash at the c lowest distinct signals, so candidate 0 always invests. As c rises,
a period's growth changes at two candidates only: where its own decision turns to cash, and where
the one before does. A tree over those changes keeps their best prefix sum, so adding a period
costs O(log K), and a walk-forward run O(K log K).
"""

import numpy as np

from fairfolio.runtime.compiling import compiler

# Integer sums do not depend on their order. The tree's shape depends on later signals, so with
# floats a later price could tip a tie in an earlier decision.
_UNITS_PER_LOG = 2.0**44


def best_thresholds(signals: np.ndarray, log_growth: np.ndarray) -> np.ndarray:
    """Return, for each row of signals and n = 0 to K, the best threshold on the first n periods.

    It is −∞ (always invest) or the highest signal at which to hold cash. Ties go to the lowest.
    Every row holds the same values, in an order of its own.
    """
    levels = np.append(-np.inf, np.unique(signals[0]))
    growth = np.rint(log_growth * _UNITS_PER_LOG).astype(np.int64)
    ranks = np.searchsorted(levels, signals)
    return levels[np.array([_best_candidates(row, growth, len(levels)) for row in ranks])]


@compiler()
def _best_candidates(turns_at: np.ndarray, growth: np.ndarray, candidates: int) -> np.ndarray:
    leaves = 1
    while leaves < candidates:
        leaves *= 2
    # For each node: the sum of its leaves, its best prefix sum, and the leaf where that ends.
    total = np.zeros(2 * leaves, np.int64)
    best = np.zeros(2 * leaves, np.int64)
    where = np.zeros(2 * leaves, np.int64)
    for node in range(2 * leaves - 1, 0, -1):
        where[node] = node - leaves if node >= leaves else where[2 * node]

    chosen = np.zeros(len(turns_at) + 1, np.int64)
    for period in range(len(turns_at)):
        own = turns_at[period]
        previous = turns_at[period - 1] if period else 0  # a run starts in cash
        earned = growth[period, 1, 1]
        low, high = min(own, previous), max(own, previous)
        for candidate in (low, high):
            now = growth[period, int(candidate < previous), int(candidate < own)]
            node = leaves + candidate
            total[node] += now - earned
            best[node] = total[node]
            earned = now
        # The two paths to the root soon meet, as a signal is usually near the one before.
        low, high = leaves + low, leaves + high
        while low > 1:
            low, high = low // 2, high // 2
            _combine_children(low, total, best, where)
            if high != low:
                _combine_children(high, total, best, where)
        chosen[period + 1] = where[1]
    return chosen


@compiler(inline="always")
def _combine_children(node: int, total: np.ndarray, best: np.ndarray, where: np.ndarray) -> None:
    left, right = 2 * node, 2 * node + 1
    total[node] = total[left] + total[right]
    if best[left] >= total[left] + best[right]:
        best[node], where[node] = best[left], where[left]
    else:
        best[node], where[node] = total[left] + best[right], where[right]
