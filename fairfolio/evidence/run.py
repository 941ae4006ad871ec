"""A portfolio with the evidence on it."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfolio.evidence import shift
from fairfolio.evidence.sharpe import NO_GAP, SharpeGap, detectable_gain, sharpe_gap
from fairfolio.evidence.shift import ShiftTest
from fairfolio.evidence.timing import FEWEST_DAYS, timing_p_values, timing_record
from fairfolio.portfolio import Ledger, Metrics, Portfolio, Rule, Tranches
from fairfolio.portfolio.blend import Positions
from fairfolio.portfolio.ledger import RISK_ON
from fairfolio.portfolio.metrics import simple_returns
from fairfolio.portfolio.rules import HINDSIGHT

# An interval that prints as touching 0.00 shows nothing clearly.
_VISIBLE = 0.005


@dataclass(eq=False, repr=False, init=False)
class Run(Portfolio):
    """A `Portfolio` with the signal that it followed, and the evidence on its timing.

    Strategy I and a benchmark follow no signal, and have no evidence.

    Attributes
    ----------
    rule : Rule or None
    signal, thresholds : Series or None
        Of one phase, by decision date. A threshold of −∞ always invests.
    signal_name : str
        What the signal measures.
    shift_test : ShiftTest or None
    sharpe_gap : SharpeGap or None
        Its Sharpe ratio minus Strategy I's.
    p_adjusted : float
        The p-value of its timing, allowing for every other method of the result.
    timing : DataFrame or None
        By day, the share of the phases that were ``out`` of the market, and the ``premium`` that
        ``risk_on`` earned over ``risk_off``.
    detectable_gain : float
        The smallest true Sharpe gap that a history of this length would detect four times in five.
    same_exposure : Metrics or None
        Strategy I, held all the time at this portfolio's mean exposure.
    without_best_spell : float
        The final value had each phase stayed in during its best spell out of the market.
    hindsight : Run or None
        The first phase, with the threshold that was best in hindsight.
    warm_up_end : date or None
        The last decision of any phase on which the rule invested because it was warming up.
    """

    rule: Rule | None = None
    thresholds: pd.Series | None = None
    shift_test: ShiftTest | None = None
    sharpe_gap: SharpeGap | None = None
    _: KW_ONLY
    signal: pd.Series | None = None
    signal_name: str = ""
    p_adjusted: float = math.nan
    timing: pd.DataFrame | None = None
    detectable_gain: float = math.nan
    same_exposure: Metrics | None = None
    without_best_spell: float = math.nan
    hindsight: "Run | None" = None
    warm_up_end: datetime.date | None = None

    def __init__(
        self,
        rule: Rule | None,
        thresholds: pd.Series | None,
        positions: pd.Series,
        values: pd.Series,
        metrics: Metrics,
        shift_test: ShiftTest | None = None,
        sharpe_gap: SharpeGap | None = None,
        activity: Any = None,
        **more: Any,
    ) -> None:
        self.rule, self.thresholds = rule, thresholds
        self.shift_test, self.sharpe_gap = shift_test, sharpe_gap
        for key in more.keys() & Run.__annotations__.keys():
            setattr(self, key, more.pop(key))
        super().__init__(positions, values, metrics, activity, **more)

    @classmethod
    def from_portfolio(cls, portfolio: Portfolio, **evidence: Any) -> Self:
        """Return a portfolio with some of this class's attributes added or changed."""
        return cls(**{"rule": None, "thresholds": None, **portfolio.parts(), **evidence})

    @classmethod
    def from_signal(cls, signal: ArrayLike, rule: Rule, ledger: Ledger, seed: int = 0) -> Self:
        """Trade a signal by a rule on one schedule, and test the result.

        Parameters
        ----------
        signal : array or Series
            A value for each of the ledger's decisions. A dated Series is matched by date.
        rule : Rule
            The threshold rule that turns the signal into positions.
        ledger : Ledger
            The prices and costs to trade at, as `Study.ledger` returns them.
        seed : int
            Seeds the resampling behind the interval.

        Returns
        -------
        Run
            It has one phase.
        """
        rule = rule if isinstance(rule, Rule) else Rule.parse(rule)
        signal = ledger.by_decision(signal, "The signal")
        thresholds = rule.thresholds(signal, ledger)
        portfolio = Portfolio.following(ledger, signal > thresholds)
        own, benchmark = (
            simple_returns(values) - ledger.cash_return
            for values in (portfolio.values, ledger.values(np.ones(len(signal))))
        )
        return cls.from_portfolio(
            portfolio,
            rule=rule,
            signal=pd.Series(signal, ledger.decisions),
            thresholds=pd.Series(thresholds, ledger.decisions),
            shift_test=shift.shift_test(signal, rule, ledger),
            sharpe_gap=sharpe_gap(own, benchmark, ledger.periods_per_year, seed),
            uses_hindsight=rule == HINDSIGHT,
        )

    of = from_signal

    @classmethod
    def always_invested(cls, ledger: Ledger) -> Self:
        """Return Strategy I on one schedule."""
        return cls.held(ledger, ledger.decisions)

    @classmethod
    def held(cls, ledger: Ledger, decisions: pd.DatetimeIndex) -> Self:
        """Return the run that never leaves ``risk_on``, with a position on each decision."""
        return cls.from_portfolio(
            Portfolio.following(ledger, np.ones(len(ledger.decisions))),
            positions=pd.Series(1, decisions),
            thresholds=pd.Series(-np.inf, decisions),
        )

    @property
    def is_hindsight(self) -> bool:
        """Whether the threshold was chosen with the whole run in view."""
        return self.rule == HINDSIGHT

    @property
    def warm_up_share(self) -> float:
        """The share of the decisions that were made by the end of the warm-up."""
        if self.warm_up_end is None or self.positions.empty:
            return 0.0
        return float(np.mean(self.positions.index <= pd.Timestamp(self.warm_up_end)))

    @property
    def p_value(self) -> float:
        """The shift test's p-value, which allows for no other method. NaN with no such test."""
        return self.shift_test.p_value if self.shift_test else math.nan

    @property
    def sharpe_standing(self) -> Literal["higher", "lower", "level", "unknown"]:
        """Where its Sharpe ratio clearly stands beside Strategy I's."""
        gap = self.sharpe_gap or NO_GAP
        if math.isnan(gap.low):
            return "unknown"
        return "higher" if gap.low > _VISIBLE else "lower" if gap.high < -_VISIBLE else "level"

    @property
    def is_too_short(self) -> bool:
        """Whether it has too few decisions or days for a test to tell timing from luck."""
        if self.shift_test is not None and self.shift_test.is_too_short:
            return True
        if self.timing is None:
            return self.shift_test is None
        return len(self.timing) < FEWEST_DAYS

    def gap_figures(self) -> dict[str, float]:
        """Return the Sharpe gap and the ends of its interval by name."""
        gap = self.sharpe_gap or NO_GAP
        return {
            "sharpe_gap": gap.difference,
            "sharpe_gap_low": gap.low,
            "sharpe_gap_high": gap.high,
        }

    def figures(self) -> dict[str, Any]:
        """Return the metrics and the evidence by name. A blend has more of them than a phase."""
        evidence = {"p_value": self.p_value, **self.gap_figures()}
        if not self.phase_portfolios:
            return asdict(self.metrics) | evidence
        lowest, highest = self.final_range
        return {
            **asdict(self.metrics),
            "lowest_phase": lowest,
            "highest_phase": highest,
            **evidence,
            "detectable_sharpe_gain": self.detectable_gain,
            "same_exposure": self.same_exposure and asdict(self.same_exposure),
            "without_best_spell": self.without_best_spell,
        }


def timed_blend(
    tranches: Tranches,
    positions: Positions,
    seed: int,
    tests: Sequence[ShiftTest] = (),
    strategy_i: Tranches | None = None,
) -> Run:
    """Blend the phases of a timed method, given any shift test of each, and weigh the evidence.

    ``strategy_i`` has the ledgers of Strategy I, where they are not the method's own.
    """
    strategy_i = strategy_i or tranches
    blend, periods = tranches.blend(positions), tranches.periods_per_year
    own = simple_returns(blend.values) - tranches.cash_return
    usual = strategy_i.steady_returns[RISK_ON] - tranches.cash_return
    gap = sharpe_gap(own, usual, periods, seed)
    stayed_in = tranches.values(tranches.without_best_spells(positions))
    return Run.from_portfolio(
        blend,
        shift_test=shift.blended(tests, tranches.shares) if tests else None,
        sharpe_gap=gap,
        timing=timing_record(tranches, positions),
        detectable_gain=detectable_gain(gap, own, usual, periods),
        same_exposure=strategy_i.at_exposure(blend.metrics.time_invested),
        without_best_spell=float(stayed_in[:, -1].mean()),
    )


def untimed_blend(tranches: Tranches, positions: Positions | None = None) -> Run:
    """Blend the phases of a portfolio that is always invested."""
    return Run.from_portfolio(tranches.blend(positions or tranches.always()), sharpe_gap=NO_GAP)


def with_p_values(runs: Mapping[str, Run]) -> dict[str, Run]:
    """Return the runs with the p-value of each timed one, which allows for all the others."""
    records = {name: run.timing for name, run in runs.items() if run.timing is not None}
    p_values = timing_p_values(records)
    return {
        name: replace(run, p_adjusted=1.0 if run.is_too_short else p_values[name])
        if name in p_values
        else run
        for name, run in runs.items()
    }


def equal_weights_blend(
    tranches: Tranches, positions: Positions, strategy_i: Run, seed: int
) -> Run:
    """Blend the phases of equal weights, always held, with its Sharpe gap to Strategy I."""
    blend = tranches.blend(positions)
    own, usual = (each.excess_returns(tranches.cash_return) for each in (blend, strategy_i))
    return Run.from_portfolio(
        blend,
        phase_portfolios=tuple(map(Run.from_portfolio, blend.phases)),
        sharpe_gap=sharpe_gap(own, usual, tranches.periods_per_year, seed),
    )


def lone_blend(phase: Run) -> Run:
    """Return the blend that has this phase alone, with the phase's evidence."""
    gap = phase.sharpe_gap or NO_GAP
    return Run.from_portfolio(
        phase, phase_portfolios=(phase,), shift_test=phase.shift_test, sharpe_gap=gap
    )
