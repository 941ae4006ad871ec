"""The solver for large, sparse graphs: proximal gradient steps, solved a row at a time."""

from fairfolio.graphs.solvers.rowwise.driver import minimise

__all__ = ["minimise"]
