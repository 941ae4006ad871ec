"""Fair graphs from stationary signals. Nothing here knows of finance."""

from fairfolio.graphs.base import GraphEstimator
from fairfolio.graphs.bias import group_bias, group_disparity, node_bias, node_disparity

__all__ = ["GraphEstimator", "group_bias", "group_disparity", "node_bias", "node_disparity"]
