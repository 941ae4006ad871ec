"""The timing test: did the market do worse on the days that a method chose to sit out?"""

import math
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from fairfolio.portfolio import Tranches
from fairfolio.portfolio.blend import Positions
from fairfolio.portfolio.ledger import RISK_OFF, RISK_ON

# Days are added up in blocks of this length, as one day's return can spill over into the next.
BLOCK_DAYS = 5

_DRAWS = 20_000
_CELLS_AT_ONCE = 2_000_000
_ROUNDING = 1e-12


def timing_record(tranches: Tranches, positions: Positions) -> pd.DataFrame:
    """Return, by day, the share of the phases that were ``out``, and the ``premium`` at stake.

    A phase that waits for its first trade has made no choice, so it does not count as out.
    """
    started = tranches.invested_days(tranches.always())
    out = (started & ~tranches.invested_days(positions)).mean(axis=0)
    premium = tranches.steady_returns[RISK_ON] - tranches.steady_returns[RISK_OFF]
    return pd.DataFrame({"out": out, "premium": premium}, tranches.dates[1:])


def forward_products(exposure: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """Return terms that add up to the link between an exposure and the outcome that follows it.

    Each exposure is taken from the mean of those so far, and each outcome from the mean of those
    still to come (Hjalmarsson, 2010). With no link the sum averages zero, however the exposure
    uses past outcomes. There is a term for each outcome, so that each has its own variance.
    """
    count = np.arange(1, exposure.shape[-1] + 1)
    unusual = exposure - np.cumsum(exposure, axis=-1) / count
    weights = unusual - np.cumsum(unusual / count[::-1], axis=-1)
    return weights * (outcome - outcome.mean(axis=-1, keepdims=True))


def timing_p_values(records: Mapping[str, pd.DataFrame]) -> dict[str, float]:
    """Return each method's p-value, allowing for all the others. The records share their dates.

    A method's score is compared with the highest score that luck gives any of them. Luck is drawn
    with the methods' own correlations, so those that move together are not charged twice.
    """
    if not records:
        return {}
    out, premium = (
        np.array([record[key] for record in records.values()]) for key in ("out", "premium")
    )
    daily = forward_products(-out, premium)
    blocks = np.add.reduceat(daily, np.arange(0, daily.shape[1], BLOCK_DAYS), axis=1)
    errors = np.linalg.norm(blocks, axis=1)
    varies = errors > _ROUNDING
    p_values = np.ones(len(records))
    if varies.any():
        p_values[varies] = _highest_score_p_values(blocks[varies] / errors[varies, None])
    return dict(zip(records, p_values.tolist(), strict=True))


def _highest_score_p_values(terms: np.ndarray) -> np.ndarray:
    """Take a row of unit length for each method, whose sum is the method's score."""
    scores, distinct = terms.sum(axis=1), np.unique(terms.round(12), axis=0)
    alone = np.array([NormalDist().cdf(-score) for score in scores])
    if len(distinct) == 1:
        return alone
    left, sizes, _ = np.linalg.svd(distinct, full_matrices=False)
    rng, parts = np.random.default_rng(0), math.ceil(_DRAWS * len(distinct) / _CELLS_AT_ONCE)
    highest = np.concatenate(
        [
            (rng.standard_normal((_DRAWS // parts, len(sizes))) @ (left * sizes).T).max(axis=1)
            for _ in range(parts)
        ]
    )
    drawn = (1 + (highest >= scores[:, None]).sum(axis=1)) / (1 + len(highest))
    # These bounds are exact, and say more than the draws can about a very high score.
    return np.clip(drawn, alone, np.minimum(len(distinct) * alone, 1.0))
