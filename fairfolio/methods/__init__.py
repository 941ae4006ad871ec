"""Ways to turn a window of returns, or its graph, into a signal."""

from fairfolio.methods.builtin import BENCHMARK, METHODS
from fairfolio.methods.method import EstimatorSettings, Method

__all__ = ["BENCHMARK", "METHODS", "EstimatorSettings", "Method"]
