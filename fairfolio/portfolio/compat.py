"""A released way to build a `Portfolio`. fairfolio itself does not use it."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fairfolio.portfolio.blend import blend_of_values
from fairfolio.portfolio.metrics import Metrics
from fairfolio.portfolio.portfolio import Portfolio


@dataclass(frozen=True)
class Phase:
    """The figures of one phase, as a backtest of its own."""

    first_decision: datetime.date
    metrics: Metrics


class Blend(Portfolio):
    """A `Portfolio` that is built from its phases' values.

    Each of ``phases`` needs only a ``first_decision`` and ``metrics``.
    """

    def __init__(
        self,
        phase_values: pd.DataFrame,
        phases: Sequence[Any] = (),
        metrics: Any = None,
        invested: pd.Series = None,
        **copied: Any,
    ) -> None:
        starts = [
            (each.first_decision, each.metrics) for each in phases or copied["phase_portfolios"]
        ]
        built = blend_of_values(phase_values, starts, metrics, invested)
        # `dataclasses.replace` passes the other attributes, and no phases unless they change.
        kept = {} if phases else copied
        vars(self).update(copied | built.parts() | kept, values=built.values)

    @property
    def phases(self) -> tuple[Phase, ...]:  # type: ignore[override]
        """Each phase's first decision and metrics."""
        return tuple(Phase(each.first_decision, each.metrics) for each in self.phase_portfolios)
