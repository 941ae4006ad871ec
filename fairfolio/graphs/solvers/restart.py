"""What one solve hands to the next."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class StepSizes:
    """ADMM's step sizes. ``ratio`` is ρ/μ, and ``slack`` is the degree per unit of slack."""

    ratio: float
    slack: float


@dataclass(frozen=True)
class Restart:
    """Where an iteration ended. The positive entries of ``matrix`` are the graph.

    ADMM also leaves its multipliers, in the other entries and in ``slack``, and its step sizes,
    in ``pace``.
    """

    matrix: np.ndarray
    slack: np.ndarray
    pace: StepSizes | None

    @property
    def step_sizes(self) -> StepSizes | None:
        return self.pace

    @classmethod
    def at(cls, graph: np.ndarray) -> "Restart":
        return cls(graph.astype(np.float32), np.zeros(len(graph), np.float32), None)

    def moved(self, origins: np.ndarray) -> "Restart":
        """Carry over to other nodes: ``origins`` has each one's old index, or -1 if it is new."""
        new = origins < 0
        matrix, slack = self.matrix.take(origins, 0).take(origins, 1), self.slack[origins]
        matrix[new, :] = matrix[:, new] = slack[new] = 0.0
        return replace(self, matrix=matrix, slack=slack)
