"""Held-out peer correlation of graphs, beside two ways to pick peers that need no graph."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fairfolio.graphs.peers import peer_correlation, without_common_factor
from fairfolio.rolling import GraphSequence, Schedule, Window

HELD_OUT_DAYS = 21
MOST_CORRELATED = 10
BASELINES = {
    "sector-mean": "the mean of its sector",
    "most-correlated": f"its {MOST_CORRELATED} most correlated stocks",
}


def held_out_scores(
    graphs: Mapping[str, GraphSequence], schedule: Schedule, returns: pd.DataFrame
) -> pd.DataFrame:
    """Return the peer correlation over the days after each graph, a column a method or baseline.

    A date is left out unless all those days follow it. So is a stock that lacks a return on one.
    """
    rows = {}
    for position, row in enumerate(returns.index.get_indexer(schedule.dates)):
        window = schedule[position]
        ahead = returns.iloc[row + 1 : row + 1 + HELD_OUT_DAYS][window.tickers].to_numpy()
        kept = np.isfinite(ahead).all(axis=0)
        if len(ahead) < HELD_OUT_DAYS or kept.sum() < 3:
            continue
        weights = [each.graph(window.date).to_numpy() for each in graphs.values()]
        weights += [_sector_peers(window), _most_correlated(window)]
        rows[position] = [peer_correlation(each[kept][:, kept], ahead[:, kept]) for each in weights]
    dates = schedule.dates[list(rows)]
    return pd.DataFrame(list(rows.values()), dates, [*graphs, *BASELINES], dtype=float)


def _sector_peers(window: Window) -> np.ndarray:
    codes = window.sectors.factorize()[0]
    return np.equal.outer(codes, codes) - np.eye(len(codes))


def _most_correlated(window: Window) -> np.ndarray:
    residuals = without_common_factor(window.returns.to_numpy())
    sizes = np.linalg.norm(residuals, axis=0)
    residuals /= np.where(sizes > 0, sizes, 1.0)
    correlation = residuals.T @ residuals
    np.fill_diagonal(correlation, -np.inf)
    # All the other stocks together say nothing once the market is removed, so half is the most.
    count = min(MOST_CORRELATED, len(sizes) // 2)
    weights = np.zeros_like(correlation)
    np.put_along_axis(weights, np.argpartition(correlation, -count)[:, -count:], 1.0, axis=1)
    return weights
