"""A blend's figures and evidence, beside Strategy I's."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

from fairfolio.evidence import shift
from fairfolio.evidence.sharpe import NO_GAP, SharpeGap, detectable_gain, sharpe_gap
from fairfolio.evidence.shift import ShiftTest
from fairfolio.portfolio import Metrics, Portfolio
from fairfolio.portfolio.blend import Blend, Phase, Positions, Tranches
from fairfolio.portfolio.ledger import RISK_ON
from fairfolio.portfolio.metrics import simple_returns

# An interval that prints as touching 0.00 shows nothing clearly.
_VISIBLE = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class BlendedRun(Blend):
    """A blend of phases that could have been traded, with its evidence.

    A portfolio that follows no signal has no evidence.

    Attributes
    ----------
    shift_test : ShiftTest or None
    sharpe_gap : SharpeGap
        Its Sharpe ratio minus that of Strategy I's blend.
    detectable_gain : float
        The smallest true gap that a history of this length would detect four times in five.
    same_exposure : Metrics or None
        Strategy I, held all the time at this blend's mean exposure.
    without_best_spell : float
        The final value had each phase stayed in during its best spell out of the market.
    """

    shift_test: ShiftTest | None = None
    sharpe_gap: SharpeGap = NO_GAP
    detectable_gain: float = math.nan
    same_exposure: Metrics | None = None
    without_best_spell: float = math.nan

    @classmethod
    def of(
        cls,
        tranches: Tranches,
        positions: Positions,
        seed: int,
        tests: Sequence[ShiftTest] = (),
        strategy_i: Tranches | None = None,
    ) -> Self:
        """Blend the phases of a timed method, given any shift test of each.

        ``strategy_i`` has the ledgers of Strategy I, where they are not the method's own.
        """
        strategy_i = strategy_i or tranches
        blend, periods = tranches.blend(positions), tranches.periods_per_year
        own = simple_returns(blend.values) - tranches.cash_return
        usual = strategy_i.steady_returns[RISK_ON] - tranches.cash_return
        gap = sharpe_gap(own, usual, periods, seed)
        return cls(
            *(blend.phase_values, blend.phases, blend.metrics, blend.invested),
            shift_test=shift.blended(tests, tranches.shares) if tests else None,
            sharpe_gap=gap,
            detectable_gain=detectable_gain(gap, own, usual, periods),
            same_exposure=strategy_i.at_exposure(blend.metrics.time_invested),
            without_best_spell=float(
                tranches.values(tranches.without_best_spells(positions))[:, -1].mean()
            ),
        )

    @classmethod
    def untimed(cls, tranches: Tranches, positions: Positions | None = None) -> Self:
        """Blend the phases of a portfolio that is always invested."""
        blend = tranches.blend(positions or tranches.always())
        return cls(blend.phase_values, blend.phases, blend.metrics, blend.invested)

    @classmethod
    def of_one(
        cls,
        portfolio: Portfolio,
        gap: SharpeGap | None = None,
        test: ShiftTest | None = None,
        lag: int = 0,
    ) -> Self:
        """Return a single schedule as a blend. Its trades follow its positions by ``lag`` days."""
        values, metrics = portfolio.values, portfolio.metrics
        phase = Phase(values.index[0].date(), metrics)
        invested = portfolio.positions.reindex(values.index, method="ffill").astype(float)
        invested = invested.shift(lag + 1, fill_value=0.0)
        return cls(values.to_frame(0), (phase,), metrics, invested, test, gap or NO_GAP)

    @property
    def p_value(self) -> float:
        """The shift test's p-value, which does not allow for any other method."""
        return self.shift_test.p_value if self.shift_test else math.nan

    @property
    def sharpe_standing(self) -> Literal["higher", "lower", "level", "unknown"]:
        """Where its Sharpe ratio clearly stands beside Strategy I's."""
        gap = self.sharpe_gap
        if math.isnan(gap.low):
            return "unknown"
        return "higher" if gap.low > _VISIBLE else "lower" if gap.high < -_VISIBLE else "level"

    def figures(self) -> dict[str, Any]:
        """Return the metrics and the evidence by name."""
        lowest, highest = self.final_range
        return {
            **asdict(self.metrics),
            "lowest_phase": lowest,
            "highest_phase": highest,
            "p_value": self.p_value,
            "sharpe_gap": self.sharpe_gap.difference,
            "sharpe_gap_low": self.sharpe_gap.low,
            "sharpe_gap_high": self.sharpe_gap.high,
            "detectable_sharpe_gain": self.detectable_gain,
            "same_exposure": self.same_exposure and asdict(self.same_exposure),
            "without_best_spell": self.without_best_spell,
        }


@dataclass(frozen=True)
class Comparison:
    """One portfolio in a `Verdict`.

    Attributes
    ----------
    label : str
    blend : BlendedRun
    p_adjusted : float
        The blend's p-value, allowing for every method of the run.
    hindsight_value : float
        The first phase's final value with the threshold picked in hindsight.
    """

    label: str
    blend: BlendedRun
    p_adjusted: float = math.nan
    hindsight_value: float = math.nan

    @property
    def final_value(self) -> float:
        """The final value as it is printed, so that a lead too small to see is none."""
        return round(self.blend.metrics.final_value, 3)

    @property
    def is_too_short(self) -> bool:
        """Whether it has too few decisions for the shift test to find anything."""
        return self.blend.shift_test is None or self.blend.shift_test.is_too_short
