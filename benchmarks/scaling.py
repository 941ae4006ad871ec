"""Large graphs: a warm window of the whole index, and the growth of the cost with N."""

import subprocess
import sys
import time
from collections.abc import Iterator

import numpy as np

from benchmarks import windows
from benchmarks.measure import Row
from fairfolio import FairSpecTemp, simulate_market
from fairfolio.defaults import WINDOW

SIZES = (50, 100, 200, 500, 1000, 2000)
NUMERICAL = {"numpy", "scipy", "pandas", "numba", "sklearn", "matplotlib", "cvxpy", "pyarrow"}


def run() -> Iterator[Row]:
    windows.load_compiled_code()
    yield from map(warm_window, windows.DATES)
    yield from map(cold_simulated_window, SIZES)
    yield help_imports()


def warm_window(date: str) -> Row:
    model, seconds = FairSpecTemp(warm_start=True), []
    for steps_back in range(4, -1, -1):
        data = windows.window(date, 490, steps_back)
        started = time.perf_counter()
        model.fit_covariance(*data)
        seconds.append(time.perf_counter() - started)
    warm, size = np.mean(seconds[1:]), len(data[1])
    products, found = warm / windows.product_seconds(size), windows.own_errors(model, data)
    return Row(
        f"Warm, {size} stocks, four weeks to {date}",
        f"{products:.0f} products",
        "1,500",
        products <= 1500 and windows.accurate(found),
        f"{warm:.2f} s; {windows.accuracy(found)}",
    )


def cold_simulated_window(size: int) -> Row:
    market = simulate_market(
        seed=0,
        days=WINDOW + 1,
        stocks_per_sector=size // 10,
        sectors=10,
        crashes=False,
    )
    data = market.log_returns.iloc[1:].corr(), market.sectors
    model, seconds = windows.timed_fit(data, 3 if size <= 200 else 1)
    found = windows.own_errors(model, data)
    return Row(
        f"Cold, {size:,} simulated stocks",
        f"{seconds / windows.product_seconds(size):,.0f} products",
        "",
        True,
        f"{seconds:.3g} s; {model.n_iter_} iterations; {windows.accuracy(found)}",
    )


def help_imports() -> Row:
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-c",
        "from fairfolio.cli import main; main()",
        "--help",
    ]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = NUMERICAL & {line.rpartition("|")[2].strip() for line in log.splitlines()}
    return Row(
        "Numerical libraries that `--help` imports", ", ".join(loaded) or "none", "none", not loaded
    )
