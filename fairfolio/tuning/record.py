"""The content of a search."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from fairfolio.backtesting.phases import phases_needed
from fairfolio.data.coverage import Coverage
from fairfolio.evidence import BlendedRun, Comparison, Luck, Verdict
from fairfolio.methods import BENCHMARK
from fairfolio.results.provenance import DataSource
from fairfolio.results.tables import blend_values
from fairfolio.strategy import Strategy
from fairfolio.tuning.calendars import longest_step
from fairfolio.tuning.parts import TUNED, Curve, Fold, Trial


@dataclass(frozen=True, eq=False, repr=False)
class TuningRecord:
    """The content of a `TuningResult`, which its display and its saved file both read."""

    strategy: Strategy
    grid_size: int
    scheme: str
    train_days: int | None
    test_days: int | None
    trials: tuple[Trial, ...]
    folds: tuple[Fold, ...]
    curves: Mapping[str, Curve]
    luck: Luck
    best: Trial | None
    chosen: Trial | None
    chosen_strategy: Strategy | None
    data: DataSource
    coverage: Coverage
    warnings: tuple[str, ...]
    versions: Mapping[str, str]

    @property
    def simulated(self) -> bool:
        """Whether the prices are made up."""
        return self.data.simulated

    @property
    def tuned(self) -> Curve:
        """The test folds, joined. This is what could have been traded."""
        return self.curves[TUNED]

    @property
    def benchmark(self) -> Curve:
        """Strategy I on the same dates."""
        return self.curves[BENCHMARK]

    @property
    def values(self) -> pd.DataFrame:
        """Each curve's value by trading day, from 1."""
        return pd.DataFrame({name: curve.values for name, curve in self.curves.items()})

    @property
    def positions(self) -> pd.DataFrame:
        """Each curve's position in force, on every date on which any of them decides."""
        table = pd.DataFrame({name: curve.positions for name, curve in self.curves.items()})
        return table.ffill().astype(int)

    @property
    def blends(self) -> dict[str, BlendedRun]:
        """Each curve over all phases, with its evidence."""
        return {name: curve.blend for name, curve in self.curves.items()}

    @property
    def blend(self) -> pd.DataFrame:
        """The mean of each curve's phases, by trading day. With one phase it is `values`."""
        return blend_values(self.blends)

    @cached_property
    def full_verdict(self) -> Verdict:
        """What the out-of-sample figures and the tests of `luck` show, as data and in words."""
        best = math.nan if self.best is None else self.best.metrics.sharpe
        compared = {name: Comparison(each.label, each.blend) for name, each in self.curves.items()}
        # A benchmark ticker follows Strategy I among the curves.
        held = list(compared.values())[2] if self.strategy.benchmark else None
        return Verdict(
            {TUNED: compared[TUNED]},
            compared[BENCHMARK],
            phases_needed(longest_step(self.strategy)),
            held=held,
            luck=self.luck,
            best_sharpe=best,
        )

    @property
    def verdict(self) -> str:
        """What the out-of-sample figures show, in plain words."""
        return str(self.full_verdict)

    @property
    def findings(self) -> dict[str, str]:
        """What each test of `luck` shows, by the test's name."""
        return self.full_verdict.findings
