"""One signal traded under one rule, with its evidence."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfolio.backtesting.evidence import SharpeGap, ShiftTest, sharpe_gap, shift_test
from fairfolio.backtesting.ledger import Ledger
from fairfolio.backtesting.methods import METHODS
from fairfolio.backtesting.metrics import Metrics, simple_returns
from fairfolio.backtesting.rules import HINDSIGHT, Rule


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The outcome of a threshold rule.

    Attributes
    ----------
    rule : Rule or None
        None for Strategy I, which also has no ``shift_test`` and no ``sharpe_gap``.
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

    @classmethod
    def of(cls, signal: ArrayLike, rule: Rule, ledger: Ledger, seed: int = 0) -> Self:
        """Trade a signal by a rule, and test the result."""
        positions = rule.positions(signal, ledger)
        values = ledger.values(positions)
        own, benchmark = (
            simple_returns(curve) - ledger.cash_return
            for curve in (values, ledger.values(np.ones_like(positions)))
        )
        return cls(
            rule,
            pd.Series(rule.thresholds(signal, ledger), index=ledger.decisions),
            pd.Series(positions, index=ledger.decisions),
            values,
            Metrics.of(ledger, positions),
            shift_test(signal, rule, ledger),
            sharpe_gap(own, benchmark, ledger.periods_per_year, seed),
        )

    @classmethod
    def always_invested(cls, ledger: Ledger) -> Self:
        """Return Strategy I."""
        positions = pd.Series(1, index=ledger.decisions)
        thresholds = pd.Series(-np.inf, index=ledger.decisions)
        values = ledger.values(positions)
        return cls(None, thresholds, positions, values, Metrics.of(ledger, positions))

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
        gap = self.sharpe_gap or SharpeGap(np.nan, np.nan, np.nan)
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
    Strategy I has no signal, and its three runs are the same.
    """

    name: str
    signal: pd.Series | None
    tradable: Run
    hindsight: Run
    headline: Run

    @classmethod
    def under(
        cls, rule: Rule, name: str, signal: pd.Series | None, tradable: Run, hindsight: Run
    ) -> Self:
        """Return the result whose headline is the run of ``rule``."""
        return cls(name, signal, tradable, hindsight, hindsight if rule == HINDSIGHT else tradable)

    @property
    def label(self) -> str:
        """The name for a legend."""
        return METHODS[self.name].label

    @property
    def colour(self) -> str:
        """The method's colour in every figure."""
        return METHODS[self.name].colour

    def __repr__(self) -> str:
        return (
            f"<{self.name}: final value {self.tradable.metrics.final_value:.4f} tradable, "
            f"{self.hindsight.metrics.final_value:.4f} in hindsight>"
        )
