"""From a strategy to signals, positions, values and evidence.

`backtest` runs every step, and `Study` gives access to each.
"""

from fairfolio.backtesting.compat import Ledger, MethodResult
from fairfolio.backtesting.engine import backtest
from fairfolio.backtesting.latest import latest_signal
from fairfolio.backtesting.latest_result import Decision, LatestSignal
from fairfolio.backtesting.markets import strategy_market, strategy_schedule
from fairfolio.backtesting.result import BacktestResult
from fairfolio.backtesting.study import Study
from fairfolio.evidence.run import Run
from fairfolio.methods import BENCHMARK, METHODS
from fairfolio.portfolio import Metrics, Rule
from fairfolio.strategy import Strategy, load_strategy

__all__ = [
    "BENCHMARK",
    "METHODS",
    "BacktestResult",
    "Decision",
    "LatestSignal",
    "Ledger",
    "MethodResult",
    "Metrics",
    "Rule",
    "Run",
    "Strategy",
    "Study",
    "backtest",
    "latest_signal",
    "load_strategy",
    "strategy_market",
    "strategy_schedule",
]
