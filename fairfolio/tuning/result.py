"""The result of a search."""

import os
from collections import Counter
from dataclasses import asdict
from typing import Any

import pandas as pd

from fairfolio.backtesting.display import marked_returns
from fairfolio.errors import InputError
from fairfolio.results import tables as blend_tables
from fairfolio.results.export import by_method, export_files
from fairfolio.results.provenance import provenance, strict_json
from fairfolio.tuning import archive, display
from fairfolio.tuning.heat_map import heat_map
from fairfolio.tuning.parts import TUNED, Curve, Fold
from fairfolio.tuning.record import TuningRecord

SUMMARY_FORMAT = 1

_FOLD_DATES = ("train_start", "train_end", "test_start", "test_end")


class TuningResult(TuningRecord):
    """What a search chose in each fold, what that earned afterwards, and whether it is luck.

    Attributes
    ----------
    strategy : Strategy
        What was searched. Its ``search`` table has the values tried, flags included.
    grid_size : int
        The trials in the whole grid; more than ``len(trials)`` where a sample was drawn.
    scheme : {"expanding", "rolling"}
    train_days, test_days : int or None
        As they were given to `tune`.
    trials : tuple of Trial
    folds : tuple of Fold
    curves : mapping of name to Curve
        On the out-of-sample dates: ``tuned``, ``strategy-i``, any benchmark and rivals, then
        ``best-in-sample`` if any trial has a Sharpe ratio.
    luck : Luck
    best : Trial or None
        The highest Sharpe ratio over the whole period, which is hindsight.
    chosen : Trial or None
        What the next fold would trade. With expanding folds it is ``best``.
    chosen_strategy : Strategy or None
        ``chosen``, ready for `backtest` and `latest_signal`.
    data : DataSource
    coverage : Coverage
    warnings : tuple of str
    versions : mapping of str to str
    """

    def returns(self, curve: str = TUNED) -> pd.Series:
        """Return a curve's daily simple returns, as quantstats, pyfolio and empyrical take them."""
        chosen = self._curve(curve)
        return marked_returns(chosen.values, curve, chosen.is_hindsight, self.simulated)

    def holdings(self, curve: str = TUNED) -> pd.DataFrame:
        """Return a curve's weights after each trade. A saved search does not keep them."""
        return self._curve(curve).holdings()

    def trades(self, curve: str = TUNED) -> pd.DataFrame:
        """Return a curve's purchases and sales. A saved search does not keep them."""
        return self._curve(curve).trades()

    def spells(self, curve: str = TUNED) -> pd.DataFrame:
        """Return each stay out of the market, with the return of Strategy I that it missed."""
        return self._curve(curve).spells(self.benchmark, self.strategy.lag)

    def table(self) -> pd.DataFrame:
        """Return the metrics on the out-of-sample dates, a row a curve."""
        rows = {name: curve.figures() for name, curve in self.curves.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("curve")

    def phase_table(self) -> pd.DataFrame:
        """Return the out-of-sample figures of each curve in each phase."""
        return blend_tables.phase_table(self.blends)

    def trial_table(self) -> pd.DataFrame:
        """Return a row a trial. A setting that a trial does not use is missing."""
        won = Counter(fold.trial for fold in self.folds)
        keys = dict.fromkeys(key for trial in self.trials for key in trial.settings)
        rows = [
            {
                "trial": trial.number,
                "label": trial.label,
                **{key: trial.settings.get(key) for key in keys},
                **asdict(trial.metrics),
                "test_sharpe": trial.test_sharpe,
                "folds_won": won[trial.number],
                "same_as": trial.same_as,
                "failure": trial.failure,
            }
            for trial in self.trials
        ]
        return pd.DataFrame(rows).astype({"same_as": "Int64", "failure": "str"}).set_index("trial")

    def fold_table(self) -> pd.DataFrame:
        """Return a row a fold: its dates, its choice, and in-sample beside out-of-sample."""
        table = pd.DataFrame(map(asdict, self.folds)).set_index("number").rename_axis("fold")
        table.insert(len(_FOLD_DATES) + 1, "choice", [self.choice(fold) for fold in self.folds])
        return table.astype({"trial": "Int64", **dict.fromkeys(_FOLD_DATES, "datetime64[s]")})

    def choice(self, fold: Fold) -> str:
        """Return the label of a fold's trial, or "cash"."""
        return "cash" if fold.trial is None else self.trials[fold.trial - 1].label

    def heat_map(
        self, rows: str | None = None, columns: str | None = None, value: str = "sharpe"
    ) -> pd.DataFrame:
        """Return the highest ``value`` among the trials at each pair of two settings' values.

        Parameters
        ----------
        rows, columns : str, optional
            Searched keys. By default the two with the most values.
        value : str
            A figure of `trial_table`. All of them are in sample.

        Returns
        -------
        DataFrame
            With text labels, and axes named after the keys. A cell with no such figure is NaN.
        """
        return heat_map(self.trials, rows, columns, value)

    def summary(self) -> dict[str, Any]:
        """Return the content of ``summary.json``: plain types, with None for what is undefined."""
        days = self.tuned.values.index
        return strict_json(
            {
                "format": SUMMARY_FORMAT,
                "kind": "tuning",
                "simulated": self.simulated,
                "notices": display.notices(self),
                "verdict": self.verdict,
                "findings": self.findings,
                "start": days[0].date().isoformat(),
                "end": days[-1].date().isoformat(),
                "phases": self.full_verdict.phases,
                "beats_luck": self.full_verdict.beats_luck(TUNED),
                "curves": {
                    name: curve.figures() | {"blend": curve.blend.figures()}
                    for name, curve in self.curves.items()
                },
                "luck": asdict(self.luck),
                "best": self.best and self.best.number,
                "chosen": self.chosen and self.chosen.number,
                "chosen_strategy": self.chosen_strategy and self.chosen_strategy.to_dict(),
                "scheme": self.scheme,
                "train_days": self.train_days,
                "test_days": self.test_days,
                "folds": [
                    asdict(fold) | {key: getattr(fold, key).isoformat() for key in _FOLD_DATES}
                    for fold in self.folds
                ],
                "grid_size": self.grid_size,
                "trials": [asdict(trial) for trial in self.trials],
                "warnings": self.warnings,
                **provenance(self.strategy, self.data, self.coverage, self.versions),
            }
        )

    def export(self, folder: str | os.PathLike[str], *, trades: bool = False) -> None:
        """Write the CSV files, ``summary.json``, two strategy files and ``NOTES.txt``.

        ``trades`` adds ``trades.csv``, which can be large.
        """
        tables = {
            "trials": self.trial_table(),
            "folds": self.fold_table(),
            "positions": self.positions,
            "values": self.values,
            "spells": by_method(self.spells, self.curves),
            **blend_tables.blend_files(self.blends),
        }
        if trades:
            tables["trades"] = by_method(self.trades, self.curves)
        texts = {
            "search.toml": display.search_file(self),
            "chosen.toml": display.chosen_file(self),
            "NOTES.txt": display.file_notes(self),
        }
        if self.simulated:
            tables = {name: table.assign(simulated=True) for name, table in tables.items()}
        export_files(folder, tables, self.summary(), texts)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result to one JSON file that `load` reads."""
        archive.save(self.summary(), self.curves, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "TuningResult":
        """Read a result that `save` wrote. The file holds data only, and no code is run."""
        return TuningResult(**archive.load(path))

    def _curve(self, name: str) -> Curve:
        if name not in self.curves:
            raise InputError(f"No curve {name!r} here. Choose from {', '.join(self.curves)}.")
        return self.curves[name]

    def __repr__(self) -> str:
        return display.result_page(self).text()

    def _repr_html_(self) -> str:
        return display.result_page(self).html()
