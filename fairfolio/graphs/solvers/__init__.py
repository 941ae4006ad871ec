"""One problem description, and the solvers that read it."""

from fairfolio.graphs.solvers.limits import InfeasibleError
from fairfolio.graphs.solvers.version import SOLVER_VERSION

__all__ = ["SOLVER_VERSION", "InfeasibleError"]
