"""Run the benchmarks and print a Markdown table."""

import argparse
import os
from importlib import import_module

from benchmarks.measure import panel_folder

NAMES = (
    "small",
    "growth",
    "accuracy",
    "index",
    "startup",
    "solver",
    "forms",
    "scaling",
    "rolling",
    "loading",
    "backtest",
    "portfolio",
    "evidence",
    "century",
    "tuning",
    "sectors",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; all by default")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"unknown benchmark {', '.join(sorted(unknown))}")
    # Set before any numerical library loads.
    for variable in ("OMP", "OPENBLAS", "MKL", "RAYON"):
        os.environ[f"{variable}_NUM_THREADS"] = "1"

    print("Real panel.\n" if panel_folder() else "Simulated market: no real panel was found.\n")
    print("| Work | Measured | Target | Met | Detail |\n|---|---|---|---|---|")
    for name in names:
        for row in import_module(f"benchmarks.{name}").run():
            met = "" if not row.target else "yes" if row.met else "NO"
            cells = (row.work, row.measured, row.target, met, row.detail)
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
