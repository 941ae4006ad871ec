"""From a strategy to signals, positions, values and evidence.

`backtest` runs every step. To trade a signal of your own, use `strategy_schedule`, `Ledger`, `Rule`
and `Run`.
"""

from fairfolio.backtesting.engine import backtest
from fairfolio.backtesting.latest import Decision, LatestSignal, latest_signal
from fairfolio.backtesting.ledger import Ledger
from fairfolio.backtesting.markets import strategy_market, strategy_schedule
from fairfolio.backtesting.methods import BENCHMARK, METHODS
from fairfolio.backtesting.metrics import Metrics
from fairfolio.backtesting.result import BacktestResult
from fairfolio.backtesting.rules import Rule
from fairfolio.backtesting.runs import MethodResult, Run
from fairfolio.backtesting.strategy import Strategy
from fairfolio.backtesting.strategy_file import load_strategy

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
    "backtest",
    "latest_signal",
    "load_strategy",
    "strategy_market",
    "strategy_schedule",
]
