"""What a user waits for in a small run that solves nothing, against the release."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row
from benchmarks.release import CHECKOUT, COMMAND, RELEASE, process_seconds, release
from fairfolio import simulate_market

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
                "0.9×",
                before / now >= 0.9,
                f"{now / pandas:.1f} times the import of pandas; {RELEASE} {before / pandas:.1f}",
            )


def _seconds(source: Path, folder: str, script: str, *arguments: str) -> float:
    """Return the least CPU time of a few runs. The first also compiles."""
    return min(process_seconds(source, folder, script, *arguments) for _ in range(4))
