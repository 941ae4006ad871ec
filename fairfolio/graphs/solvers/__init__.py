"""One problem description, and the solvers that read it."""

from fairfolio.graphs.solvers.limits import InfeasibleError

# Part of every graph cache key: raise it whenever an estimator's answers change.
SOLVER_VERSION = 3

__all__ = ["SOLVER_VERSION", "InfeasibleError"]
