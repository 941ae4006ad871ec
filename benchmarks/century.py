"""The century's default methods in five phases, on two workers and an empty cache."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, panel_folder
from benchmarks.release import CHECKOUT, COMMAND
from fairfolio.data.french import FACTORS, INDUSTRIES

# A new process starts the run, as peak memory is inherited from parents and earlier children.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def run() -> Iterator[Row]:
    if (panel := panel_folder()) is None:
        return
    files = panel.parent / "french"
    words = ["backtest", "century", "--phases", "5", "--jobs", "2", "--quiet", "--out", "out"]
    words += ["--prices", str(files / INDUSTRIES), "--cash-rate", str(files / FACTORS)]
    with tempfile.TemporaryDirectory() as folder:
        variables = {"PYTHONPATH": str(CHECKOUT), "FAIRFOLIO_CACHE": f"{folder}/cache"}
        started = time.perf_counter()
        kilobytes = subprocess.check_output(
            [sys.executable, "-c", _PEAK, sys.executable, "-c", COMMAND, *words],
            cwd=folder,
            env=os.environ | variables,
        )
        minutes = (time.perf_counter() - started) / 60
        page = (Path(folder) / "out" / "report.html").stat().st_size / 1e6
    largest = int(kilobytes) / 2**20
    yield Row("The century, with its report", f"{minutes:.1f} min", "under 10 min", minutes < 10)
    yield Row("Its largest process", f"{largest:.2f} GB", "under 2 GB", largest < 2)
    yield Row("Its page", f"{page:.1f} MB", "under 15 MB", page < 15)
