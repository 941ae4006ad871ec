"""What the benchmarks share: a result row, a timer and the real panel."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str
    met: bool
    detail: str = ""


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the shortest of several wall-clock times, as noise only ever adds."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def panel_folder() -> Path | None:
    """Return the folder with prices.csv.gz, sectors.csv and membership.csv, if there is one."""
    beside = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("FAIRFOLIO_REAL_DATA", beside)) / "sp500"
    return folder if folder.is_dir() else None
