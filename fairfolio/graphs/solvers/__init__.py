"""One problem description, and the solvers that read it."""

from fairfolio.graphs.solvers.epsilon import InfeasibleError

# Part of every graph cache key: raise it whenever an estimator's answers change.
SOLVER_VERSION = 1

__all__ = ["SOLVER_VERSION", "InfeasibleError"]
