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


def weekly_phases(
    returns: np.ndarray, risk_off: np.ndarray | None = None
) -> tuple[Tranches, list[np.ndarray]]:
    """Return the five phases that trade one asset after a first window, and their decision rows.

    ``risk_off`` has the returns of what is held otherwise. By default that is cash.
    """
    days = pd.bdate_range("2000-01-03", periods=len(returns))
    both = {"MARKET": returns, "OTHER": 0 * returns if risk_off is None else risk_off}
    prices = PriceHistory((1 + pd.DataFrame(both, days)).cumprod())
    rows = [np.arange(WINDOW + delay, len(days) - 1, STEP) for delay in range(STEP)]
    ledgers = []
    for at in rows:
        on, other = (Targets(pd.DataFrame({name: 1.0}, days[at])) for name in both)
        off = Targets.cash(days[at]) if risk_off is None else other
        ledgers.append(Ledger(prices, on, off, Costs()))
    return Tranches(ledgers), rows


def signals(rng: np.random.Generator, returns: pd.Series) -> dict[str, pd.Series]:
    """Return seven signals, each centred near 0, where the fixed threshold is."""
    days = len(returns)
    return {
        "noise": slow_noise(rng, days, 40),
        "low volatility": 0.012 - returns.rolling(21).std(),
        "trend": returns.rolling(WINDOW).sum(),
        "reversal": -returns.rolling(WINDOW).sum(),
        "high volatility": returns.rolling(WINDOW).std() - 0.012,
        "slow noise": slow_noise(rng, days, WINDOW),
        "fast noise": slow_noise(rng, days, 10),
    }


def random_signals(rng: np.random.Generator, days: int) -> dict[str, pd.Series]:
    """Return four slow signals that owe nothing to any market."""
    found = {f"{memory}-day noise": slow_noise(rng, days, memory) for memory in (40, 157, 500)}
    return found | {"random walk": pd.Series(rng.normal(size=days).cumsum())}
