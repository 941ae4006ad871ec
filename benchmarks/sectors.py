"""The cost of max_bias and of a study of sectors, and how far its misfits and its band hold."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import binomtest
from sklearn.metrics import roc_auc_score

from benchmarks import windows
from benchmarks.measure import Row, best_seconds, panel_folder
from fairfolio import (
    FairSpecTemp,
    GraphSequence,
    Market,
    group_bias,
    load_market,
    node_bias,
    rolling_graphs,
    sector_study,
    simulate_market,
)
from fairfolio.defaults import WINDOW
from fairfolio.rolling.affinity import SummedGraphs

YEARS = (2012, 2017, 2020, 2022, 2024)
TIMED_YEAR = 2022
WRONG_SHARE, DRAWS = 0.05, 20
BAND_MARKETS, BAND_WINDOWS = 4, 50


def run() -> Iterator[Row]:
    yield from max_bias()
    yield from command()
    yield from wrong_labels()
    yield from band_coverage()


def max_bias() -> Iterator[Row]:
    windows.load_compiled_code()
    cases = [windows.window(date, 110) for date in windows.DATES]
    default = np.array([windows.timed_fit(data)[1] for data in cases])
    plain = [FairSpecTemp(bias=None).fit_covariance(*data).graph_ for data in cases]
    for bias, measure in (("group", group_bias), ("node", node_bias)):
        for share in (0.1, 0.9):
            fits = [
                windows.timed_fit(data, bias=bias, max_bias=share * measure(graph, data[1]))
                for data, graph in zip(cases, plain, strict=True)
            ]
            models, seconds = zip(*fits, strict=True)
            worst = np.max(list(map(windows.own_errors, models, cases)), axis=0)
            ratios = np.array(seconds) / default
            yield Row(
                f"max_bias at {share:.0%} of ST's {bias} bias, about 110 stocks",
                ", ".join(f"{ratio:.1f}×" for ratio in ratios),
                "within 3×",
                ratios.max() <= 3 and windows.accurate(worst),
                windows.accuracy(worst),
            )


def command() -> Iterator[Row]:
    """Time both commands whole, with their files, on one worker and with no cache."""
    with tempfile.TemporaryDirectory() as name:
        flags = [f"--{key}={value}" for key, value in (_files(Path(name)) | _year()).items()]
        flags += ["--method=st", "--jobs=1", "--no-cache", "--quiet", f"--out={name}/out"]
        program = [sys.executable, "-c", "from fairfolio.cli import main; raise SystemExit(main())"]

        def seconds(*words: str) -> float:
            line = [*program, *words, *flags]
            return best_seconds(lambda: subprocess.run(line, check=True, capture_output=True), 2)

        graphs, study = seconds("graphs", "--format=bias"), seconds("sectors")
    yield Row(
        "fairfolio sectors against fairfolio graphs, a year of the whole index, monthly",
        f"{study / graphs:.2f}×",
        "within 1.5×",
        study <= 1.5 * graphs,
        f"{study:.1f} s and {graphs:.1f} s",
    )


def wrong_labels() -> Iterator[Row]:
    for year in YEARS:
        graphs = rolling_graphs(_index(), FairSpecTemp(bias=None), jobs=1, **_year(year))
        found = np.array([_found(graphs, seed) for seed in range(DRAWS)])
        (auc, named), (least_auc, least_named) = found.mean(axis=0), found.min(axis=0)
        yield Row(
            f"Finding {WRONG_SHARE:.0%} wrong labels in {year}",
            f"AUC {auc:.3f}, true sector {named:.0%}",
            "0.9 and 50%",
            auc >= 0.9 and named >= 0.5,
            f"means of {DRAWS} draws, whose lowest are {least_auc:.3f} and {least_named:.0%}",
        )


def band_coverage() -> Iterator[Row]:
    """Count the bands that hold the mean b_G of the other windows of the same law."""
    for crashes in (False, True):
        held = []
        for seed in range(BAND_MARKETS):
            market = _steady_market(seed, crashes)
            table = sector_study(market=market, step=WINDOW, band=True, cache=False).cohesion()
            others = (table["group_bias"].sum() - table["group_bias"]) / (len(table) - 1)
            held += others.between(table["low"], table["high"]).tolist()
        low, high = binomtest(sum(held), len(held)).proportion_ci()
        yield Row(
            f"Coverage of the 95% band, {'with' if crashes else 'without'} crashes",
            f"{np.mean(held):.0%} ({low:.0%} to {high:.0%})",
            "",
            True,
            f"{len(held)} separate windows of 40 simulated stocks; exact 95% interval",
        )


def _year(year: int = TIMED_YEAR) -> dict[str, str]:
    return {"start": f"{year}-01-01", "end": f"{year}-12-31", "rebalance": "monthly"}


@cache
def _index() -> Market:
    if folder := panel_folder():
        return load_market(**_files(folder))
    return windows.market()


def _files(scratch: Path) -> dict[str, Path]:
    if folder := panel_folder():
        tables = {name: folder / f"{name}.csv" for name in ("sectors", "membership")}
        return {"prices": folder / "prices.csv.gz", **tables}
    files = {name: scratch / f"{name}.csv" for name in ("prices", "sectors")}
    for name, path in files.items():
        getattr(windows.market(), name).to_csv(path)
    return files


def _found(graphs: GraphSequence, seed: int) -> tuple[float, float]:
    """Replace some labels at random. ST never sees them, so its graphs stay as they are."""
    truth, rng = graphs.all_sectors, np.random.default_rng(seed)
    labels, names = truth.copy(), pd.Index(sorted(set(truth)))
    for stock in rng.choice(truth.index, round(WRONG_SHARE * len(truth)), replace=False):
        labels[stock] = rng.choice(names.drop(truth[stock]))
    weights = (graphs.graph(day) for day in graphs.dates)
    pairs = ((each.to_numpy(), labels[each.index]) for each in weights)
    misfits = SummedGraphs.from_graphs(pairs, labels, names).misfits().loc[truth.index]
    wrong = labels != truth
    return roc_auc_score(wrong, misfits["score"]), (misfits["leans_to"] == truth)[wrong].mean()


def _steady_market(seed: int, crashes: bool) -> Market:
    """Simulate a market and shuffle its days, so that every window has the same law."""
    market = simulate_market(
        seed=seed, days=BAND_WINDOWS * WINDOW + 2, crashes=crashes, drift="none"
    )
    returns = np.random.default_rng(seed).permutation(market.log_returns.fillna(0.0).to_numpy())
    prices = pd.DataFrame(
        np.exp(returns.cumsum(axis=0)), market.prices.index, market.prices.columns
    )
    return replace(market, prices=prices)
