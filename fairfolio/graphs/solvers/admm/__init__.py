"""The fast solver: ADMM that uses the covariance's eigenbasis."""

from fairfolio.graphs.solvers.admm.driver import Admm, Restart

__all__ = ["Admm", "Restart"]
