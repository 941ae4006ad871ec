"""Loading prices: against a bare pandas.read_csv and the release, and as the panel grows tenfold.

The panel is loaded as a wide table, and as a long one in the layout of CRSP.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from benchmarks.measure import Row, panel_folder
from benchmarks.release import RELEASE, in_turns, run_script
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
        which = f"the {'real' if real else 'simulated'} panel"
        days, stocks = market.prices.shape
        title = f"Load {which}, {stocks} stocks by {days:,} days, gzipped"
        yield _against_pandas(title, _measure("fairfolio", panel, sectors), panel)
        yield _against_release(title, panel, sectors)

        copies = pd.concat([market.prices.add_suffix(f"X{copy}") for copy in range(10)], axis=1)
        labels = pd.concat(market.sectors.add_suffix(f"X{copy}") for copy in range(10))
        small = _measure("fairfolio", *_save(market.prices, market.sectors, folder / "small"))
        large = _measure("fairfolio", *_save(copies, labels, folder / "large"))
        yield from _tenfold("Load ten times the stocks", small, large)

        long, sectors = folder / "crsp.csv", folder / "small" / "sectors.csv"
        rows = _save_as_crsp(market.prices, long)
        small = _measure("fairfolio", long, sectors)
        yield _against_pandas(f"Load {which} as a CRSP file of {rows:,} rows", small, long)
        yield _against_release(f"Load {which} as a CRSP file", long, sectors)
        _save_as_crsp(copies, long)
        large = _measure("fairfolio", long, folder / "large" / "sectors.csv", repeats=2)
        yield from _tenfold("Load ten times the CRSP rows", small, large)


def crsp_rows(prices: pd.DataFrame, first_permno: int = 10001) -> pd.DataFrame:
    """Return adjusted prices in the layout of CRSP's daily stock file.

    Halfway through its history every third stock splits 2 for 1 and every fifth changes its
    ticker. Each 50th price is a bid-ask midpoint.
    """
    tables = []
    for at, ticker in enumerate(prices):
        closes = prices[ticker].dropna()
        rows = np.arange(len(closes))
        early = rows < len(closes) // 2
        factor = np.where(early & (at % 3 == 0), 2.0, 1.0)
        dates = closes.index
        columns = {
            "PERMNO": first_permno + at,
            "date": 10_000 * dates.year + 100 * dates.month + dates.day,
            "TICKER": np.where(early & (at % 5 == 0), f"{ticker}OLD", ticker),
            "PRC": closes.to_numpy() * factor * np.where(rows % 50 == 49, -1, 1),
            "VOL": 1000 + rows,
            "RET": ["C", *(f"{change:.6f}" for change in closes.pct_change().to_numpy()[1:])],
            "CFACPR": factor,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _save_as_crsp(prices: pd.DataFrame, path: Path) -> int:
    count = 0
    with path.open("wb") as file:
        for first in range(0, prices.shape[1], 300):
            rows = crsp_rows(prices.iloc[:, first : first + 300].round(5), 10001 + first)
            options = arrow_csv.WriteOptions(include_header=not first, quoting_style="none")
            arrow_csv.write_csv(pa.Table.from_pandas(rows), file, options)
            count += len(rows)
    return count


def _against_pandas(title: str, ours: tuple[float, float], path: Path) -> Row:
    seconds, bare = ours[0], _measure("pandas", path, "")[0]
    return Row(
        title,
        f"{seconds / bare:.2f}× pandas.read_csv",
        "at most 2×",
        seconds <= 2 * bare,
        f"{seconds:.2f} s with sectors and checks, against {bare:.2f} s of CPU",
    )


def _against_release(title: str, prices: Path, sectors: Path) -> Row:
    files = prices.resolve(), sectors.resolve()
    theirs, ours = in_turns(lambda source: run_script(source, _MEASURE, "fairfolio", *files)[0], 7)
    return Row(
        f"{title}, against {RELEASE}",
        f"{ours / theirs:.2f} times its time",
        "no slower, within 5% for noise",
        bool(ours <= 1.05 * theirs),
        f"{ours:.2f} s against {theirs:.2f} s",
    )


def _tenfold(title: str, small: tuple[float, float], large: tuple[float, float]) -> Iterator[Row]:
    for what, before, after, unit in (
        ("time", small[0], large[0], "s"),
        ("memory", small[1] / 1e6, large[1] / 1e6, "MB"),
    ):
        yield Row(
            f"{title}: {what}",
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


def _measure(
    reader: str, prices: Path, sectors: Path | str, repeats: int = 5
) -> tuple[float, float]:
    """Return the least CPU seconds and the least growth in peak bytes over some runs."""
    command = [sys.executable, "-c", _MEASURE, reader, str(prices), str(sectors)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(repeats)]
    return min(seconds for seconds, _ in runs), min(memory for _, memory in runs)
