"""The content of a backtest."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from fairfolio.backtesting.phases import phases_needed
from fairfolio.backtesting.runs import MethodResult, Run
from fairfolio.data.coverage import Coverage
from fairfolio.errors import InputError
from fairfolio.evidence.comparison import BlendedRun, Comparison
from fairfolio.evidence.shift import adjusted_p_values
from fairfolio.evidence.verdict import Basis, Verdict, untimed_finding
from fairfolio.methods import BENCHMARK
from fairfolio.results.provenance import DataSource
from fairfolio.results.tables import blend_values
from fairfolio.rolling import GraphSequence
from fairfolio.strategy import Strategy


@dataclass(frozen=True, eq=False, repr=False)
class BacktestRecord:
    """The content of a `BacktestResult`, which its display and its saved file both read."""

    strategy: Strategy
    methods: Mapping[str, MethodResult]
    graphs: Mapping[str, GraphSequence]
    data: DataSource
    coverage: Coverage
    warnings: tuple[str, ...]
    versions: Mapping[str, str]

    def __getitem__(self, method: str) -> MethodResult:
        if method not in self.methods:
            raise InputError(f"No method {method!r} here. Choose from {', '.join(self.methods)}.")
        return self.methods[method]

    # A result is not a sequence, whatever __getitem__ suggests to iter().
    __iter__ = None

    @property
    def simulated(self) -> bool:
        """Whether the prices are made up."""
        return self.data.simulated

    @property
    def is_hindsight(self) -> bool:
        """Whether the strategy's rule is ``hindsight``, which nobody could have traded."""
        return self.strategy.rule.kind == "hindsight"

    @property
    def is_in_sample(self) -> bool:
        """Whether `tune` chose the settings with some of this run's returns in view."""
        tuned, first = self.strategy.tuned_until, self.benchmark.values.index[0].date()
        return tuned is not None and first < tuned

    @property
    def benchmark(self) -> Run:
        """Strategy I."""
        return self.methods[BENCHMARK].tradable

    @property
    def signals(self) -> pd.DataFrame:
        """Each method's signal by decision date."""
        signals = {name: self[name].signal for name in self.strategy.timed_methods}
        return pd.DataFrame(signals, index=self.benchmark.positions.index)

    @property
    def thresholds(self) -> pd.DataFrame:
        """Each method's threshold by decision date; −∞ always invests."""
        return self._across("thresholds")[list(self.strategy.timed_methods)]

    @property
    def positions(self) -> pd.DataFrame:
        """1 (``risk_on``) or 0 (``risk_off``) by decision date."""
        return self._across("positions")

    @property
    def values(self) -> pd.DataFrame:
        """Portfolio values by trading day, from 1."""
        return self._across("values")

    @property
    def blends(self) -> dict[str, BlendedRun]:
        """Each method's tradable run over all phases, with its evidence."""
        return {name: method.blend for name, method in self.methods.items()}

    @property
    def blend(self) -> pd.DataFrame:
        """The mean of the phases' tradable values, by trading day."""
        return blend_values(self.blends)

    @cached_property
    def verdict(self) -> Verdict:
        """What the figures show, as data and in words."""
        timed = self.strategy.timed_methods
        basis: Basis = "tradable"
        if self.is_hindsight:
            basis = "hindsight"
        elif self.is_in_sample:
            basis = "in-sample"
        elif self.strategy.rule.kind == "fixed":
            basis = "fixed"
        tests = {name: test for name in timed if (test := self[name].blend.shift_test)}
        adjusted = adjusted_p_values(tests)
        compared = {
            name: Comparison(
                method.label,
                method.blend,
                adjusted.get(name, math.nan),
                method.hindsight.metrics.final_value,
            )
            for name, method in self.methods.items()
        }
        methods = {name: compared.pop(name) for name in timed}
        strategy_i, needed = compared.pop(BENCHMARK), phases_needed(self.strategy.usual_step)
        return Verdict(methods, strategy_i, needed, basis, next(iter(compared.values()), None))

    @property
    def verdicts(self) -> dict[str, str]:
        """One sentence a method on what its figures show."""
        findings = self.verdict.findings
        return {
            name: findings.get(name) or untimed_finding(method.blend.metrics.final_value)
            for name, method in self.methods.items()
        }

    def _across(self, series: str) -> pd.DataFrame:
        return pd.DataFrame(
            {name: getattr(method.headline, series) for name, method in self.methods.items()}
        )
