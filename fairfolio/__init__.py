"""Backtests on fair graphs of stocks.

Names are imported on first use, so that ``fairfolio --help`` loads no numerical library.
"""

from typing import TYPE_CHECKING

from fairfolio._version import __version__
from fairfolio.errors import FairfolioError, FairfolioWarning, InputError
from fairfolio.lazy import lazy_names

if TYPE_CHECKING:
    from fairfolio.backtesting import (
        BacktestResult,
        Strategy,
        backtest,
        latest_signal,
        load_strategy,
    )
    from fairfolio.data import (
        Market,
        check_market,
        load_market,
        sample_market,
        simulate_market,
        yahoo_market,
    )
    from fairfolio.graphs import (
        BalancedSpecTemp,
        FairGLASSO,
        FairSpecTemp,
        RewiredSpecTemp,
        graph_error,
        group_bias,
        node_bias,
    )
    from fairfolio.methods import Method
    from fairfolio.report import write_report
    from fairfolio.robustness import robustness_study
    from fairfolio.rolling import GraphSequence, rolling_graphs
    from fairfolio.saved import compare, load_result
    from fairfolio.sectors import SectorStudy, sector_study
    from fairfolio.tuning import TuningResult, tune

__all__ = [
    "BacktestResult",
    "BalancedSpecTemp",
    "FairGLASSO",
    "FairSpecTemp",
    "FairfolioError",
    "FairfolioWarning",
    "GraphSequence",
    "InputError",
    "Market",
    "Method",
    "RewiredSpecTemp",
    "SectorStudy",
    "Strategy",
    "TuningResult",
    "__version__",
    "backtest",
    "check_market",
    "compare",
    "graph_error",
    "group_bias",
    "latest_signal",
    "load_market",
    "load_result",
    "load_strategy",
    "node_bias",
    "robustness_study",
    "rolling_graphs",
    "sample_market",
    "sector_study",
    "simulate_market",
    "tune",
    "write_report",
    "yahoo_market",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "graphs": [
            *("BalancedSpecTemp", "FairGLASSO", "FairSpecTemp", "RewiredSpecTemp"),
            *("graph_error", "group_bias", "node_bias"),
        ],
        "data": [
            *("Market", "check_market", "load_market"),
            *("sample_market", "simulate_market", "yahoo_market"),
        ],
        "rolling": ["GraphSequence", "rolling_graphs"],
        "methods": ["Method"],
        "portfolio": [],
        "evidence": [],
        "strategy": ["Strategy", "load_strategy"],
        "backtesting": ["BacktestResult", "backtest", "latest_signal"],
        "sectors": ["SectorStudy", "sector_study"],
        "tuning": ["TuningResult", "tune"],
        "robustness": ["robustness_study"],
        "saved": ["compare", "load_result"],
        "report": ["write_report"],
    },
)
