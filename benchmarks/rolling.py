"""Rolling runs: two cores against one, a second run, and a worker's memory."""

import multiprocessing
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar
from unittest import mock

from benchmarks.measure import Row, best_seconds, panel_folder
from fairfolio.backtesting import backtest
from fairfolio.data import Market, load_market, simulate_market
from fairfolio.graphs import FairSpecTemp
from fairfolio.rolling import GraphSequence, schedule, solve_windows

Result = TypeVar("Result")

ESTIMATORS = [FairSpecTemp(bias=bias) for bias in ("group", "node", None)]
METHODS = ["fst-c-group", "fst-c-node", "st"]
SECTORS = ["Energy", "Health Care", "Real Estate"]


def run() -> Iterator[Row]:
    if folder := panel_folder():
        whole = load_market(
            folder / "prices.csv.gz", folder / "sectors.csv", folder / "membership.csv"
        )
        part = whole.select(SECTORS)
    else:
        whole = simulate_market(seed=0, days=5160, stocks_per_sector=45, sectors=11)
        part = simulate_market(seed=0, days=5160, stocks_per_sector=37, sectors=3)
    yield from two_cores_and_second_run(part)
    yield from full_index(whole)


def two_cores_and_second_run(market: Market) -> Iterator[Row]:
    def solve(jobs: int) -> list[GraphSequence]:
        return _graphs(market, ESTIMATORS, jobs)

    # Compiled code is loaded before the clock starts; the workers' own start is timed.
    solve_windows(schedule(market).part(0, 2), ESTIMATORS, jobs=1, cache=False)
    with _empty_cache():
        serial, one_core = _timed(lambda: solve(1))
    with _empty_cache():
        parallel, two_cores = _timed(lambda: solve(2))
        again = best_seconds(lambda: solve(2))
        solved = _solved(solve(2))
    equal = all(a.bias().equals(b.bias()) for a, b in zip(serial, parallel, strict=True))
    size = _size(serial)
    yield Row(
        "A long rolling run on two cores, against one",
        f"{one_core / two_cores:.2f}×",
        "1.7×",
        one_core / two_cores >= 1.7 and equal,
        f"{size}; {one_core:.1f} s and {two_cores:.1f} s; bias {'equal' if equal else 'differs'}",
    )
    yield _second_run("The same graphs from the cache", again, two_cores, solved)

    with _empty_cache():
        _, first = _timed(lambda: backtest(market=market, methods=METHODS, jobs=2))
        other = {"threshold": "quantile:0.1", "lag": 2, "cost_bps": 10}
        result, second = _timed(lambda: backtest(market=market, methods=METHODS, jobs=2, **other))
    solved = _solved(list(result.graphs.values()))
    yield _second_run(
        "A second backtest with another threshold, lag and cost", second, first, solved
    )


def full_index(market: Market) -> Iterator[Row]:
    with _empty_cache() as cache:
        graphs, first = _timed(lambda: _graphs(market, ESTIMATORS[:1], 2))
        peaks = [_peak_megabytes(worker.pid) for worker in multiprocessing.active_children()]
        again, second = _timed(lambda: _graphs(market, ESTIMATORS[:1], 2))
        held = sum(file.stat().st_size for file in cache.rglob("*.graph"))
    dense = 8 * (graphs[0].diagnostics()["stocks"] ** 2).sum()
    unconverged = (~graphs[0].diagnostics()["converged"]).sum()
    known = [peak for peak in peaks if peak is not None]
    yield Row(
        "Peak memory of a worker, full index",
        f"{max(known):.0f} MB" if known else "needs Linux",
        "under 1 GB",
        bool(known) and max(known) < 1000,
        f"{_size(graphs)}; {first:.0f} s; {unconverged} unconverged; the graphs take "
        f"{held / 1e6:.0f} MB, {held / dense:.0%} of dense",
    )
    yield _second_run("The full index from the cache", second, first, _solved(again))


def _graphs(market: Market, estimators: list[FairSpecTemp], jobs: int) -> list[GraphSequence]:
    graphs = []
    for outcome in solve_windows(schedule(market), estimators, jobs=jobs):
        if isinstance(outcome, Exception):
            raise outcome
        graphs.append(outcome)
    return graphs


def _second_run(work: str, second: float, first: float, solved: int) -> Row:
    return Row(
        work,
        f"{solved} solved again, {second / first:.1%} of the first run",
        "none solved again",
        solved == 0,
        f"{second:.2f} s and {first:.1f} s; the aim is under 2%",
    )


def _solved(graphs: list[GraphSequence]) -> int:
    return sum(int((~each.diagnostics()["cached"]).sum()) for each in graphs)


def _size(graphs: list[GraphSequence]) -> str:
    stocks = graphs[0].diagnostics()["stocks"]
    return f"{len(graphs)} × {len(stocks)} windows of {stocks.min()} to {stocks.max()} stocks"


def _timed(work: Callable[[], Result]) -> tuple[Result, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def _peak_megabytes(process: int | None) -> float | None:
    """Read the kernel's high-water mark; ru_maxrss would inherit the parent's."""
    status = Path(f"/proc/{process}/status")
    found = re.search(r"VmHWM:\s*(\d+) kB", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 / 1e6 if found else None


@contextmanager
def _empty_cache() -> Iterator[Path]:
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, FAIRFOLIO_CACHE=folder),
    ):
        yield Path(folder)
