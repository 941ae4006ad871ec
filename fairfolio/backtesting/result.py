"""The result of a backtest."""

import os
from typing import Any

import pandas as pd

from fairfolio.backtesting import archive, display
from fairfolio.backtesting.record import BacktestRecord
from fairfolio.backtesting.runs import MethodResult, Run
from fairfolio.methods import BENCHMARK
from fairfolio.portfolio.metrics import yearly_returns
from fairfolio.results import tables as blend_tables
from fairfolio.results.export import by_method, export_files
from fairfolio.results.provenance import provenance, strict_json

SUMMARY_FORMAT = 1


class BacktestResult(BacktestRecord):
    """Value curves, metrics and evidence for each method.

    `values`, `positions`, `thresholds`, `returns` and `table` follow the strategy's own rule, so
    they are in hindsight where `is_hindsight` is true. ``result[name].tradable`` and
    ``result[name].hindsight`` hold both runs under any rule. All of those are of the first phase.
    `blend`, `blends`, `phase_table` and `verdict` rest on all the phases.

    Attributes
    ----------
    strategy : Strategy
    methods : mapping of name to MethodResult
        In the strategy's order, then ``strategy-i``, then any ``benchmark``.
    graphs : mapping of name to GraphSequence
        For the methods that estimate graphs.
    data : DataSource
    coverage : Coverage
    warnings : tuple of str
    versions : mapping of str to str
    """

    def returns(self, method: str | None = None, *, tradable: bool = False) -> pd.Series:
        """Return daily simple returns, as quantstats, pyfolio and empyrical take them.

        Parameters
        ----------
        method : str, optional
            By default the first.
        tradable : bool
            Take the walk-forward run where the strategy's rule is ``hindsight``.
        """
        chosen = self[method or next(iter(self.methods))]
        run = self._run(method, tradable)
        hindsight = run.is_hindsight or (self.is_in_sample and chosen.signal is not None)
        return display.marked_returns(run.values, chosen.name, hindsight, self.simulated)

    def holdings(self, method: str | None = None, *, tradable: bool = False) -> pd.DataFrame:
        """Return the weights after each trade. The parameters are those of `returns`."""
        return self._run(method, tradable).holdings()

    def trades(self, method: str | None = None, *, tradable: bool = False) -> pd.DataFrame:
        """Return each purchase and sale, as `Portfolio.trades` describes them."""
        return self._run(method, tradable).trades()

    def spells(self, method: str | None = None, *, tradable: bool = False) -> pd.DataFrame:
        """Return each stay out of the market, with the return of Strategy I that it missed."""
        return self._run(method, tradable).spells(self.benchmark, self.strategy.lag)

    def table(self) -> pd.DataFrame:
        """Return the metrics and evidence, a row a method."""
        rows = {name: self._figures(method) for name, method in self.methods.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    def phase_table(self) -> pd.DataFrame:
        """Return the tradable figures of each method in each phase."""
        return blend_tables.phase_table(self.blends)

    def yearly_returns(self) -> pd.DataFrame:
        """Return each blend's return in each calendar year."""
        return yearly_returns(self.blend)

    def summary(self) -> dict[str, Any]:
        """Return the content of ``summary.json``: plain types, with None for what is undefined."""
        days, decisions = self.benchmark.values.index, self.benchmark.positions.index
        verdict, gaps = self.verdict, self.verdict.yearly_gap
        methods = {
            name: {
                **self._figures(method),
                "verdict": sentence,
                "blend": method.blend.figures(),
                "p_adjusted": verdict.methods[name].p_adjusted if name in verdict.methods else None,
                "beats_luck": verdict.beats_luck(name),
                "tradable": _run_summary(method.tradable),
                "hindsight": _run_summary(method.hindsight),
            }
            for (name, method), sentence in zip(
                self.methods.items(), self.verdicts.values(), strict=True
            )
        }
        return strict_json(
            {
                "format": SUMMARY_FORMAT,
                "kind": "backtest",
                "simulated": self.simulated,
                "is_hindsight": self.is_hindsight,
                "is_in_sample": self.is_in_sample,
                "notices": display.notices(self),
                "start": days[0].date().isoformat(),
                "end": days[-1].date().isoformat(),
                "decisions": len(decisions),
                "phases": verdict.phases,
                "verdict": str(verdict),
                "methods": methods,
                "yearly_gap_to_benchmark": None if gaps is None else gaps.rename(str).to_dict(),
                "warnings": self.warnings,
                **provenance(self.strategy, self.data, self.coverage, self.versions),
            }
        )

    def export(self, folder: str | os.PathLike[str], *, trades: bool = False) -> None:
        """Write the CSV files, ``summary.json``, ``strategy.toml`` and ``NOTES.txt``.

        ``trades`` adds ``trades.csv``, which can be large.
        """
        tables = {"signals": self.signals, "positions": self.positions, "values": self.values}
        tables["spells"] = by_method(self.spells, self.strategy.timed_methods or [BENCHMARK])
        tables |= blend_tables.blend_files(self.blends)
        if trades:
            tables["trades"] = by_method(self.trades, self.methods)
        texts = {"strategy.toml": self.strategy.to_toml(), "NOTES.txt": display.file_notes(self)}
        export_files(folder, tables, self.summary(), texts)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result, graphs included, to one file that `load` reads."""
        archive.save(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "BacktestResult":
        """Read a result that `save` wrote. The file holds data only, and no code is run."""
        return BacktestResult(**archive.load(path))

    def _run(self, method: str | None, tradable: bool) -> Run:
        chosen = self[method or next(iter(self.methods))]
        return chosen.tradable if tradable else chosen.headline

    def __repr__(self) -> str:
        return display.result_page(self).text()

    def _repr_html_(self) -> str:
        return display.result_page(self).html()

    @staticmethod
    def _figures(method: MethodResult) -> dict[str, Any]:
        return {
            **method.headline.figures(),
            "is_hindsight": method.headline.is_hindsight,
            "tradable_final_value": method.tradable.metrics.final_value,
            "hindsight_final_value": method.hindsight.metrics.final_value,
        }


def _run_summary(run: Run) -> dict[str, Any]:
    return {
        "rule": str(run.rule or "always"),
        "last_threshold": run.thresholds.iloc[-1],
        **run.figures(),
        "ruined_on": run.ruined_on and run.ruined_on.isoformat(),
        "rotations": len(run.shift_test.rotations) if run.shift_test else 0,
    }
