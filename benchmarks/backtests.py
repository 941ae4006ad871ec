"""Timing whole backtests on this checkout and on the release, in turns."""

import atexit
import io
import json
import pickle
import shutil
import tempfile
import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import windows
from benchmarks.measure import Row, panel_folder
from benchmarks.release import RELEASE, in_turns, run_script
from fairfolio import Market, simulate_market

GRAPH_METHODS = ["fst-c-group", "fst-c-node", "st"]
ROUNDS = 3

# Runs on both versions, so it uses only what the release has.
SCRIPT = """
import gc, json, pickle, sys, time, warnings
from fairfolio import Market, backtest

warnings.simplefilter("ignore")
times = []
for path, settings, spans in json.loads(sys.argv[1]):
    with open(path, "rb") as file:
        market = Market(*pickle.load(file))
    settings |= {"market": market, "phases": 1, "jobs": 1, "cache": False}
    # Compiled code is built and loaded before the clock starts.
    backtest(**settings | {"step": 250, "start": spans[0][0], "end": spans[0][1]})
    gc.collect()  # Or a full collection lands in one work's time, and not in its rival's.
    started = time.process_time()
    for start, end in spans:
        backtest(**settings, start=start, end=end)
    times.append(time.process_time() - started)
print(json.dumps(times))
"""


@dataclass(frozen=True)
class Work:
    """Weekly backtests over some spans, and the least speed-up that they must show."""

    name: str
    market: Path
    settings: dict[str, Any]
    spans: list[tuple[str, str]]
    must: float


def compare(works: list[Work]) -> list[Row]:
    jobs = json.dumps([(str(work.market), work.settings, work.spans) for work in works])
    times = in_turns(lambda source: run_script(source, SCRIPT, jobs), ROUNDS)
    return [
        speed_up(work.name, before, now, work.must)
        for work, before, now in zip(works, *times, strict=True)
    ]


def speed_up(work: str, before: float, now: float, must: float) -> Row:
    detail = f"{now:.1f} s of CPU; {RELEASE} {before:.1f} s"
    return Row(work, f"{before / now:.1f}×", f"{must:g}×", bool(before / now >= must), detail)


@cache
def industries() -> Market:
    """Return a century of 27 industries, or a simulated market without the real data."""
    folder = panel_folder()
    if folder is None or not (french := folder.parent / "french").is_dir():
        return simulate_market(days=26_000, stocks_per_sector=9, sectors=3, start="1926-07-01")
    with zipfile.ZipFile(french / "30_Industry_Portfolios_daily_CSV.zip") as archive:
        lines = archive.read(archive.namelist()[0]).decode("latin-1").splitlines()
    # The first of the file's two tables is the value-weighted one.
    header = next(at for at, line in enumerate(lines) if line.startswith(","))
    end = next(at for at in range(header + 1, len(lines)) if not lines[at][:8].isdigit())
    percents = pd.read_csv(io.StringIO("\n".join(lines[header:end])), index_col=0)
    percents.index = pd.to_datetime(percents.index.astype(str))
    sectors = pd.read_csv(french / "sectors.csv", index_col=0)["sector"]
    return Market((1 + percents[sectors.index] / 100).cumprod(), sectors)


def stocks(count: int) -> Market:
    """Return so many stocks, drawn from those with every price from 2016 to 2022."""
    whole = windows.market()
    prices = whole.prices.loc["2016":"2022"]
    complete = prices.columns[prices.notna().all()]
    drawn = np.sort(np.random.default_rng(0).permutation(complete)[:count])
    return Market(prices[drawn], whole.sectors[drawn])


def stored(market: Market) -> Path:
    """Write a market to a temporary file that either version can read."""
    folder = Path(tempfile.mkdtemp(prefix="fairfolio-market-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (path := folder / "market.pickle").write_bytes(pickle.dumps((market.prices, market.sectors)))
    return path
