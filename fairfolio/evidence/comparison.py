"""One portfolio's figures and evidence, beside Strategy I's."""

import datetime
import math
from dataclasses import dataclass
from typing import Literal

from fairfolio.evidence.sharpe import NO_GAP, SharpeGap
from fairfolio.portfolio.metrics import Metrics

# An interval that prints as touching 0.00 shows nothing clearly.
_VISIBLE = 0.005
# A bootstrap of fewer returns than this gives an interval that is too narrow.
_FEWEST_RETURNS = 60


@dataclass(frozen=True)
class Comparison:
    """What is known of a portfolio that could have been traded.

    Attributes
    ----------
    label : str
    metrics : Metrics
    returns : int
        The number of returns behind the figures.
    sharpe_gap : SharpeGap
        Its Sharpe ratio minus Strategy I's.
    always_invested : bool
        Whether it never traded differently from Strategy I.
    p_value, p_adjusted : float
        The shift test's p-value alone, and allowing for every method of the run.
    rotations : int
        The number of rotations behind those p-values.
    ruined_on : date or None
        The day on which its value reached zero.
    hindsight_value, hindsight_p_value : float
        The final value and the p-value with the threshold picked in hindsight.
    """

    label: str
    metrics: Metrics
    returns: int
    sharpe_gap: SharpeGap = NO_GAP
    always_invested: bool = False
    p_value: float = math.nan
    p_adjusted: float = math.nan
    rotations: int = 0
    ruined_on: datetime.date | None = None
    hindsight_value: float = math.nan
    hindsight_p_value: float = math.nan

    @property
    def final_value(self) -> float:
        """The final value as it is printed, so that a lead too small to see is none."""
        return round(self.metrics.final_value, 3)

    @property
    def sharpe_standing(self) -> Literal["higher", "lower", "level", "unknown"]:
        """Where its Sharpe ratio clearly stands beside Strategy I's."""
        gap = self.sharpe_gap
        if math.isnan(gap.low) or self.returns < _FEWEST_RETURNS:
            return "unknown"
        return "higher" if gap.low > _VISIBLE else "lower" if gap.high < -_VISIBLE else "level"
