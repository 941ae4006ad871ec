"""A better graph than the last iterate, where the objective is flat and the iterates circle it."""

from collections import deque

import numpy as np

from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers.admm.iteration import Iteration

_CYCLES = 4


class RecentMean:
    """The mean of the graphs of the last few cycles."""

    def __init__(self, iteration: Iteration) -> None:
        self._iteration = iteration
        self._graphs: deque[np.ndarray] = deque(maxlen=_CYCLES)

    def record(self) -> None:
        self._graphs.append(self._iteration.weights().astype(np.float32))

    def block_sums(self, groups: Groups) -> np.ndarray:
        return groups.block_sums(self._mean())

    def weights(self) -> np.ndarray:
        """Return the mean, scaled to the iteration's degrees, as ΣA pays in full for any excess."""
        mean, degrees = self._mean(), self._iteration.degrees()
        scales = np.ones(len(mean))
        for _ in range(10):
            scales *= (degrees / np.maximum(scales * (mean @ scales), degrees / 2)) ** 0.6
        return mean * np.outer(scales, scales)

    def _mean(self) -> np.ndarray:
        return np.divide(sum(self._graphs), len(self._graphs), dtype=float)
