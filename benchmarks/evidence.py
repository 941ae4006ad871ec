"""What all the evidence of a backtest costs, beside the last release."""

from collections.abc import Iterator

from benchmarks.measure import Row
from benchmarks.release import CHECKOUT, RELEASE, release, run_script

# Dated signals cost next to nothing, so the time is that of the ledgers and the evidence.
_SCRIPT = """
import sys, time, fairfolio, numpy, pandas
market = fairfolio.simulate_market(days=157 + 252 * int(sys.argv[1]), stocks_per_sector=2, sectors=2)
noise = numpy.random.default_rng(0).normal(size=(len(market.prices), 4)).cumsum(axis=0)
signals = pandas.DataFrame(noise, market.prices.index, list("abcd"))
times = []
for _ in range(4):
    started = time.process_time()
    result = fairfolio.backtest(market=market, methods=signals, phases=5, jobs=1)
    str(result.verdict)
    if hasattr(result, "forecasts"):
        result.forecasts()
    times.append(time.process_time() - started)
print(min(times[1:]))
"""


def run() -> Iterator[Row]:
    for years in (4, 18):
        old, new = (run_script(source, _SCRIPT, years) for source in (release(), CHECKOUT))
        work = f"Four dated signals over {years} years with all their evidence, over {RELEASE}"
        detail = f"{new:.2f} s against {old:.2f} s of CPU, in five phases"
        yield Row(work, f"{new / old:.2f}", "up to 1", new <= old, detail)
