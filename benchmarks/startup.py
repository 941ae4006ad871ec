"""What a user waits for in a small run that solves nothing, against the release."""

import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import Row
from benchmarks.release import CHECKOUT, COMMAND, RELEASE, in_turns, process_seconds
from fairfolio import simulate_market

BACKTEST = "backtest --prices prices.csv --sectors sectors.csv --method corr --quiet"
# The first round also compiles.
ROUNDS = 6


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        market = simulate_market(stocks_per_sector=3, sectors=2)
        market.prices.to_csv(Path(folder, "prices.csv"))
        market.sectors.to_csv(Path(folder, "sectors.csv"))
        pandas = min(process_seconds(CHECKOUT, folder, "import pandas") for _ in range(ROUNDS))
        for work, flags in (("", ""), (", with its report", " --out out")):
            before, now = in_turns(partial(_seconds, folder, flags), ROUNDS)
            yield Row(
                f"`corr` on six stocks over five years{work}",
                f"{before / now:.1f}×",
                "0.9×",
                before / now >= 0.9,
                f"{now / pandas:.1f} times the import of pandas; {RELEASE} {before / pandas:.1f}",
            )


def _seconds(folder: str, flags: str, source: Path) -> float:
    shutil.rmtree(Path(folder, "out"), ignore_errors=True)
    return process_seconds(source, folder, COMMAND, *(BACKTEST + flags).split())
