"""The paper's guarantees, evaluated for a given graph and covariance.

Everything is in the solver's units: the covariance has trace N, and the graph's least degree is 1.
"""

from fairfolio.graphs.theory.bounds import ErrorBounds, epsilon_rate, error_bounds
from fairfolio.graphs.theory.carried_bias import DataBias, data_bias
from fairfolio.graphs.theory.recovery import RecoveryConditions, recovery_conditions

__all__ = [
    "DataBias",
    "ErrorBounds",
    "RecoveryConditions",
    "data_bias",
    "epsilon_rate",
    "error_bounds",
    "recovery_conditions",
]
