"""Loading prices: against a bare pandas.read_csv, and as the panel grows tenfold."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.measure import Row, panel_folder
from fairfolio.data import load_market, simulate_market

# Each load has a process of its own, so that no cache is warm and the peak memory is its own.
_MEASURE = """
import json, re, resource, sys, time
import pandas
from fairfolio.data import load_market

def peak():
    try:  # On Linux, ru_maxrss starts at the parent's peak.
        return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

reader, prices, sectors = sys.argv[1:]
memory, started = peak(), time.process_time()
pandas.read_csv(prices) if reader == "pandas" else load_market(prices, sectors)
print(json.dumps([time.process_time() - started, peak() - memory]))
"""


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        real = panel_folder()
        if real:
            panel, sectors = real / "prices.csv.gz", real / "sectors.csv"
            market = load_market(panel, sectors)
        else:
            market = simulate_market(days=5031, sectors=11, stocks_per_sector=52)
            panel, sectors = _save(market.prices, market.sectors, folder / "panel", ".csv.gz")
        which = "real" if real else "simulated"
        days, stocks = market.prices.shape

        (ours, _), (bare, _) = _measure("fairfolio", panel, sectors), _measure("pandas", panel, "")
        yield Row(
            f"Load the {which} panel, {stocks} stocks by {days:,} days, gzipped",
            f"{ours / bare:.2f}× pandas.read_csv",
            "at most 2×",
            ours <= 2 * bare,
            f"{ours:.2f} s with sectors and checks, against {bare:.2f} s of CPU",
        )

        copies = [market.prices.add_suffix(f"X{copy}") for copy in range(10)]
        labels = pd.concat(market.sectors.add_suffix(f"X{copy}") for copy in range(10))
        small = _measure("fairfolio", *_save(market.prices, market.sectors, folder / "small"))
        large = _measure("fairfolio", *_save(pd.concat(copies, axis=1), labels, folder / "large"))
        for what, before, after, unit in (
            ("time", small[0], large[0], "s"),
            ("memory", small[1] / 1e6, large[1] / 1e6, "MB"),
        ):
            yield Row(
                f"Load ten times the stocks: {what}",
                f"{after / before:.1f}×",
                "at most 12×",
                after <= 12 * before,
                f"{before:,.2f} {unit} to {after:,.2f} {unit}, plain CSV",
            )


def _save(
    prices: pd.DataFrame, sectors: pd.Series, folder: Path, suffix: str = ".csv"
) -> tuple[Path, Path]:
    folder.mkdir()
    prices.round(5).to_csv(folder / f"prices{suffix}")
    sectors.to_csv(folder / "sectors.csv")
    return folder / f"prices{suffix}", folder / "sectors.csv"


def _measure(reader: str, prices: Path, sectors: Path | str) -> tuple[float, float]:
    """Return the least CPU seconds and the least growth in peak bytes over five runs."""
    command = [sys.executable, "-c", _MEASURE, reader, str(prices), str(sectors)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(5)]
    return min(seconds for seconds, _ in runs), min(memory for _, memory in runs)
