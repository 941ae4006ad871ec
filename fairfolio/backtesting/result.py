"""The result of a backtest."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fairfolio.backtesting import display
from fairfolio.backtesting.methods import BENCHMARK
from fairfolio.backtesting.provenance import DataSource, strict_json
from fairfolio.backtesting.runs import MethodResult, Run
from fairfolio.backtesting.saving import export_files
from fairfolio.backtesting.strategy import Strategy
from fairfolio.backtesting.verdicts import verdict
from fairfolio.data.coverage import Coverage
from fairfolio.errors import InputError
from fairfolio.rolling import GraphSequence

SUMMARY_FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult:
    """Value curves, metrics and evidence for each method.

    `values`, `positions`, `thresholds`, `returns` and `table` follow the strategy's own rule, so
    they are in hindsight where `is_hindsight` is true. ``result[name].tradable`` and
    ``result[name].hindsight`` hold both runs under any rule.

    Attributes
    ----------
    strategy : Strategy
    methods : mapping of name to MethodResult
        In the strategy's order, with ``strategy-i`` last.
    graphs : mapping of name to GraphSequence
        For the methods that estimate graphs.
    data : DataSource
    coverage : Coverage
    warnings : tuple of str
    versions : mapping of str to str
    """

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
        return self._across("thresholds").drop(columns=BENCHMARK)

    @property
    def positions(self) -> pd.DataFrame:
        """1 (invest) or 0 (hold cash) by decision date."""
        return self._across("positions")

    @property
    def values(self) -> pd.DataFrame:
        """Portfolio values by trading day, from 1."""
        return self._across("values")

    @property
    def verdicts(self) -> dict[str, str]:
        """One sentence a method on what its figures show."""
        return {name: verdict(method, self.benchmark) for name, method in self.methods.items()}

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
        run = chosen.tradable if tradable else chosen.headline
        hindsight = run.is_hindsight or (self.is_in_sample and chosen.signal is not None)
        return display.marked_returns(run.values, chosen.name, hindsight, self.simulated)

    def table(self) -> pd.DataFrame:
        """Return the metrics and evidence, a row a method."""
        rows = {name: self._figures(method) for name, method in self.methods.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    def summary(self) -> dict[str, Any]:
        """Return the content of ``summary.json``: plain types, with None for what is undefined."""
        days, decisions = self.benchmark.values.index, self.benchmark.positions.index
        methods = {
            name: {
                **self._figures(method),
                "verdict": sentence,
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
                "methods": methods,
                "warnings": self.warnings,
                "strategy": self.strategy.to_dict(),
                "data": asdict(self.data),
                "coverage": {"sentence": self.coverage.sentence, **asdict(self.coverage)},
                "versions": dict(self.versions),
            }
        )

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write the three CSV files, ``summary.json``, ``strategy.toml`` and ``NOTES.txt``."""
        tables = {"signals": self.signals, "positions": self.positions, "values": self.values}
        texts = {"strategy.toml": self.strategy.to_toml(), "NOTES.txt": display.file_notes(self)}
        export_files(folder, tables, self.summary(), texts)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result, graphs included, to one file that `load` reads."""
        from fairfolio.backtesting.archive import save_result

        save_result(self, Path(path).expanduser())

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "BacktestResult":
        """Read a result that `save` wrote. The file holds data only, and no code is run."""
        from fairfolio.backtesting.archive import load_result

        return load_result(Path(path).expanduser())

    def __repr__(self) -> str:
        return display.result_page(self).text()

    def _repr_html_(self) -> str:
        return display.result_page(self).html()

    def _across(self, series: str) -> pd.DataFrame:
        return pd.DataFrame(
            {name: getattr(method.headline, series) for name, method in self.methods.items()}
        )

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
        "rotations": len(run.shift_test.rotations) if run.shift_test else 0,
    }
