"""Capital that is split evenly over staggered copies of one schedule, which are its phases."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fairfolio.portfolio.ledger import RISK_OFF, RISK_ON, Ledger
from fairfolio.portfolio.metrics import Metrics, simple_returns
from fairfolio.portfolio.portfolio import Portfolio

Positions = Sequence[np.ndarray]


@dataclass(frozen=True)
class Phase:
    """The figures of one phase, as a backtest of its own."""

    first_decision: datetime.date
    metrics: Metrics


@dataclass(frozen=True, eq=False, repr=False)
class Blend:
    """The mean of the phases' values. It can be traded, with a share of the capital in each.

    Attributes
    ----------
    phase_values : DataFrame
        A column a phase, by trading day and from 1. A phase is cash until its first decision.
    phases : tuple of Phase
    metrics : Metrics
        The blend's. Its ``time_invested`` is the mean of ``invested``.
    invested : Series
        The share of the capital that earned each day's return in ``risk_on``.
    """

    phase_values: pd.DataFrame
    phases: tuple[Phase, ...]
    metrics: Metrics
    invested: pd.Series

    @cached_property
    def values(self) -> pd.Series:
        """The blend's value by trading day."""
        return self.phase_values.mean(axis=1)

    @property
    def final_range(self) -> tuple[float, float]:
        """The lowest and the highest final value of a phase."""
        finals = [phase.metrics.final_value for phase in self.phases]
        return min(finals), max(finals)

    @property
    def ruined_on(self) -> datetime.date | None:
        """The day on which the last phase reached zero, if all of them did."""
        return self.values.idxmin().date() if self.values.iloc[-1] == 0 else None

    def __repr__(self) -> str:
        return f"<Blend of {len(self.phases)}: final value {self.metrics.final_value:.4f}>"


class Tranches:
    """The ledger of each phase, valued together on the dates of the first.

    Every method takes the positions of each phase, in the order of the ledgers. A ``calendar``
    is a ledger that starts no later than any of them, and whose dates are used instead.
    """

    def __init__(self, ledgers: Sequence[Ledger], calendar: Ledger | None = None) -> None:
        first = calendar or ledgers[0]
        self.ledgers, self.calendar = tuple(ledgers), first
        self.dates, self.cash_return = first.dates, first.cash_return
        self.periods_per_year = first.periods_per_year
        self._cash = np.cumprod(np.append(1.0, 1 + self.cash_return * np.ones(len(self.dates) - 1)))
        self._waits = [len(self.dates) - len(ledger.dates) for ledger in ledgers]

    @property
    def shares(self) -> np.ndarray:
        """The capital of each phase at its first decision, with the interest until then."""
        return self._cash[self._waits] / len(self.ledgers)

    def always(self, position: int = RISK_ON) -> Positions:
        """Return the positions that never change."""
        return [np.full(len(ledger.decisions), position) for ledger in self.ledgers]

    def values(self, positions: Positions, *, exact: bool = True) -> np.ndarray:
        """Return a row of values for each phase. ``exact`` is that of `Ledger.settle`."""
        pairs = zip(self.ledgers, positions, strict=True)
        return self._from_cash([ledger.settle(taken, exact=exact)[0] for ledger, taken in pairs])

    def invested_days(self, positions: Positions) -> np.ndarray:
        """Return `Ledger.invested_days`, with a row a phase."""
        return self._by_day(list(map(Ledger.invested_days, self.ledgers, positions)))

    def exposed_days(self, positions: Positions) -> np.ndarray:
        """Return whether any phase earned each day's return in anything but cash."""
        return self._by_day(list(map(Ledger.exposed_days, self.ledgers, positions))).max(axis=0)

    def blend(self, positions: Positions) -> Blend:
        """Return the blend with its metrics."""
        parts = list(map(Portfolio.following, self.ledgers, positions))
        values = self._from_cash([part.values.to_numpy() for part in parts])
        total, metrics = values.sum(axis=0), parts[0].metrics
        invested = (values[:, :-1] * self.invested_days(positions)).sum(axis=0)
        invested /= np.where(total > 0, total, 1.0)[:-1]
        if len(parts) > 1 or self._waits[0]:
            years = (len(self.dates) - 1) / self.periods_per_year
            metrics = Metrics.of_values(
                total / len(parts),
                self.cash_return,
                self.periods_per_year,
                invested,
                years * float(np.mean([part.metrics.turnover for part in parts])),
            )
        phases = tuple(Phase(part.values.index[0].date(), part.metrics) for part in parts)
        table = pd.DataFrame(values.T, self.dates).rename_axis(columns="phase")
        return Blend(table, phases, metrics, pd.Series(np.append(0.0, invested), self.dates))

    @cached_property
    def steady_returns(self) -> np.ndarray:
        """The blend's daily returns if it never invests, and if it always does."""
        curves = (self.values(self.always(side)).mean(axis=0) for side in (RISK_OFF, RISK_ON))
        return np.array([simple_returns(curve) for curve in curves])

    def at_exposure(self, share: float) -> Metrics:
        """Measure Strategy I held at a constant share, with the rest in ``risk_off``.

        The mix is restored every day at no cost.
        """
        returns = np.array([1 - share, share]) @ self.steady_returns
        values = np.cumprod(np.append(1.0, 1 + returns))
        invested = np.full(len(returns), share)
        return Metrics.of_values(values, self.cash_return, self.periods_per_year, invested, 0.0)

    def without_best_spells(self, positions: Positions) -> Positions:
        """Return the positions had each phase stayed in during its best spell out of the market."""
        return list(map(_without_best_spell, self.ledgers, positions))

    def _from_cash(self, curves: Sequence[np.ndarray]) -> np.ndarray:
        pairs = zip(self._waits, curves, strict=True)
        return np.array([np.append(self._cash[:n], self._cash[n] * curve) for n, curve in pairs])

    def _by_day(self, flags: Sequence[np.ndarray]) -> np.ndarray:
        return np.array([np.pad(each, (n, 0)) for n, each in zip(self._waits, flags, strict=True)])


def _without_best_spell(ledger: Ledger, positions: np.ndarray) -> np.ndarray:
    out = np.asarray(positions) == RISK_OFF
    if not out.any():
        return positions
    spell = np.cumsum(np.diff(out, prepend=False) & out) - 1
    saved = ledger.log_growth[:, RISK_OFF, RISK_OFF] - ledger.log_growth[:, RISK_ON, RISK_ON]
    return np.where(spell == np.bincount(spell[out], saved[out]).argmax(), RISK_ON, positions)
