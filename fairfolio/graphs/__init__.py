"""Fair graphs from stationary signals. Nothing here knows of finance."""

from typing import TYPE_CHECKING

from fairfolio._version import SOLVER_VERSION
from fairfolio.graphs.bias import (
    group_bias,
    group_disparity,
    node_bias,
    node_disparity,
    spectral_group_disparity,
    spectral_node_disparity,
)
from fairfolio.graphs.cohesion import modularity, shuffled_bias, within_share
from fairfolio.graphs.error import graph_error
from fairfolio.graphs.solvers.limits import InfeasibleError
from fairfolio.lazy import lazy_names

if TYPE_CHECKING:
    from fairfolio.graphs.base import GraphEstimator
    from fairfolio.graphs.fair_glasso import FairGLASSO
    from fairfolio.graphs.fair_spec_temp import FairSpecTemp
    from fairfolio.graphs.path import bias_path
    from fairfolio.graphs.reweighting import BalancedSpecTemp, RewiredSpecTemp, balance, rewire

# The estimators need scikit-learn and the solver, which a backtest of corr can do without.
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "base": ["GraphEstimator"],
        "fair_glasso": ["FairGLASSO"],
        "fair_spec_temp": ["FairSpecTemp"],
        "path": ["bias_path"],
        "reweighting": ["BalancedSpecTemp", "RewiredSpecTemp", "balance", "rewire"],
    },
)

__all__ = [
    "SOLVER_VERSION",
    "BalancedSpecTemp",
    "FairGLASSO",
    "FairSpecTemp",
    "GraphEstimator",
    "InfeasibleError",
    "RewiredSpecTemp",
    "balance",
    "bias_path",
    "graph_error",
    "group_bias",
    "group_disparity",
    "modularity",
    "node_bias",
    "node_disparity",
    "rewire",
    "shuffled_bias",
    "spectral_group_disparity",
    "spectral_node_disparity",
    "within_share",
]
