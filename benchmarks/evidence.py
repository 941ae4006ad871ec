"""What all the evidence of a backtest costs, beside the last release."""

from collections.abc import Iterator

from benchmarks.measure import Row
from benchmarks.release import RELEASE, in_turns, run_script

# The time of a backtest with its verdict, less that of its signals and ledgers.
_SCRIPT = """
import sys, time, timeit, fairfolio, numpy, pandas
days = 157 + 252 * int(sys.argv[1])
market = fairfolio.simulate_market(days=days, stocks_per_sector=2, sectors=2)
noise = numpy.random.default_rng(0).normal(size=(len(market.prices), 4)).cumsum(axis=0)
signals = pandas.DataFrame(noise, market.prices.index, list("abcd"))
def everything():
    result = fairfolio.backtest(market=market, methods=signals, phases=5, jobs=1)
    str(result.verdict), hasattr(result, "forecasts") and result.forecasts()
def set_up():
    study = fairfolio.backtesting.Study(fairfolio.Strategy(methods=signals, phases=5), market)
    list(study.each_phase(study.phases()))
def seconds(work):
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=5))
print(seconds(everything) - seconds(set_up))
"""


def run() -> Iterator[Row]:
    for years in (4, 18):
        old, new = in_turns(lambda source, years=years: run_script(source, _SCRIPT, years), 4)
        work = f"The evidence on four signals over {years} years, over {RELEASE}"
        detail = f"{new:.2f} s against {old:.2f} s of CPU, in five phases"
        yield Row(work, f"{new / old:.2f}", "up to 1", bool(new <= old), detail)
