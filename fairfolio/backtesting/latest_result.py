"""The decisions in force at the latest close, and how they are shown."""

import datetime
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from fairfolio.data.coverage import Coverage
from fairfolio.phrases import counted
from fairfolio.results.lines import coverage_lines, input_lines, settings_lines, simulation_notice
from fairfolio.results.page import Page, Table, number
from fairfolio.results.provenance import DataSource, versions
from fairfolio.results.result import Result
from fairfolio.strategy import Strategy

_SECTORS_SHOWN = 3
_WEIGHTS_SHOWN = 60


@dataclass(frozen=True)
class Decision:
    """One method's decision.

    Attributes
    ----------
    invest : bool
        Whether ``signal`` is above ``threshold``, which is −∞ where the rule always invests.
    signal, threshold : float
    changed : bool
        Whether the decision before was the other one. A run starts in cash.
    signal_at_close : float
        The signal at the latest close. Between decision dates it is for information only.
    sector_moves : mapping of sector to float
        The change in each sector's share of the bias since the decision before, largest first.
        They sum to the signal's change. Empty for a signal that is not a bias.
    weights : mapping of ticker to float
        The target weights of the position in force. The rest is cash.
    phase_positions : tuple of int
        The position in force in each phase. The attributes above are those of the first.
    blend_invested : float
        The share of the blend's capital that is in phases that invest.
    blend_weights : mapping of ticker to float
        The target weights of all phases together.
    """

    invest: bool
    signal: float
    threshold: float
    changed: bool
    signal_at_close: float
    sector_moves: Mapping[str, float]
    weights: Mapping[str, float] = field(default_factory=dict)
    phase_positions: tuple[int, ...] = ()
    blend_invested: float = math.nan
    blend_weights: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class LatestSignal(Result):
    """The decisions in force at the latest close.

    Attributes
    ----------
    strategy : Strategy
        With walk-forward in place of ``hindsight``.
    methods : mapping of name to Decision
    as_of, decision_date : date
        The latest close, and the last decision date on or before it.
    next_decision_in : int
        Trading days after ``as_of``.
    age_days : int
        Calendar days from ``as_of`` to the day of the call.
    stocks : tuple of str
        What ``risk_on`` holds.
    """

    kind = "signal"
    noun = "signal"
    _records = (Decision,)

    strategy: Strategy
    methods: Mapping[str, Decision]
    as_of: datetime.date
    decision_date: datetime.date
    next_decision_in: int
    age_days: int
    stocks: tuple[str, ...]
    data: DataSource
    coverage: Coverage
    warnings: tuple[str, ...]
    versions: Mapping[str, str] = field(default_factory=versions)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the blend's target weights, with a row a ticker and a column a method."""
        weights = {name: pd.Series(each.blend_weights) for name, each in self.methods.items()}
        return {"weights": pd.DataFrame(weights).fillna(0.0).rename_axis("ticker")}

    def _summary(self) -> dict[str, Any]:
        return {
            "as_of": self.as_of.isoformat(),
            "age_days": self.age_days,
            "decision_date": self.decision_date.isoformat(),
            "next_decision_in": self.next_decision_in,
            "methods": {
                name: {"position": int(decision.invest), **asdict(decision)}
                for name, decision in self.methods.items()
            },
            "stocks": self.stocks,
        }

    def page(self, verbose: bool = False) -> Page:
        """Return the decisions in force, and what moved them."""
        header = ["Method", "Decision", "Changed", "Signal", "Threshold", "Signal at\nlatest close"]
        shown = len(header) - (self.as_of == self.decision_date)
        rows = [
            (name, *_decision(each, self.strategy))[:shown] for name, each in self.methods.items()
        ]
        decided = "The first phase decided" if self._phases > 1 else "Decided"
        caption = (
            f"{decided} on {self.decision_date}, for {counted(len(self.stocks), 'stock')}; "
            f"next decision in {counted(self.next_decision_in, 'trading day')}"
        )
        title = (
            f"Signal {self.strategy.name}: as of the close of {self.as_of}, "
            f"{counted(self.age_days, 'day')} ago"
        )
        return Page(
            [title, *settings_lines(self.strategy, self.data), *simulation_notice(self.simulated)],
            [*self._blend_table(), Table(caption, tuple(header[:shown]), rows)],
            {
                "Target weights of the blend" if self._phases > 1 else "Target weights": [
                    f"{', '.join(names)}: {held}" for held, names in self._holders().items()
                ],
                "Sectors that moved the bias since the decision before": [
                    f"{name}: {_moves(each)}"
                    for name, each in self.methods.items()
                    if each.sector_moves
                ],
                "Coverage": coverage_lines(self.data, self.coverage),
                "Inputs": input_lines(self.data),
                "Warnings": list(self.warnings),
            },
        )

    @property
    def _phases(self) -> int:
        return max(len(each.phase_positions) for each in self.methods.values())

    def _blend_table(self) -> list[Table]:
        if self._phases <= 1:
            return []
        rows: list[tuple[str, ...]] = [
            (name, f"{each.blend_invested:.0%}", f"{sum(each.phase_positions)} of {self._phases}")
            for name, each in self.methods.items()
        ]
        header = ("Method", "Capital\ninvested", "Phases\ninvested")
        return [Table(f"The blend of {self._phases} phases", header, rows)]

    def _holders(self) -> dict[str, list[str]]:
        """Return each distinct portfolio in words, with the methods that hold it."""
        holders = defaultdict(list)
        for name, decision in self.methods.items():
            weights = decision.blend_weights if self._phases > 1 else decision.weights
            holders[_weights_text(weights)].append(name)
        return holders


def _weights_text(weights: Mapping[str, float]) -> str:
    largest = sorted(weights.items(), key=lambda pair: -abs(pair[1]))
    parts = [f"{ticker} {weight:.2%}" for ticker, weight in largest[:_WEIGHTS_SHOWN]]
    if len(largest) > _WEIGHTS_SHOWN:
        parts.append(f"{len(largest) - _WEIGHTS_SHOWN:,} more that --json lists")
    if abs(cash := 1 - sum(weights.values())) >= 5e-5:
        parts.append(f"cash {cash:.2%}")
    return ", ".join(parts)


def _decision(decision: Decision, strategy: Strategy) -> tuple[str, ...]:
    otherwise = "hold cash" if strategy.risk_off == "cash" else "risk off"
    return (
        "invest" if decision.invest else otherwise,
        "yes" if decision.changed else "no",
        number(decision.signal, ".4f"),
        "always invest" if math.isinf(decision.threshold) else number(decision.threshold, ".4f"),
        number(decision.signal_at_close, ".4f"),
    )


def _moves(decision: Decision) -> str:
    largest = list(decision.sector_moves.items())[:_SECTORS_SHOWN]
    return ", ".join(f"{sector} {move:+z.4f}" for sector, move in largest)
