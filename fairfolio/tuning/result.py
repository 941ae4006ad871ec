"""The result of a search."""

import math
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from fairfolio.backtesting.phases import phases_needed
from fairfolio.data.coverage import Coverage
from fairfolio.data.dtypes import TEXT
from fairfolio.evidence import Comparison, Luck, Verdict
from fairfolio.evidence.run import Run
from fairfolio.methods import BENCHMARK
from fairfolio.phrases import counted
from fairfolio.results import lines
from fairfolio.results.export import by_method
from fairfolio.results.lines import input_lines
from fairfolio.results.page import Page
from fairfolio.results.provenance import DataSource
from fairfolio.results.saving import Read
from fairfolio.results.tables import blend_name
from fairfolio.strategy import Strategy
from fairfolio.tuning import display, upgrade
from fairfolio.tuning.calendars import longest_step
from fairfolio.tuning.compat import Curve, ReleasedSearchNames
from fairfolio.tuning.heat_map import heat_map
from fairfolio.tuning.records import (
    IN_SAMPLE,
    TUNED,
    Fold,
    Trial,
    first_phase_figures,
    positions_in_force,
)

_FOLD_DATES = ("train_start", "train_end", "test_start", "test_end")
_HINDSIGHT_NOTE = f"{IN_SAMPLE} is picked with all dates in view. Nobody could have traded it."


@dataclass(frozen=True, eq=False, repr=False)
class TuningResult(ReleasedSearchNames):
    """What a search chose in each fold, what that earned afterwards, and whether it is luck.

    Start with `stats`, `plot` and `portfolio`. Their curves are on the out-of-sample dates:
    ``tuned``, ``strategy-i``, any benchmark and rivals, and then ``best-in-sample``.

    Attributes
    ----------
    strategy : Strategy
        What was searched. Its ``search`` table has the values tried, flags included.
    grid_size : int
        The trials in the whole grid; more than ``len(trials)`` where a sample was drawn.
    scheme : {"expanding", "rolling"}
        Whether each choice saw all of the past, or only the last ``train_days``.
    train_days, test_days : int or None
        As they were given to `tune`.
    trials : tuple of Trial
        Each combination of settings that was run.
    folds : tuple of Fold
        Each test period, with the trial that was chosen for it.
    curves : mapping of name to Curve
        The first phase of each curve.
    luck : Luck
        The evidence on whether the search found more than luck.
    best : Trial or None
        The highest Sharpe ratio over the whole period, which is hindsight.
    chosen : Trial or None
        What the next fold would trade. With expanding folds it is ``best``.
    chosen_strategy : Strategy or None
        ``chosen``, ready for `backtest` and `latest_signal`.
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

    kind = "tuning"
    noun = "search"
    _records = (Trial, Fold)
    _row_name = "curve"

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
    equal_weights: Run | None = None

    @cached_property
    def full_verdict(self) -> Verdict:
        """What the out-of-sample statistics and the tests of `luck` show, as data and in words."""
        compared = {name: Comparison(x.label, x, x.p_adjusted) for name, x in self._runs.items()}
        return Verdict(
            {TUNED: compared[TUNED]},
            compared[BENCHMARK],
            phases_needed(longest_step(self.strategy)),
            # A benchmark ticker follows Strategy I among the curves.
            held=list(compared.values())[2] if self.strategy.benchmark else None,
            luck=self.luck,
            best_sharpe=math.nan if self.best is None else self.best.metrics.sharpe,
            **self._verdict_extras(),
        )

    @property
    def verdict(self) -> str:
        """The words of `full_verdict`."""
        return str(self.full_verdict)

    @property
    def findings(self) -> dict[str, str]:
        """What each test of `luck` shows, by the test's name."""
        return self.full_verdict.findings

    @property
    def notices(self) -> list[str]:
        """What every output must say of a simulated market and of hindsight."""
        hindsight = [_HINDSIGHT_NOTE] if IN_SAMPLE in self._runs else []
        return [*lines.simulation_notice(self.simulated), *hindsight]

    @property
    def curve_note(self) -> str:
        """Which curves a plot shows, in a few words."""
        days, phases = self.portfolio().values.index, self.full_verdict.phases
        return f"Out of sample: {days[0].date()} to {days[-1].date()}, {blend_name(phases)}"

    @property
    def size_line(self) -> str:
        """How many trials and folds there were, in words."""
        tried = counted(len(self.trials), "trial")
        if self.grid_size > len(self.trials):
            tried += f" drawn from {self.grid_size:,} (seed {self.strategy.seed})"
        return f"{tried}, {counted(len(self.folds), f'{self.scheme} fold')}"

    @property
    def search_flags(self) -> str:
        """The flags that repeat the search, which a strategy file does not hold."""
        return display.search_flags(
            self.scheme,
            self.train_days,
            self.test_days,
            self.grid_size,
            self._runs,
            folds=len(self.folds),
            trials=len(self.trials),
        )

    def trial_table(self) -> pd.DataFrame:
        """Return the settings and the statistics of every trial.

        Returns
        -------
        DataFrame
            A row a trial, with its ``label``, its settings, its in-sample statistics,
            ``test_sharpe``, ``folds_won``, ``same_as`` and any ``failure``. A setting that a trial
            does not use is missing.
        """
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
        return pd.DataFrame(rows).astype({"same_as": "Int64", "failure": TEXT}).set_index("trial")

    def fold_table(self) -> pd.DataFrame:
        """Return what was chosen for each fold, and how it then did.

        Returns
        -------
        DataFrame
            A row a fold, with its dates, its ``choice``, and its in-sample and out-of-sample
            results.
        """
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

    def page(self, verbose: bool = False) -> Page:
        """Return what a terminal and a notebook show. ``verbose`` adds every other table."""
        opening = [f"Tuning {self.strategy.name}: {self.size_line}", *self.notices]
        if not self.simulated:
            opening.append(self.coverage.sentence)
        opening += lines.free_trading_notice(self.strategy)
        if self.chosen:
            opening.append(
                f"The next fold would trade trial {self.chosen.number}: {self.chosen.label}"
            )
        shown, lists = [display.headline_table(self)], {}
        if verbose:
            shown += display.detail_tables(self, self.fold_table(), self.trial_table())
            shown += self.forecast_tables()
            lists = {
                "What this shows": lines.labelled(self.findings),
                "What the signals forecast": lines.labelled(self.forecast_findings()),
                "Settings": display.settings_lines(self),
                "Inputs": input_lines(self.data),
                "Coverage": [self.data.sectors_sentence, *self.full_verdict.survivors],
            }
        return Page(opening, shown, lists | {"Warnings": list(self.warnings)}, self.verdict)

    def next_steps(self) -> list[str]:
        """Return what a user of the command line might try after this search."""
        verdict, steps = self.full_verdict, []
        if verdict.phases < verdict.phases_needed:
            steps.append(f"Remove the luck of the calendar: add --phases {verdict.phases_needed}.")
        if self.chosen is not None:
            steps.append("See what the choice holds today: run fairfolio signal DIR/chosen.toml.")
        return steps

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return each table that `export` writes, under the name of its CSV file."""
        first = {name: run.phases[0] for name, run in self._runs.items()}
        return super().tables() | {
            "trials": self.trial_table(),
            "folds": self.fold_table(),
            "positions": positions_in_force(self._runs),
            "values": pd.DataFrame({name: phase.values for name, phase in first.items()}),
            "spells": by_method(lambda name: first[name].spells(first[BENCHMARK]), first),
        }

    def _exported_trades(self, name: str) -> pd.DataFrame:
        return self.portfolio(name).phases[0].trades()

    def _export(self, folder: str | os.PathLike[str], tables: Mapping[str, pd.DataFrame]) -> None:
        if self.simulated:
            tables = {name: table.assign(simulated=True) for name, table in tables.items()}
        super()._export(folder, tables)

    def _summary(self) -> dict[str, Any]:
        return {
            "notices": self.notices,
            **super()._summary(),
            "findings": self.findings,
            "phases": self.full_verdict.phases,
            "beats_luck": self.beats_luck(TUNED),
            "p_adjusted": self.portfolio(TUNED).p_adjusted,
            "curves": {
                name: first_phase_figures(run) | {"blend": run.figures()}
                for name, run in self._runs.items()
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
        }

    def _texts(self) -> dict[str, str]:
        comments = [
            *lines.simulation_notice(self.simulated),
            f"fairfolio tune search.toml {self.search_flags}",
        ]
        # With no choice, the file still replaces that of an earlier search.
        no_choice = "No strategy was chosen, as no trial both ran to the end and invested.\n"
        return {
            "search.toml": "".join(f"# {line}\n" for line in comments) + self.strategy.to_toml(),
            "chosen.toml": self.chosen_strategy.to_toml() if self.chosen_strategy else no_choice,
            **super()._texts(),
        }

    def _file_notes(self) -> list[str]:
        return [
            "stats.csv, blend.csv and years.csv hold the blend, on which the verdict rests. "
            "values.csv, positions.csv, spells.csv and any trades.csv hold the first phase.",
            f"In all of them, tuned is out of sample and {IN_SAMPLE} is IN HINDSIGHT. trials.csv "
            "is in sample, and so is a backtest of chosen.toml on the same dates.",
        ]

    def _content(self) -> dict[str, Any]:
        return super()._content() | {"curves": self._runs}

    @classmethod
    def _upgraded(cls, description: dict[str, Any], read: Read) -> dict[str, Any]:
        return upgrade.old_search(description)
