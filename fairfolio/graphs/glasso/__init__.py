"""The solver behind :class:`fairfolio.FairGLASSO`."""

from fairfolio.graphs.glasso.dual import Solution, minimise
from fairfolio.graphs.glasso.penalty import bias_penalty

__all__ = ["Solution", "bias_penalty", "minimise"]
