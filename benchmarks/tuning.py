"""What threshold trials cost beside their graphs, and how often a search cries wolf."""

import os
import tempfile
from collections.abc import Iterator
from unittest import mock

import numpy as np

from benchmarks.measure import Row, best_seconds, panel_folder
from fairfolio import load_market, load_strategy, rolling_graphs, simulate_market, tune
from fairfolio.defaults import SIGNIFICANCE

NULL_MARKETS, PLANTED_MARKETS = 200, 30
RULES = ["walk-forward", "quantile:0.1", "quantile:0.3", "quantile:0.5"]


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, FAIRFOLIO_CACHE=cache):
        yield _demo()
        yield _threshold_trials()
    yield from calibration()


def _demo() -> Row:
    seconds = best_seconds(lambda: tune(jobs=1), repeats=1)
    work = "Tuning the demo with an empty cache, on one core"
    return Row(work, f"{seconds:.1f} s", "under 60 s", seconds < 60)


def _threshold_trials() -> Row:
    strategy = load_strategy("paper-long")
    if panel := panel_folder():
        market = load_market(panel / "prices.csv.gz", panel / "sectors.csv").select(strategy.only)
    else:
        market = simulate_market(stocks_per_sector=38, sectors=strategy.only, days=1400)
    timing = {key: getattr(strategy, key) for key in ("window", "step", "start", "end")}
    solving = best_seconds(lambda: rolling_graphs(market, jobs=1, **timing), repeats=1)
    rules = [f"quantile:{level}" for level in np.linspace(0, 0.9, 1000)]
    search = {"method": ["fst-c-group"], "threshold": rules}
    trials = best_seconds(lambda: tune(strategy, market=market, search=search, jobs=1))
    return Row(
        "1,000 threshold trials on cached graphs, over solving those graphs once",
        f"{trials / solving:.2f}",
        "under 1",
        trials < solving,
        f"{trials:.1f} s for all of tune, its three tests included, and {solving:.1f} s for the "
        f"graphs of paper-long on {len(market.sectors)} stocks; one core",
    )


def calibration() -> Iterator[Row]:
    null = [_search(seed, 1260, "none") for seed in range(NULL_MARKETS)]
    detail = f"{NULL_MARKETS} markets of 1,260 days, 8 trials each"
    for name, share in _claims(null).items():
        yield Row(f"Nothing to find: {name}", f"{share:.1%}", "up to 7.5%", share <= 0.075, detail)
    gaps = np.array([result.tuned.sharpe_gap.difference for result in null])
    mean, error = np.nanmean(gaps), np.nanstd(gaps) / np.sqrt(len(gaps))
    work = "Nothing to find: mean tuned Sharpe ratio minus Strategy I's"
    yield Row(work, f"{mean:+.2f} +/- {error:.2f}", "not above 0", bool(mean < 2 * error), detail)
    mean = float(np.mean([result.luck.overfitting for result in null]))
    work = "Nothing to find: mean probability of overfitting"
    yield Row(work, f"{mean:.2f}", "0.4 to 0.7", 0.4 <= mean <= 0.7, detail)

    planted = [_search(seed, 2520, "planted") for seed in range(PLANTED_MARKETS)]
    detail = f"{PLANTED_MARKETS} markets of 2,520 days, 8 trials each"
    for name, share in _claims(planted).items():
        yield Row(f"A planted link: {name}", f"{share:.0%}", "over 50%", share > 0.5, detail)


def _search(seed: int, days: int, drift: str):
    market = simulate_market(seed=seed, days=days, drift=drift, stocks_per_sector=4, sectors=3)
    return tune(market=market, methods="corr", window=[40, 80], threshold=RULES, jobs=1)


def _claims(results: list) -> dict[str, float]:
    claims = {
        "the out-of-sample interval is above 0": lambda one: one.tuned.sharpe_gap.low > 0,
        "superior predictive ability has p < 0.05": lambda one: one.luck.spa_p_value < SIGNIFICANCE,
        "the deflated Sharpe ratio is over 0.95": lambda one: one.luck.deflated_sharpe > 0.95,
    }
    return {name: float(np.mean([*map(claim, results)])) for name, claim in claims.items()}
