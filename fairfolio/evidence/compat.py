"""A released way to build the `Run` of a blend. fairfolio itself does not use it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import pandas as pd

from fairfolio.evidence.run import Run, lone_blend, timed_blend, untimed_blend
from fairfolio.evidence.sharpe import NO_GAP, SharpeGap
from fairfolio.evidence.shift import ShiftTest
from fairfolio.portfolio import Blend, Metrics, Portfolio, Tranches
from fairfolio.portfolio.blend import Positions


class BlendedRun(Run, Blend):
    """A `Run` that is built from its phases' values, as a `Blend` is."""

    def __init__(
        self,
        phase_values: pd.DataFrame,
        phases: Sequence[Any] = (),
        metrics: Any = None,
        invested: pd.Series = None,
        shift_test: ShiftTest | None = None,
        sharpe_gap: SharpeGap = NO_GAP,
        detectable_gain: float = math.nan,
        same_exposure: Metrics | None = None,
        without_best_spell: float = math.nan,
        **copied: Any,
    ) -> None:
        self.rule = self.thresholds = None
        Blend.__init__(self, phase_values, phases, metrics, invested, **copied)
        self.shift_test, self.sharpe_gap = shift_test, sharpe_gap
        self.detectable_gain, self.same_exposure = detectable_gain, same_exposure
        self.without_best_spell = without_best_spell

    @classmethod
    def viewing(cls, run: Run) -> Self:
        """Return a run as an instance of this class."""
        view = cls.__new__(cls)
        vars(view).update(vars(run))
        return view

    def as_run(self) -> Run:
        """Undo `viewing`."""
        return Run(**vars(self))

    @classmethod
    def of(  # type: ignore[override]
        cls,
        tranches: Tranches,
        positions: Positions,
        seed: int,
        tests: Sequence[ShiftTest] = (),
        strategy_i: Tranches | None = None,
    ) -> Self:
        """Blend the phases of a timed method, given any shift test of each."""
        return cls.viewing(timed_blend(tranches, positions, seed, tests, strategy_i))

    @classmethod
    def untimed(cls, tranches: Tranches, positions: Positions | None = None) -> Self:
        """Blend the phases of a portfolio that is always invested."""
        return cls.viewing(untimed_blend(tranches, positions))

    @classmethod
    def of_one(
        cls,
        portfolio: Portfolio,
        gap: SharpeGap | None = None,
        test: ShiftTest | None = None,
        lag: int = 0,
    ) -> Self:
        """Return a single schedule as a blend. Its trades follow its positions by ``lag`` days."""
        context = replace(portfolio.context, lag=lag)
        phase = Run.from_portfolio(
            portfolio, sharpe_gap=gap, shift_test=test, invested=None, context=context
        )
        return cls.viewing(lone_blend(phase))
