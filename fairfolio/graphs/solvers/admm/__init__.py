"""The solver for every form: ADMM that uses the covariance's eigenbasis."""

from fairfolio.graphs.solvers.admm.driver import Admm
from fairfolio.graphs.solvers.restart import Restart

__all__ = ["Admm", "Restart"]
