"""From the trials' scores to the choices, the out-of-sample curves and the tests of luck."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from fairfolio.evidence import Luck, searches
from fairfolio.evidence.sharpe import NO_GAP, sharpe_gap
from fairfolio.methods import BENCHMARK
from fairfolio.portfolio import Ledger, Portfolio
from fairfolio.portfolio.metrics import simple_returns
from fairfolio.tuning.folds import Spans, span_sharpes
from fairfolio.tuning.grid import Settings, label
from fairfolio.tuning.joining import FoldAllocation, joined
from fairfolio.tuning.parts import IN_SAMPLE, TUNED, Curve, Fold, Trial
from fairfolio.tuning.runner import Outcome


@dataclass(frozen=True, eq=False)
class Selection:
    """``outcome`` scores the ``searched`` settings, and after them the ``rivals``.

    ``reference`` is the ledger of Strategy I. A trial is known here by its index, from 0.
    """

    searched: Sequence[Settings]
    rivals: Sequence[str]
    outcome: Outcome
    reference: Ledger
    spans: Spans
    seed: int

    @cached_property
    def trials(self) -> tuple[Trial, ...]:
        """The record of each trial."""
        first_with: dict[bytes, int] = {}
        trials = []
        for number, settings in enumerate(self.searched, start=1):
            score = self.outcome.scores[number - 1]
            first = number if score.failure else first_with.setdefault(score.exposure, number)
            figures = score.metrics, score.test_sharpe, None if first == number else first
            trials.append(Trial(number, label(settings), settings, *figures, score.failure))
        return tuple(trials)

    @cached_property
    def choices(self) -> list[int | None]:
        """The winner of each training span, among all trials.

        Which trials later fail, or prove identical, is not known when a choice is made.
        """
        sharpes = [score.train_sharpes for score in self.outcome.scores[: len(self.searched)]]
        return [_highest(column) for column in np.transpose(sharpes)]

    @cached_property
    def best(self) -> int | None:
        """The winner of the whole period."""
        return _highest(np.array([trial.metrics.sharpe for trial in self.trials]))

    def folds(self) -> tuple[Fold, ...]:
        """Return the record of each fold."""
        days, spans = self.reference.dates.date, self.spans
        rows = spans.test - spans.train[0, 1]
        tuned, benchmark = (
            span_sharpes(ledger.settle(positions)[0], ledger, positions, rows)
            for ledger, positions in (self._tuned, self._benchmark)
        )
        folds = []
        for at, choice in enumerate(self.choices[:-1]):
            (before, chosen_on), (traded_on, last) = spans.train[at], spans.test[at]
            dates = days[before + 1], days[chosen_on], days[traded_on + 1], days[last]
            trained = math.nan if choice is None else self.outcome.scores[choice].train_sharpes[at]
            sharpes = float(trained), float(tuned[at]), float(benchmark[at])
            folds.append(Fold(at + 1, *dates, None if choice is None else choice + 1, *sharpes))
        return tuple(folds)

    def curves(self, held: Mapping[str, Portfolio]) -> dict[str, Curve]:
        """Return each portfolio on the out-of-sample dates. ``held`` is any benchmark."""
        portfolios = {TUNED: Portfolio.following(*self._tuned)}
        portfolios |= {BENCHMARK: Portfolio.following(*self._benchmark), **held}
        for index, name in enumerate(self.rivals, start=len(self.searched)):
            if self.outcome.scores[index].failure is None:
                portfolios[name] = Portfolio.following(*self._following([index]))
        if self.best is not None:
            portfolios[IN_SAMPLE] = Portfolio.following(*self._following([self.best]))
        ledger = self._benchmark[0]
        usual = portfolios[BENCHMARK].excess_returns(ledger.cash_return)
        curves = {}
        for name, portfolio in portfolios.items():
            gap = NO_GAP
            if name != BENCHMARK and name not in held:
                own = portfolio.excess_returns(ledger.cash_return)
                gap = sharpe_gap(own, usual, ledger.periods_per_year, self.seed)
            curves[name] = Curve(name, sharpe_gap=gap, **portfolio.parts())
        return curves

    def luck(self) -> Luck:
        """Test the search as a whole."""
        if self.best is None:
            return Luck(0, spa_missing="Not run, as no trial has a Sharpe ratio.")
        # The best trial stands for its twins, which may differ from it in their stocks.
        twin = self.trials[self.best].same_as
        distinct = [
            self.outcome.scores[self.best if trial.number == twin else trial.number - 1]
            for trial in self.trials
            if trial.same_as is None and not math.isnan(trial.metrics.sharpe)
        ]
        ledger = self.reference
        yearly = math.sqrt(ledger.periods_per_year)
        sharpes = np.array([score.metrics.sharpe for score in distinct]) / yearly
        variance = float(sharpes.var(ddof=1)) if len(distinct) > 1 else 0.0
        hurdle = searches.expected_best_sharpe(len(distinct), variance)
        best = self.outcome.scores[self.best]
        excess = _excess_returns(self.outcome.ledgers[self.best], best.positions)
        shape = stats.skew(excess), stats.kurtosis(excess, fisher=False)
        sums = np.array([score.sums for score in distinct])
        found = Luck(
            len(distinct),
            searches.deflated_sharpe(best.metrics.sharpe / yearly, hurdle, len(excess), *shape),
            hurdle * yearly,
            searches.overfitting(sums),
        )
        # Strategy I on another step differs from it by rebalancing alone, which is no timing.
        timed = [not score.positions.all() for score in distinct]
        always = searches.period_sums(_excess_returns(ledger, np.ones(len(ledger.decisions))))
        try:
            p_value = searches.superiority(sums[timed], always, self.seed)
        except searches.NotTested as reason:
            return replace(found, spa_missing=str(reason))
        return replace(found, spa_p_value=p_value)

    @cached_property
    def _tuned(self) -> tuple[Ledger, np.ndarray]:
        return self._following(self.choices[:-1])

    @cached_property
    def _benchmark(self) -> tuple[Ledger, np.ndarray]:
        start = self.reference.dates[self.spans.train[0, 1]]
        always = np.ones(len(self.reference.decisions))
        return joined([FoldAllocation(start, self.reference, always)])

    def _following(self, choices: Sequence[int | None]) -> tuple[Ledger, np.ndarray]:
        """Take up each trial at the next choice's date, and keep the last to the end."""
        starts = self.reference.dates[self.spans.train[: len(choices), 1]]
        outcome, never = self.outcome, np.zeros(len(self.reference.decisions))
        return joined(
            [
                FoldAllocation(start, self.reference, never)
                if index is None
                else FoldAllocation(start, outcome.ledgers[index], outcome.scores[index].positions)
                for start, index in zip(starts, choices, strict=True)
            ]
        )


def _excess_returns(ledger: Ledger, positions: np.ndarray) -> np.ndarray:
    return simple_returns(ledger.settle(positions)[0]) - ledger.cash_return


def _highest(sharpes: np.ndarray) -> int | None:
    """A tie goes to the earliest trial."""
    return None if np.isnan(sharpes).all() else int(np.nanargmax(sharpes))
