"""The version of the solvers' answers."""

# Part of every graph cache key: raise it whenever an estimator's answers change.
SOLVER_VERSION = 4
