"""Whole backtests of 480 stocks, and one large window, against the release."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from benchmarks.measure import Row, panel_folder
from benchmarks.release import CHECKOUT, RELEASE, release, run_script

# Ten weeks each, of a calm market and of a falling one.
CALM, FALLING = ("2017-04-03", "2017-06-13"), ("2022-04-01", "2022-06-13")
# The versions take turns, and each keeps its best time, as a shared machine's speed drifts.
ROUNDS = 3

# Runs on both versions, so it uses only what the release has.
SCRIPT = """
import json, sys, time, warnings
import numpy as np
from fairfolio import FairSpecTemp, Market, backtest, load_market, simulate_market

warnings.simplefilter("ignore")
folder, runs = sys.argv[1], json.loads(sys.argv[2])
if folder:
    whole = load_market(f"{folder}/prices.csv.gz", f"{folder}/sectors.csv")
else:
    whole = simulate_market(seed=0, days=2000, stocks_per_sector=44, sectors=11, start="2016-01-04")
prices = whole.prices.loc["2016":"2022"]
complete = prices.columns[prices.notna().all()]
stocks = np.sort(np.random.default_rng(0).permutation(complete)[:480])
market = Market(prices[stocks], whole.sectors[stocks])

# Compiled code is built and loaded before the clock starts.
window = market.log_returns.iloc[1:158, :210].corr()
for form in ({}, {"bias": "node"}, {"bias": "node", "formulation": "eigenbasis"}):
    FairSpecTemp(**form).fit_covariance(window, market.sectors)
backtest(market=simulate_market(seed=0, days=1200, stocks_per_sector=3), methods=["corr"], jobs=1)


def seconds(run):
    if "stocks" in run:
        large = simulate_market(
            seed=0, days=158, stocks_per_sector=run["stocks"] // 10, sectors=10, crashes=False
        )
        data = large.log_returns.iloc[1:].corr(), large.sectors
        started = time.process_time()
        FairSpecTemp().fit_covariance(*data)
    else:
        started = time.process_time()
        backtest(market=market, jobs=1, cache=False, **run)
    return time.process_time() - started


print(json.dumps(sum(map(seconds, runs))))
"""


@dataclass(frozen=True)
class Work:
    """Settings of the backtests to time: on the release, and where they differ, here."""

    name: str
    released: list[dict[str, Any]]
    present: list[dict[str, Any]] = field(default_factory=list)
    must: float = 2.0


def backtests(methods: list[str], step: int, *spans: tuple[str, str]) -> list[dict[str, Any]]:
    return [{"methods": methods, "step": step, "start": start, "end": end} for start, end in spans]


def single_phase(runs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [run if "stocks" in run else run | {"phases": 1} for run in runs]


WORKS = (
    Work("`st`, windows one day apart, in 2017", backtests(["st"], 1, (CALM[0], "2017-05-16"))),
    Work("The same in March 2020", backtests(["st"], 1, ("2020-03-03", "2020-03-31"))),
    Work(
        "The three default graph methods, weekly",
        backtests(["fst-c-group", "fst-c-node", "st"], 5, CALM, FALLING),
    ),
    Work("`fst-v-node`, weekly", backtests(["fst-v-node"], 5, CALM, FALLING)),
    Work(
        "Five phases of `st`, against five runs",
        backtests(["st"], 5, *((f"2017-04-0{day}", CALM[1]) for day in range(3, 8))),
        [backtests(["st"], 5, CALM)[0] | {"phases": 5}],
        must=2.5,
    ),
    Work("One cold window of 2,000 simulated stocks", [{"stocks": 2000}]),
)


def run() -> Iterator[Row]:
    folder = panel_folder() or ""
    for work in WORKS:
        sides = (release(), work.released), (CHECKOUT, work.present or single_phase(work.released))
        rounds = [
            [run_script(source, SCRIPT, folder, json.dumps(runs)) for source, runs in sides]
            for _ in range(ROUNDS)
        ]
        before, now = map(min, zip(*rounds, strict=True))
        yield Row(
            work.name,
            f"{before / now:.1f}×",
            f"{work.must:g}×, aiming at {2 * work.must:g}×",
            before / now >= work.must,
            f"{now:.1f} s of CPU; {RELEASE} {before:.1f} s",
        )
