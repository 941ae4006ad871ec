"""What a backtest costs once its graphs are cached, and what changing weights add."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.measure import Row, best_seconds, panel_folder
from benchmarks.release import RELEASE, in_turns, run_script
from fairfolio import backtest, simulate_market

_CACHED = """
import sys, time, fairfolio
panel, options = sys.argv[1], dict(methods=["st", "corr"], start="2016-01-04", phases=5, jobs=1)
sectors = ["Energy", "Utilities", "Real Estate"]
if panel == "None":
    market = fairfolio.simulate_market(days=5030, start="2005-10-10", sectors=sectors)
else:
    market = fairfolio.load_market(f"{panel}/prices.csv.gz", f"{panel}/sectors.csv")
times = []
for _ in range(6):
    started = time.process_time()
    fairfolio.backtest(market=market, only=sectors, **options)
    times.append(time.process_time() - started)
print(min(times[1:]))
"""


def run() -> Iterator[Row]:
    old, new = in_turns(lambda source: run_script(source, _CACHED, panel_folder()), 2)
    work = f"Five phases on cached graphs, over {RELEASE}"
    detail = f"{new:.2f} s against {old:.2f} s of CPU; st and corr, three sectors from 2016"
    yield Row(work, f"{new / old:.2f}", "up to 1.2", new <= 1.2 * old, detail)
    yield _changing_weights()


def _changing_weights() -> Row:
    market = simulate_market(days=18 * 252 + 158, stocks_per_sector=50, sectors=10)
    weeks = market.prices.index[157::5]
    drawn = np.random.default_rng(0).dirichlet(np.ones(500), len(weeks))
    equal, changing = (
        best_seconds(lambda held=held: backtest(market=market, methods="strategy-i", risk_on=held))
        for held in ("equal", pd.DataFrame(drawn, weeks, market.prices.columns))
    )
    work = "500 stocks with new weights every week for 18 years, over equal weights"
    detail = f"{changing:.2f} s against {equal:.2f} s, for whole backtests of Strategy I"
    return Row(work, f"{changing / equal:.2f}", "under 2", changing < 2 * equal, detail)
