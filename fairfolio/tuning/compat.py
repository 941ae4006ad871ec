"""The released names that give a search's first phase. fairfolio itself does not use them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from fairfolio.evidence import BlendedRun, SharpeGap
from fairfolio.evidence.run import Run, lone_blend
from fairfolio.methods import BENCHMARK
from fairfolio.portfolio import Metrics, Portfolio
from fairfolio.portfolio.activity import Activity
from fairfolio.results.compat import ReleasedNames
from fairfolio.results.naming import in_stated_context
from fairfolio.tuning.records import TUNED, first_phase_figures, named_curve, positions_in_force


@dataclass(eq=False, repr=False, init=False)
class Curve(Portfolio):
    """The first phase of one of a search's curves. `TuningResult.portfolio` gives all phases.

    Attributes
    ----------
    sharpe_gap : SharpeGap
        The Sharpe ratio minus Strategy I's, with a 95% interval. NaN for Strategy I.
    """

    sharpe_gap: SharpeGap = field(kw_only=True)
    _blend: BlendedRun = field(kw_only=True)

    def __init__(
        self,
        name: str,
        values: pd.Series,
        positions: pd.Series,
        metrics: Metrics,
        sharpe_gap: SharpeGap,
        activity: Callable[[], Activity] | None = None,
        _blend: BlendedRun | None = None,
        **copied: Any,
    ) -> None:
        first = Run(None, None, positions, values, metrics, None, sharpe_gap, activity, **copied)
        blend = _blend.as_run() if _blend else lone_blend(first)
        blend = replace(blend, phase_portfolios=(first, *blend.phases[1:]))
        vars(self).update(vars(_viewing(named_curve(blend, name))))

    @property
    def blend(self) -> BlendedRun:
        """All phases together."""
        return self._blend

    @property
    def is_hindsight(self) -> bool:
        """Whether it was picked with these very dates in view."""
        return self.uses_hindsight

    def figures(self) -> dict[str, Any]:
        """Return the metrics and the interval by name."""
        return first_phase_figures(self._blend.as_run())


def _viewing(run: Run) -> Curve:
    curve = Curve.__new__(Curve)
    vars(curve).update(vars(run.phases[0]), _blend=BlendedRun.viewing(run))
    return curve


class ReleasedSearchNames(ReleasedNames):
    """The names that give a search's first phase. Some warn where more phases ran."""

    curves: Mapping[str, Curve]

    def __post_init__(self) -> None:
        """Take each curve as a `Run`, as the engine gives it, or as a `Curve`."""
        runs = {
            name: x if isinstance(x, Run) else x.blend.as_run() for name, x in self.curves.items()
        }
        if any(run.context.benchmark is None for run in runs.values()):
            runs = in_stated_context(runs, self.strategy, self.simulated)
        vars(self).update(_runs=runs, curves={name: _viewing(run) for name, run in runs.items()})

    @property
    def tuned(self) -> Curve:
        """The first phase of the tuned curve."""
        return self.curves[TUNED]

    @property
    def benchmark(self) -> Curve:
        """The first phase of Strategy I."""
        return self.curves[BENCHMARK]

    @property
    def positions(self) -> pd.DataFrame:
        """Each first phase's position in force, on every date on which any of them decides."""
        return positions_in_force(self._runs)

    @property
    def values(self) -> pd.DataFrame:
        """Each first phase's value by trading day."""
        self._warn_of_first_phase("values", "portfolio(name).values")
        return pd.DataFrame({name: curve.values for name, curve in self.curves.items()})

    def table(self) -> pd.DataFrame:
        """Return each first phase's metrics, a row a curve."""
        self._warn_of_first_phase("table()", "stats()")
        rows = {name: curve.figures() for name, curve in self.curves.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("curve")

    def returns(self, curve: str = TUNED) -> pd.Series:
        """Return the first phase's daily simple returns."""
        self._warn_of_first_phase("returns()", "portfolio(name).returns()")
        return self.portfolio(curve).phases[0].returns()

    def holdings(self, curve: str = TUNED) -> pd.DataFrame:
        """Return the first phase's weights after each trade."""
        self._warn_of_first_phase("holdings()", "portfolio(name).holdings()")
        return self.portfolio(curve).phases[0].holdings()

    def trades(self, curve: str = TUNED) -> pd.DataFrame:
        """Return the first phase's purchases and sales."""
        self._warn_of_first_phase("trades()", "portfolio(name).trades()")
        return self.portfolio(curve).phases[0].trades()

    def spells(self, curve: str = TUNED) -> pd.DataFrame:
        """Return the first phase's stays out of the market."""
        self._warn_of_first_phase("spells()", "portfolio(name).spells()")
        return self.portfolio(curve).phases[0].spells(self.benchmark, self.strategy.lag)
