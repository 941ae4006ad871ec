"""One signal traded under one rule, with its evidence."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfolio.evidence.comparison import BlendedRun
from fairfolio.evidence.sharpe import NO_GAP, SharpeGap, sharpe_gap
from fairfolio.evidence.shift import ShiftTest, shift_test
from fairfolio.methods.builtin import appearance_of
from fairfolio.methods.method import Method
from fairfolio.portfolio import Ledger, Metrics, Portfolio
from fairfolio.portfolio.activity import Activity
from fairfolio.portfolio.metrics import simple_returns
from fairfolio.portfolio.rules import HINDSIGHT, Rule


@dataclass(frozen=True, eq=False, repr=False)
class Run(Portfolio):
    """The portfolio of a threshold rule, with its evidence.

    Attributes
    ----------
    rule : Rule or None
        None for Strategy I and the benchmark, which also have no evidence.
    thresholds, positions : Series
        By decision date. A threshold of −∞ always invests.
    values : Series
        By trading day, from 1.
    metrics : Metrics
    shift_test : ShiftTest or None
    sharpe_gap : SharpeGap or None
        The Sharpe ratio minus Strategy I's.
    """

    rule: Rule | None
    thresholds: pd.Series
    positions: pd.Series
    values: pd.Series
    metrics: Metrics
    shift_test: ShiftTest | None = None
    sharpe_gap: SharpeGap | None = None
    activity: Callable[[], Activity] | None = None

    @classmethod
    def of(cls, signal: ArrayLike, rule: Rule, ledger: Ledger, seed: int = 0) -> Self:
        """Trade a signal by a rule, and test the result. A dated signal is matched by date."""
        rule = rule if isinstance(rule, Rule) else Rule.parse(rule)
        signal = ledger.by_decision(signal, "The signal")
        thresholds = rule.thresholds(signal, ledger)
        portfolio = Portfolio.following(ledger, signal > thresholds)
        own, benchmark = (
            simple_returns(values) - ledger.cash_return
            for values in (portfolio.values, ledger.values(np.ones(len(signal))))
        )
        gap = sharpe_gap(own, benchmark, ledger.periods_per_year, seed)
        return cls(
            rule=rule,
            thresholds=pd.Series(thresholds, index=ledger.decisions),
            shift_test=shift_test(signal, rule, ledger),
            sharpe_gap=gap,
            **portfolio.parts(),
        )

    @classmethod
    def always_invested(cls, ledger: Ledger) -> Self:
        """Return Strategy I."""
        return cls.held(ledger, ledger.decisions)

    @classmethod
    def held(cls, ledger: Ledger, decisions: pd.DatetimeIndex) -> Self:
        """Return the run that never leaves ``risk_on``, with a position on each decision."""
        parts = Portfolio.following(ledger, np.ones(len(ledger.decisions))).parts()
        parts["positions"] = pd.Series(1, decisions)
        return cls(None, pd.Series(-np.inf, decisions), **parts)

    @property
    def is_hindsight(self) -> bool:
        """Whether the threshold was chosen with the whole run in view."""
        return self.rule == HINDSIGHT

    @property
    def p_value(self) -> float:
        """The shift test's p-value; NaN for Strategy I."""
        return self.shift_test.p_value if self.shift_test else np.nan

    def figures(self) -> dict[str, Any]:
        """Return the metrics and the evidence by name."""
        gap = self.sharpe_gap or NO_GAP
        return {
            **asdict(self.metrics),
            "p_value": self.p_value,
            "sharpe_gap": gap.difference,
            "sharpe_gap_low": gap.low,
            "sharpe_gap_high": gap.high,
        }

    def __repr__(self) -> str:
        return f"<Run: {self.rule or 'always invested'}, final value {self.values.iloc[-1]:.4f}>"


@dataclass(frozen=True, eq=False)
class MethodResult:
    """A method's signal, traded as it could have been and in hindsight.

    ``headline`` is the run under the strategy's own rule, so it is one of the other two.
    Strategy I and the benchmark have no signal, and their three runs are the same. All three are
    of the first phase, and ``blend`` is the tradable run of all phases together.
    """

    name: str
    signal: pd.Series | None
    tradable: Run
    hindsight: Run
    headline: Run
    appearance: Method | None = None
    _blend: BlendedRun | None = None

    @classmethod
    def under(
        cls,
        rule: Rule,
        name: str,
        signal: pd.Series | None,
        tradable: Run,
        hindsight: Run,
        appearance: Method | None = None,
        blend: BlendedRun | None = None,
    ) -> Self:
        """Return the result whose headline is the run of ``rule``."""
        headline = hindsight if rule == HINDSIGHT else tradable
        return cls(name, signal, tradable, hindsight, headline, appearance, blend)

    @cached_property
    def blend(self) -> BlendedRun:
        """The tradable run of all phases together, on which the verdict rests."""
        run = self.tradable
        return self._blend or BlendedRun.of_one(run, run.sharpe_gap, run.shift_test)

    @property
    def label(self) -> str:
        """The name for a legend."""
        return (self.appearance or appearance_of(self.name)).label

    @property
    def colour(self) -> str:
        """The method's colour in every figure."""
        return (self.appearance or appearance_of(self.name)).colour

    @property
    def signal_name(self) -> str:
        """What the signal measures."""
        return (self.appearance or appearance_of(self.name)).signal_name

    def __repr__(self) -> str:
        return (
            f"<{self.name}: final value {self.tradable.metrics.final_value:.4f} tradable, "
            f"{self.hindsight.metrics.final_value:.4f} in hindsight>"
        )
