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
FEWEST_DAYS = 100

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


def forward_weights(exposure: np.ndarray) -> np.ndarray:
    """Return the weight of each outcome in its link to the exposure that came before it.

    Each exposure is taken from the mean of those so far, and each outcome from the mean of those
    still to come (Hjalmarsson, 2010). With no link, the weighted sum of the outcomes averages
    zero, however the exposure uses past outcomes.
    """
    count = np.arange(1, exposure.shape[-1] + 1)
    unusual = exposure - np.cumsum(exposure, axis=-1) / count
    return unusual - np.cumsum(unusual / count[::-1], axis=-1)


def forward_products(exposure: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """Return each outcome's term in that link, so that each can have its own variance."""
    return forward_weights(exposure) * (outcome - outcome.mean(axis=-1, keepdims=True))


def in_blocks(daily: np.ndarray) -> np.ndarray:
    """Add up daily terms along the last axis, in blocks of `BLOCK_DAYS`."""
    return np.add.reduceat(daily, np.arange(0, daily.shape[-1], BLOCK_DAYS), axis=-1)


def standard_error(daily: np.ndarray) -> np.ndarray:
    """Return the error of a sum of daily terms: that of the days or of the blocks, if larger."""
    errors = (np.linalg.norm(terms, axis=-1) for terms in (daily, in_blocks(daily)))
    return np.maximum(np.maximum(*errors), _ROUNDING)


def timing_terms(record: pd.DataFrame) -> np.ndarray:
    """Return each day's part of a method's score, which is in standard errors."""
    daily = forward_products(-record["out"].to_numpy(), record["premium"].to_numpy())
    error = standard_error(daily)
    return daily / error if error > _ROUNDING else np.zeros_like(daily)


def timing_p_values(records: Mapping[str, pd.DataFrame]) -> dict[str, float]:
    """Return each method's p-value, allowing for all the others. The records share their dates."""
    return joint_p_values({name: timing_terms(record) for name, record in records.items()})


def joint_p_values(terms: Mapping[str, np.ndarray]) -> dict[str, float]:
    """Compare each score with the highest that luck gives any of them, from their daily terms.

    Luck is drawn with the scores' own correlations, so those that move together are not charged
    twice. A score with no terms, or too few, has the p-value 1.
    """
    p_values = dict.fromkeys(terms, 1.0)
    tested = {name: x for name, x in terms.items() if len(x) >= FEWEST_DAYS and in_blocks(x).any()}
    if not tested:
        return p_values
    blocks = in_blocks(np.array(list(tested.values())))
    scores = blocks.sum(axis=1)
    distinct = np.unique((blocks / np.linalg.norm(blocks, axis=1)[:, None]).round(12), axis=0)
    alone = np.array([NormalDist().cdf(-score) for score in scores])
    drawn = alone if len(distinct) == 1 else _shares_of_luck(scores, distinct)
    # These bounds are exact, and say more than the draws can about a very high score.
    bounded = np.clip(drawn, alone, np.minimum(len(distinct) * alone, 1.0))
    return p_values | dict(zip(tested, bounded.tolist(), strict=True))


def _shares_of_luck(scores: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return how often the highest of several correlated normal draws reaches each score."""
    left, sizes, _ = np.linalg.svd(directions, full_matrices=False)
    rng, parts = np.random.default_rng(0), math.ceil(_DRAWS * len(directions) / _CELLS_AT_ONCE)
    highest = np.concatenate(
        [
            (rng.standard_normal((_DRAWS // parts, len(sizes))) @ (left * sizes).T).max(axis=1)
            for _ in range(parts)
        ]
    )
    return (1 + (highest >= scores[:, None]).sum(axis=1)) / (1 + len(highest))
