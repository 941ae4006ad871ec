__version__ = "0.1.0"

# Part of every graph cache key: raise it whenever an estimator's answers change.
SOLVER_VERSION = 5
