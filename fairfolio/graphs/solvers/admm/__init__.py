"""The solver for every form: ADMM that uses the covariance's eigenbasis."""

from fairfolio.graphs.solvers.admm.driver import Admm

__all__ = ["Admm"]
