"""How often each test claims what is not there, and how often it finds what is."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd
from joblib import Parallel, delayed

from benchmarks import timing_calibration as timing
from benchmarks.measure import panel_folder
from benchmarks.sharpe_calibration import COUNTS, interval, search_tests
from fairfolio.defaults import SIGNIFICANCE

MOST_FALSE_CLAIMS, LEAST_COVERAGE = 0.06, 0.93
GAP = 0.43
PREMIUMS = (0.2, 0.4, 0.6)

# Runs a function of a seed on so many markets, and returns a row for each.
Each = Callable[[Callable[[int], dict], int], pd.DataFrame]


def false_claims(each: Each, count: int) -> Iterator[str]:
    """Yield the rate for all signals together, and the worst for one signal alone."""
    cases = {
        "Simulated": timing.simulated_null,
        "Simulated, better risk_off": partial(timing.simulated_null, better_risk_off=True),
    }
    if panel_folder():
        cases["Real returns"] = timing.real_null
    yield "| Market | Test | All signals together | Worst signal alone |\n|---|---|---|---|"
    for market, case in cases.items():
        rates = each(case, count).mean()
        for test in dict.fromkeys(test for test, _ in rates.index):
            alone = pd.Series({key[1]: rate for key, rate in rates.items() if key[0] == test})
            together = alone.pop(timing.ALL)
            worst = f"{_rate(alone.max())}, {alone.idxmax()}"
            yield f"| {market} | {test} | {_rate(together)} | {worst} |"


def searches(each: Each, count: int) -> Iterator[str]:
    """Yield the false claims of whole searches."""
    yield "| Search | Passes the timing test | Claims an edge |\n|---|---|---|"
    rates = each(timing.search_null, count).mean()
    yield f"| Better risk_off | {' | '.join(map(_rate, rates))} |"


def power(each: Each, count: int) -> Iterator[str]:
    """Yield how often the verdict finds a planted link."""
    yield "| Planted premium | Found |\n|---|---|"
    for premium in PREMIUMS:
        found = each(partial(timing.planted, premium=premium), count // 5).mean(axis=None)
        yield f"| {premium} | {found:.0%} |"


def robustness(each: Each, count: int) -> Iterator[str]:
    """Yield the false claims and the power of a robustness study's joint test."""
    false = each(partial(timing.robustness, is_planted=False), count // 2).mean(axis=None)
    found = each(partial(timing.robustness, is_planted=True), count // 5).mean(axis=None)
    yield "| Joint test: false claims | Found |\n|---|---|"
    yield f"| {_rate(false)} | {found:.0%} |"


def trials(each: Each, count: int) -> Iterator[str]:
    """Yield the false claims and the power of the tests of a search's trials."""
    yield "| False claims (and power) | One trial | Four | Seven |\n|---|---|---|---|"
    for years in (5, 18):
        false, found = (
            (each(partial(search_tests, years=years, gap=gap), count) < SIGNIFICANCE).mean()
            for gap in (0, GAP)
        )
        for test in dict.fromkeys(test for test, _ in false.index):
            cells = (f"{_rate(false[test, f'{n}'])} ({found[test, f'{n}']:.0%})" for n in COUNTS)
            yield f"| {test}, {years} years | {' | '.join(cells)} |"


def intervals(each: Each, count: int) -> Iterator[str]:
    """Yield how often the Sharpe interval is given, covers the truth and lies above zero."""
    yield "| Years | True gap | Given | Covers, where given | Above 0 |\n|---|---|---|---|---|"
    for years in (1, 2, 5, 10, 18):
        for gap in (0, GAP):
            ends = each(partial(interval, years=years, gap=gap), count)
            given = ends.dropna()
            covers = ((given["low"] <= gap) & (gap <= given["high"])).mean()
            shown = f"{covers:.1%}{' MISSED' if covers < LEAST_COVERAGE else ''}"
            above = (ends["low"] > 0).mean()
            yield f"| {years} | {gap} | {len(given) / count:.0%} | {shown} | {above:.1%} |"


def _rate(share: float) -> str:
    return f"{share:.1%}{' MISSED' if share > MOST_FALSE_CLAIMS else ''}"


TABLES = {
    table.__name__: table
    for table in (false_claims, searches, power, robustness, trials, intervals)
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; all by default")
    parser.add_argument("--markets", type=int, default=1000, help="null markets for each test")
    parser.add_argument("--first-seed", type=int, default=0, help="another value gives new markets")
    parser.add_argument("--jobs", type=int, default=-1, help="workers; all cores by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"unknown table {', '.join(sorted(unknown))}")

    def each(test: Callable[[int], dict], count: int) -> pd.DataFrame:
        seeds = range(arguments.first_seed, arguments.first_seed + count)
        return pd.DataFrame(Parallel(arguments.jobs)(delayed(test)(seed) for seed in seeds))

    for name in arguments.tables or TABLES:
        for line in TABLES[name](each, arguments.markets):
            print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
