"""Whether b_G has stopped moving, which a small duality gap alone does not show.

Where the objective is flat, as with fewer samples than nodes, graphs of all but equal objective
still differ in their bias.
"""

import numpy as np

from fairfolio.graphs.bias import gaps_of_block_sums
from fairfolio.graphs.groups import Groups

_SPAN = 0.2
_FEWEST_RECORDS = 3
_TOLERANCES_OF_DRIFT = 4.0
# A smaller b_G is held to the absolute accuracy of this one.
_SMALL_BIAS = 0.01


class Drift:
    """Keeps b_G at even intervals, and compares it with its values a fifth of the run ago."""

    def __init__(self, groups: Groups | None) -> None:
        measurable = groups is not None and len(groups) > 1 and groups.sizes.min() > 1
        self.groups = groups if measurable else None
        self._history: list[float] = []

    def record(self, block_sums: np.ndarray) -> None:
        """Note the bias of the graph with these total weights between groups, ZᵀAZ."""
        if self.groups is not None:
            size, total = len(self.groups.codes), max(block_sums.sum(), 1.0)
            gaps = gaps_of_block_sums(block_sums, self.groups)
            self._history.append(float((size**2 - size) * np.linalg.norm(gaps) / (2 * total)))

    def settled(self, tol: float) -> bool:
        if self.groups is None:
            return True
        count = max(_FEWEST_RECORDS, round(_SPAN * len(self._history)))
        recent = self._history[-count:]
        allowed = _TOLERANCES_OF_DRIFT * tol * max(recent[-1], _SMALL_BIAS)
        return len(recent) == count and max(recent) - min(recent) <= allowed
