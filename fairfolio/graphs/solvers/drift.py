"""Whether b_G has stopped moving, which a small duality gap alone does not show.

Where the objective is flat, as with fewer samples than nodes, graphs of all but equal objective
still differ in their bias.
"""

import numpy as np

from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers.compiled import compiled

_FEWEST_RECORDS = 4
_TOLERANCES_OF_DRIFT = 3.0
# A smaller b_G is held to the absolute accuracy of this one.
_SMALL_BIAS = 0.002


class Drift:
    """Keeps b_G at even intervals, and compares its values over the last quarter of the run."""

    def __init__(self, groups: Groups | None) -> None:
        measurable = groups is not None and len(groups) > 1 and groups.sizes.min() > 1
        self.groups = groups if measurable else None
        self._history: list[float] = []

    def record(self, block_sums: np.ndarray) -> None:
        """Note the bias of the graph with these total weights between groups, ZᵀAZ."""
        if self.groups is not None:
            self._history.append(_bias(block_sums, self.groups.pairs))

    def latest(self) -> float:
        """Return the size of b_G that its errors are measured against."""
        return max([*self._history[-1:], _SMALL_BIAS])

    def swing(self, records: int) -> float:
        """Return the relative range of b_G over the last so many records."""
        recent = self._history[-records:]
        return (max(recent) - min(recent)) / self.latest() if recent else 0.0

    def settled(self, tol: float, candidate: np.ndarray | None = None) -> bool:
        """Whether the recent values agree, with each other and with a ``candidate`` graph's."""
        if self.groups is None:
            return True
        if len(self._history) < _FEWEST_RECORDS:
            return False
        recent = self._history[-max(_FEWEST_RECORDS, len(self._history) // 4) :]
        if candidate is not None:
            recent.append(_bias(self.groups.block_sums(candidate), self.groups.pairs))
        allowed = _TOLERANCES_OF_DRIFT * tol * max(recent[-1], _SMALL_BIAS)
        return max(recent) - min(recent) <= allowed


@compiled
def _bias(block_sums: np.ndarray, pairs: np.ndarray) -> float:
    count, squared_gaps, total, all_pairs = len(pairs), 0.0, 0.0, 0
    for g in range(count):
        within = block_sums[g, g] / pairs[g, g]
        for h in range(count):
            gap = within - block_sums[g, h] / pairs[g, h]
            squared_gaps += gap * gap
            total += block_sums[g, h]
            all_pairs += pairs[g, h]
    return all_pairs * np.sqrt(squared_gaps / (count * (count - 1))) / (2 * max(total, 1.0))
