"""The correlation matrix as a graph estimator, so that it can be exported like the others."""

import numpy as np
import pandas as pd

from fairfolio.graphs import GraphEstimator
from fairfolio.graphs.groups import Groups


class CorrelationGraph(GraphEstimator):
    """The paper's Corr.: the signed correlations themselves are the edge weights."""

    def _estimate(
        self, covariance: np.ndarray, groups: Groups | None, nodes: pd.Index | None
    ) -> np.ndarray:
        self.converged_, self.n_iter_, self.objective_ = True, 0, 0.0
        return covariance
