"""One problem description, and the solvers that read it."""

from fairfolio._version import SOLVER_VERSION
from fairfolio.graphs.solvers.limits import InfeasibleError

__all__ = ["SOLVER_VERSION", "InfeasibleError"]
