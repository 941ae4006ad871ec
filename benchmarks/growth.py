"""How time grows with the number of groups, and time and memory with the number of decisions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks import windows
from benchmarks.backtests import industries, stored
from benchmarks.measure import Row
from benchmarks.release import CHECKOUT, run_script

# As many as GICS has industries.
GROUPS = 74

SCRIPT = """
import json, pickle, resource, sys, time, warnings
from fairfolio import Market, backtest

warnings.simplefilter("ignore")
with open(sys.argv[1], "rb") as file:
    prices, sectors = pickle.load(file)
found, most = [], len(prices) - 158
# The first run loads the compiled code.
for decisions in (20, most // 10, most):
    market = Market(prices.iloc[-158 - decisions :], sectors)
    started = time.process_time()
    backtest(market=market, methods=["st"], step=1, phases=1, jobs=1, cache=False)
    found.append(time.process_time() - started)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([most, *found[1:], peak * (1 if sys.platform == "darwin" else 1024)]))
"""


def run() -> Iterator[Row]:
    matrix, sectors = windows.window(windows.DATES[0], 480)
    for bias in ("group", "node"):
        few, many = (
            windows.timed_fit((matrix, groups), 3, bias=bias)[1]
            for groups in (sectors, _split(sectors, GROUPS))
        )
        yield Row(
            f"One window of 480 stocks in {GROUPS} groups against 11, {bias} bias",
            f"{many / few:.1f}×",
            "at most 5×",
            many / few <= 5,
            f"{many:.2f} s against {few:.2f} s",
        )
    decisions, tenth, whole, peak = run_script(CHECKOUT, SCRIPT, stored(industries()))
    yield Row(
        f"`st` on {decisions:,} daily decisions of 27 industries, against a tenth of them",
        f"{whole / tenth:.1f}×, {peak / 1e6:,.0f} MB",
        "at most 15×, under 1 GB",
        whole / tenth <= 15 and peak < 1e9,
        f"{whole:.0f} s of CPU against {tenth:.1f} s",
    )


def _split(sectors: pd.Series, count: int) -> pd.Series:
    """Split the sectors at random into so many groups, of uneven sizes and two stocks at least."""
    rng, sizes = np.random.default_rng(0), sectors.value_counts()
    parts, groups = pd.Series(1, sizes.index), sectors.astype(object)
    while parts.sum() < count:
        parts[(sizes / (parts + 1)).idxmax()] += 1
    for sector, number in parts.items():
        rest = rng.choice(number, sizes[sector] - 2 * number, p=rng.dirichlet(np.ones(number)))
        groups[sectors == sector] = [f"{sector} {part}" for part in [*range(number)] * 2 + [*rest]]
    return groups
