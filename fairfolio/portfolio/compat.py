"""A released way to build a `Portfolio`. fairfolio itself does not use it."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from fairfolio.portfolio.blend import blend_of_values
from fairfolio.portfolio.metrics import Metrics
from fairfolio.portfolio.portfolio import Portfolio


class Blend(Portfolio):
    """A `Portfolio` that is built from its phases' values.

    Each of ``phases`` needs only a ``first_decision`` and ``metrics``.
    """

    def __init__(
        self,
        phase_values: pd.DataFrame,
        phases: Sequence[Any],
        metrics: Metrics,
        invested: pd.Series,
    ) -> None:
        starts = [(phase.first_decision, phase.metrics) for phase in phases]
        vars(self).update(blend_of_values(phase_values, starts, metrics, invested).parts())
