"""Capital that is split evenly over staggered copies of one schedule, which are its phases."""

import datetime
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from fairfolio.portfolio.activity import BlendedTrading, Trading
from fairfolio.portfolio.context import MarketContext
from fairfolio.portfolio.ledger import RISK_OFF, RISK_ON, Ledger
from fairfolio.portfolio.metrics import Metrics, simple_returns
from fairfolio.portfolio.portfolio import Portfolio

Positions = Sequence[np.ndarray]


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

    def blend(self, positions: Positions) -> Portfolio:
        """Return the portfolio that starts with an equal share of its capital in each phase."""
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
        table = pd.DataFrame(values.T, self.dates).rename_axis(columns="phase")
        trading = tuple(
            Trading(ledger, part.positions.to_numpy())
            for ledger, part in zip(self.ledgers, parts, strict=True)
        )
        return Portfolio(
            self._mean_position(parts),
            pd.Series(total / len(parts), self.dates),
            metrics,
            BlendedTrading(trading, table),
            invested=pd.Series(np.append(0.0, invested), self.dates),
            phase_values=table,
            phase_portfolios=tuple(parts),
            context=MarketContext.from_ledger(self.calendar),
        )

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
        """Return the positions had each phase stayed in during its best spell out of the market.

        A phase whose best spell saved nothing keeps its positions.
        """
        return list(map(_without_best_spell, self.ledgers, positions))

    @cached_property
    def _decisions(self) -> tuple[pd.DatetimeIndex, list[np.ndarray]]:
        """The days on which any phase decides, and how many decisions each has made by then."""
        first, *later = (ledger.decisions for ledger in self.ledgers)
        days = first.append(later).unique().sort_values()
        return days, [each.decisions.searchsorted(days, side="right") for each in self.ledgers]

    def _mean_position(self, phases: Sequence[Portfolio]) -> pd.Series:
        days, made = self._decisions
        pairs = zip(phases, made, strict=True)
        in_force = [np.append(RISK_OFF, phase.positions)[count] for phase, count in pairs]
        return pd.Series(np.mean(in_force, axis=0), days)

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
    stayed = np.where(spell == np.bincount(spell[out], saved[out]).argmax(), RISK_ON, positions)
    return min(positions, stayed, key=lambda taken: ledger.settle(taken)[0][-1])


def blend_of_values(
    phase_values: pd.DataFrame,
    phases: Sequence[tuple[datetime.date, Metrics]],
    metrics: Metrics,
    invested: pd.Series,
) -> Portfolio:
    """Return a blend whose decisions are not known, given each phase's first day and metrics."""
    unknown = pd.Series(0, phase_values.index[:0])
    parts = []
    for (first, own), (_, values) in zip(phases, phase_values.items(), strict=True):
        values = values[pd.Timestamp(first) :].rename(None)
        parts.append(Portfolio(unknown, values / values.iloc[0], own))
    return Portfolio(
        unknown,
        phase_values.mean(axis=1),
        metrics,
        invested=invested,
        phase_values=phase_values,
        phase_portfolios=tuple(parts),
    )
