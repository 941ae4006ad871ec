"""Backtests on fair graphs of stocks.

Names are imported on first use, so that ``fairfolio --help`` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fairfolio._version import __version__
from fairfolio.errors import FairfolioError, FairfolioWarning, InputError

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
    from fairfolio.rolling import GraphSequence, rolling_graphs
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
    "graph_error",
    "group_bias",
    "latest_signal",
    "load_market",
    "load_strategy",
    "node_bias",
    "rolling_graphs",
    "sample_market",
    "sector_study",
    "simulate_market",
    "tune",
    "write_report",
    "yahoo_market",
]

# Lower layers come first, so that a name loads little that it does not need.
_PACKAGES = (
    "graphs",
    "data",
    "rolling",
    "methods",
    "portfolio",
    "evidence",
    "strategy",
    "backtesting",
    "sectors",
    "tuning",
    "report",
)


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"fairfolio.{name}")
    if name in __all__:
        packages = (import_module(f"fairfolio.{package}") for package in _PACKAGES)
        return next(getattr(package, name) for package in packages if name in package.__all__)
    raise AttributeError(f"module 'fairfolio' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_PACKAGES})
