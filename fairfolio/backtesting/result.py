"""The result of a backtest."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from fairfolio.backtesting import display, first_phase, upgrade
from fairfolio.backtesting.compat import MethodResult, ReleasedBacktestNames
from fairfolio.backtesting.phases import phases_needed
from fairfolio.data.coverage import Coverage
from fairfolio.evidence.run import Run
from fairfolio.evidence.verdict import HINDSIGHT_NOTE, Basis, Comparison, Verdict, untimed_finding
from fairfolio.methods import BENCHMARK
from fairfolio.results.export import by_method
from fairfolio.results.lines import rules_text, simulation_notice
from fairfolio.results.page import Page
from fairfolio.results.provenance import DataSource
from fairfolio.results.saving import Read
from fairfolio.results.tables import blend_name
from fairfolio.rolling import GraphSequence
from fairfolio.strategy import Strategy


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult(ReleasedBacktestNames):
    """Each method as it could have been traded, beside Strategy I, with a verdict.

    Start with `stats`, `plot` and `portfolio`. They rest on the blend of all phases, as the
    verdict does.

    Attributes
    ----------
    strategy : Strategy
        The settings that were run.
    methods : mapping of name to MethodResult
        The first phase of each method, as traded and in hindsight.
    graphs : mapping of name to GraphSequence
        The first phase's graphs, for the methods that estimate any.
    data : DataSource
        Where the prices came from, with their hash.
    coverage : Coverage
        How many of the index's members have prices.
    warnings : tuple of str
        What to keep in mind when reading the result.
    versions : mapping of str to str
        The version of each library that made the result.
    equal_weights : Portfolio or None
        The curve ``equal-weights``, where ``risk_on`` picks its own weights.
    """

    kind = "backtest"
    noun = "backtest"

    strategy: Strategy
    methods: Mapping[str, MethodResult]
    graphs: Mapping[str, GraphSequence]
    data: DataSource
    coverage: Coverage
    warnings: tuple[str, ...]
    versions: Mapping[str, str]
    equal_weights: Run | None = None

    @property
    def is_hindsight(self) -> bool:
        """Whether any method's rule is ``hindsight``, which nobody could have traded."""
        return self.strategy.uses_rule("hindsight")

    @property
    def is_in_sample(self) -> bool:
        """Whether `tune` chose the settings with some of this run's returns in view."""
        return self.strategy.was_tuned_after(self.portfolio().first_decision)

    @property
    def signals(self) -> pd.DataFrame:
        """Each method's signal on the first phase's decision dates."""
        runs = self._first_phases
        signals = {name: runs[name].signal for name in self.strategy.timed_methods}
        return pd.DataFrame(signals, index=runs[BENCHMARK].positions.index)

    @cached_property
    def verdict(self) -> Verdict:
        """What the statistics show, as data and in words."""
        basis: Basis = "tradable"
        if self.is_hindsight:
            basis = "hindsight"
        elif self.is_in_sample:
            basis = "in-sample"
        elif self.strategy.uses_rule("fixed"):
            basis = "fixed"
        compared = {
            name: Comparison(
                run.label, run, run.p_adjusted, first_phase.in_hindsight(run).metrics.final_value
            )
            for name, run in self._runs.items()
        }
        methods = {name: compared.pop(name) for name in self.strategy.timed_methods}
        strategy_i, needed = compared.pop(BENCHMARK), phases_needed(self.strategy.usual_step)
        held = next(iter(compared.values()), None)
        return Verdict(methods, strategy_i, needed, basis, held, **self._verdict_extras())

    @property
    def full_verdict(self) -> Verdict:
        """The `verdict`, under the name that it also has in a search."""
        return self.verdict

    @property
    def verdicts(self) -> dict[str, str]:
        """One sentence a method on what its statistics show."""
        findings = self.verdict.findings
        return {
            name: findings.get(name) or untimed_finding(run.metrics.final_value)
            for name, run in self._runs.items()
        }

    @property
    def provisos(self) -> list[str]:
        """How the settings themselves may hold hindsight, which no rule can undo."""
        if self.is_in_sample:
            return [
                f"IN SAMPLE: these settings were tuned on prices up to {self.strategy.tuned_until}."
                " Until then every figure is hindsight, also those called tradable."
            ]
        if self.strategy.uses_rule("fixed"):
            return [
                "A fixed threshold is tradable only if it was chosen before seeing these prices."
            ]
        return []

    @property
    def notices(self) -> list[str]:
        """What every output must say of a simulated market and of hindsight."""
        return [*simulation_notice(self.simulated), HINDSIGHT_NOTE, *self.provisos]

    @property
    def curve_note(self) -> str:
        """Which curves a plot shows, in a few words."""
        how = "In sample, as tuned on these dates" if self.is_in_sample else "Tradable"
        rules = rules_text(self.strategy, tradable=True)
        return f"{how} ({rules}): {blend_name(self.verdict.phases)}"

    def page(self, verbose: bool = False) -> Page:
        """Return what a terminal and a notebook show. ``verbose`` adds every other table."""
        return display.backtest_page(self, self.provisos, verbose)

    def next_steps(self) -> list[str]:
        """Return what a user of the command line might try after this run."""
        verdict, steps = self.verdict, []
        if self.simulated:
            steps.append("Run it on your own prices: add --prices FILE --sectors FILE.")
        if verdict.methods and verdict.phases < verdict.phases_needed:
            steps.append(f"Remove the luck of the calendar: add --phases {verdict.phases_needed}.")
        if not self.simulated and self.strategy.benchmark is None:
            steps.append("Compare with a fund: add --assets FILE --benchmark TICKER.")
        if self.graphs:
            steps.append("See what the graphs say about sectors: run fairfolio sectors.")
        return [*steps, "Choose settings on the past alone: run fairfolio tune."]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return each table that `export` writes, under the name of its CSV file."""
        runs = self._first_phases
        return super().tables() | {
            "signals": self.signals,
            "positions": pd.DataFrame({name: run.positions for name, run in runs.items()}),
            "values": pd.DataFrame({name: run.values for name, run in runs.items()}),
            "spells": by_method(
                lambda name: runs[name].spells(runs[BENCHMARK], self.strategy.lag),
                self.strategy.timed_methods or [BENCHMARK],
            ),
        }

    @property
    def _first_phases(self) -> dict[str, Run]:
        """Each method's first phase under the strategy's own rule, which may be hindsight."""
        return {
            name: first_phase.under(self.strategy.rule_of(name), run)
            for name, run in self._runs.items()
        }

    def _exported_trades(self, name: str) -> pd.DataFrame:
        return self._first_phases[name].trades()

    def _summary(self) -> dict[str, Any]:
        gaps, findings = self.verdict.yearly_gap, self.verdicts
        methods = {
            name: {
                **first_phase.figures(self.strategy.rule_of(name), run),
                "verdict": findings[name],
                "blend": run.figures(),
                "p_adjusted": run.p_adjusted,
                "beats_luck": self.beats_luck(name),
                "tradable": first_phase.summary(first_phase.as_traded(run)),
                "hindsight": first_phase.summary(first_phase.in_hindsight(run)),
            }
            for name, run in self._runs.items()
        }
        return {
            "is_hindsight": self.is_hindsight,
            "is_in_sample": self.is_in_sample,
            "notices": self.notices,
            "decisions": len(self._first_phases[BENCHMARK].positions),
            "phases": self.verdict.phases,
            **super()._summary(),
            "methods": methods,
            "yearly_gap_to_benchmark": None if gaps is None else gaps.rename(str).to_dict(),
        }

    def _texts(self) -> dict[str, str]:
        return {"strategy.toml": self.strategy.to_toml(), **super()._texts()}

    def _file_notes(self) -> list[str]:
        rule = f"under the rule {rules_text(self.strategy)}"
        if self.is_hindsight:
            alike = len(set(self.strategy.rules.values())) <= 1
            rule = "IN HINDSIGHT" if alike else f"partly IN HINDSIGHT, {rule}"
        return [
            "stats.csv, blend.csv and years.csv hold the tradable blend, on which the verdict "
            "rests. So does stats in summary.json.",
            f"values.csv, positions.csv, spells.csv and any trades.csv hold the first phase "
            f"{rule}. summary.json has it under methods.NAME.tradable and methods.NAME.hindsight.",
        ]

    def _content(self) -> dict[str, Any]:
        return super()._content() | {"methods": self._runs}

    @classmethod
    def _upgraded(cls, description: dict[str, Any], read: Read) -> dict[str, Any]:
        return upgrade.old_backtest(description, read)
