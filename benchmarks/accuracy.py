"""Default solves of small real windows, cold and warm, against Clarabel."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks import windows
from benchmarks.backtests import industries
from benchmarks.measure import Row
from fairfolio import FairSpecTemp, Market
from fairfolio.defaults import STEP, WINDOW
from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers import reference
from fairfolio.rolling import window_on

CRASHES = ("1929-10-29", "1937-10-18", "1987-10-19", "2008-10-10", "2015-08-24", "2025-04-04")
BIASES = ("group", "node", None)
# Clarabel's default gap leaves b_G less certain than the solver that it is to judge.
TIGHT = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}


def run() -> Iterator[Row]:
    rng = np.random.default_rng(2025)
    yield _check("27 industries", industries(), 120, (27, 27), rng)
    yield _check("12 to 44 stocks", windows.market(), 75, (12, 44), rng)
    yield _check("45 to 60 stocks", windows.market(), 30, (45, 60), rng)


def _check(
    name: str, market: Market, count: int, sizes: tuple[int, int], rng: np.random.Generator
) -> Row:
    """Draw the windows at random, every second one from the two months after a crash."""
    days = market.prices.index
    crashes = [row for row in days.searchsorted(CRASHES) if WINDOW + STEP < row < len(days) - 40]
    found = []
    for number in range(count):
        row = rng.integers(WINDOW + STEP, len(days))
        if number % 2:
            row = rng.choice(crashes) + rng.integers(40)
        before, now = (window_on(market, days[at], WINDOW) for at in (row - STEP, row))
        shared = now.sectors[now.tickers.intersection(before.tickers)]
        sectors = _draw(shared, rng.integers(sizes[0], sizes[1] + 1), rng)
        matrices = (each.returns[sectors.index].corr() for each in (before, now))
        found += _errors(*matrices, sectors=sectors, bias=BIASES[number % 3])
    median, worst = np.median(found, axis=0), np.max(found, axis=0)
    return Row(
        f"Against Clarabel: {count} windows of {name}, cold and warm",
        f"objective {worst[0]:.0e}, b_G {worst[1]:.0e}",
        "1e-04, 1e-03",
        windows.accurate(worst),
        f"the worst relative errors; medians {median[0]:.0e} and {median[1]:.0e}",
    )


def _draw(sectors: pd.Series, size: int, rng: np.random.Generator) -> pd.Series:
    """Return about so many stocks, of which none is alone in its sector."""
    shuffled = sectors.iloc[rng.permutation(len(sectors))]
    for count in range(size, len(sectors)):
        drawn = shuffled.iloc[:count]
        if len(drawn := drawn[drawn.duplicated(keep=False)]) >= size:
            return drawn
    return shuffled


def _errors(
    before: pd.DataFrame, now: pd.DataFrame, sectors: pd.Series, bias: str | None
) -> list[np.ndarray]:
    cold = FairSpecTemp(bias=bias).fit_covariance(now, sectors)
    warm = FairSpecTemp(bias=bias, warm_start=True).fit_covariance(before, sectors)
    warm.fit_covariance(now, sectors)
    labels = sectors.to_numpy()
    problem = cold._problem(now.to_numpy(), Groups.from_labels(labels, len(labels)))
    best = reference.minimise(problem, **TIGHT)
    return [windows.errors(model, best.upper, best.adjacency, labels) for model in (cold, warm)]
