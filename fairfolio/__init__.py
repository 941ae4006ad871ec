"""Backtests on fair graphs of stocks.

Names are imported on first use, so that ``fairfolio --help`` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fairfolio._version import __version__
from fairfolio.errors import FairfolioError, FairfolioWarning, InputError

if TYPE_CHECKING:
    pass

_PACKAGES = {
    "data": [
        "Market",
        "load_market",
        "sample_market",
        "simulate_market",
        "check_market",
        "yahoo_market",
    ],
    "graphs": [
        "FairSpecTemp",
        "FairGLASSO",
        "RewiredSpecTemp",
        "BalancedSpecTemp",
        "group_bias",
        "node_bias",
        "graph_error",
    ],
    "rolling": ["GraphSequence", "rolling_graphs"],
    "backtesting": ["BacktestResult", "Strategy", "backtest", "latest_signal", "load_strategy"],
    "tuning": ["TuningResult", "tune"],
    "report": ["write_report"],
}
_HOME = {name: package for package, names in _PACKAGES.items() for name in names}

__all__ = ["FairfolioError", "FairfolioWarning", "InputError", "__version__"]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"fairfolio.{name}")
    if name in _HOME:
        return getattr(import_module(f"fairfolio.{_HOME[name]}"), name)
    raise AttributeError(f"module 'fairfolio' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_HOME, *_PACKAGES})
