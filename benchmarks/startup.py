"""What a user waits for in a small run that solves nothing, against the release."""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row
from benchmarks.release import CHECKOUT, RELEASE, release
from fairfolio import simulate_market

COMMAND = "import sys; from fairfolio.cli import main; sys.exit(main())"
BACKTEST = "backtest --prices prices.csv --sectors sectors.csv --method corr --quiet"


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        market = simulate_market(stocks_per_sector=3, sectors=2)
        market.prices.to_csv(Path(folder, "prices.csv"))
        market.sectors.to_csv(Path(folder, "sectors.csv"))
        pandas = _seconds(CHECKOUT, folder, "import pandas")
        for work, flags in (("", ""), (", with its report", " --out {}")):
            before, now = (
                _seconds(source, folder, COMMAND, *(BACKTEST + flags.format(name)).split())
                for name, source in (("old", release()), ("new", CHECKOUT))
            )
            yield Row(
                f"`corr` on six stocks over five years{work}",
                f"{before / now:.1f}×",
                "aiming at 2×",
                before / now >= 2,
                f"{now / pandas:.1f} times the import of pandas, in five phases; "
                f"{RELEASE} {before / pandas:.1f} times, in one",
            )


def _seconds(source: Path, folder: str, script: str, *arguments: str) -> float:
    """Return the least CPU time of a few runs. The first also compiles."""
    times = []
    for _ in range(4):
        started = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(
            [sys.executable, "-c", script, *arguments],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(source)},
            stdout=subprocess.DEVNULL,
            check=True,
        )
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - started)
    return min(times)
