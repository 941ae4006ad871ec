"""Markets with fat tails and clustered volatility, in which the truth is known.

Calm spells last 440 days on average and crashes 60, and daily shocks follow Student's t(5).
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from fairfolio.portfolio import Costs, Ledger, PriceHistory, Targets, Tranches

YEAR, WINDOW, STEP = 252, 157, 5
CALM_DAYS, CRASH_DAYS = 440, 60
CALM_MEAN, CALM_DEVIATION, CRASH_DEVIATION = 0.0005, 0.009, 0.028
CRASH_SHARE = CRASH_DAYS / (CALM_DAYS + CRASH_DAYS)


def crashes_and_shocks(rng: np.random.Generator, days: int) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each day is in a crash, and its return less the expected return."""
    crashing, state = [], bool(rng.random() < CRASH_SHARE)
    while len(crashing) < days:
        crashing += [state] * rng.geometric(1 / (CRASH_DAYS if state else CALM_DAYS))
        state = not state
    crashing = np.array(crashing[:days])
    shocks = rng.standard_t(5, days) * np.sqrt(3 / 5)
    return crashing, np.maximum(shocks * np.where(crashing, CRASH_DEVIATION, CALM_DEVIATION), -0.9)


@cache
def crash_mean(gap: float) -> float:
    """Return the crashes' mean at which a timer that is out in all of them gains ``gap``."""

    def true_gap(mean: float) -> float:
        timer = (1 - CRASH_SHARE) * np.array([CALM_MEAN, CALM_DEVIATION**2 + CALM_MEAN**2])
        market = timer + CRASH_SHARE * np.array([mean, CRASH_DEVIATION**2 + mean**2])
        own, usual = (first / np.sqrt(second - first**2) for first, second in (timer, market))
        return (own - usual) * np.sqrt(YEAR)

    return brentq(lambda mean: true_gap(mean) - gap, -0.02, 0.02)


def slow_noise(rng: np.random.Generator, days: int, memory: int) -> pd.Series:
    """Return a signal that owes nothing to any market."""
    return (
        pd.Series(rng.normal(size=days + memory))
        .rolling(memory)
        .mean()[memory:]
        .reset_index(drop=True)
    )


def weekly_phases(returns: np.ndarray) -> tuple[Tranches, list[np.ndarray]]:
    """Return the five phases that trade one asset after a first window, and their decision rows."""
    days = pd.bdate_range("2000-01-03", periods=len(returns))
    prices = PriceHistory(pd.DataFrame({"MARKET": np.cumprod(1 + returns)}, days))
    rows = [np.arange(WINDOW + delay, len(days) - 1, STEP) for delay in range(STEP)]
    ledgers = [
        Ledger(
            prices,
            Targets(pd.DataFrame({"MARKET": 1.0}, days[at])),
            Targets.cash(days[at]),
            Costs(),
        )
        for at in rows
    ]
    return Tranches(ledgers), rows
