"""From the trials' scores to the choices, the out-of-sample curves and the tests of luck."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from fairfolio.backtesting import BENCHMARK, Strategy
from fairfolio.tuning import luck
from fairfolio.tuning.folds import Spans, excess_returns
from fairfolio.tuning.grid import Settings, label
from fairfolio.tuning.joining import Leg, Portfolio
from fairfolio.tuning.records import IN_SAMPLE, TUNED, Curve, Fold, Luck, Trial
from fairfolio.tuning.runner import Outcome
from fairfolio.tuning.timing import Book


@dataclass(frozen=True, eq=False)
class Selection:
    """``outcome`` scores the ``searched`` settings, and after them the ``rivals``.

    ``reference`` is the book of Strategy I. A trial is known here by its index, from 0.
    """

    searched: Sequence[Settings]
    rivals: Sequence[str]
    outcome: Outcome
    reference: Book
    spans: Spans
    prices: pd.DataFrame
    strategy: Strategy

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
        days, spans = self.reference.ledger.dates.date, self.spans
        rows = spans.test - spans.train[0, 1]
        tuned, benchmark = self._tuned.sharpes(rows), self._benchmark.sharpes(rows)
        folds = []
        for at, choice in enumerate(self.choices[:-1]):
            (before, chosen_on), (traded_on, last) = spans.train[at], spans.test[at]
            dates = days[before + 1], days[chosen_on], days[traded_on + 1], days[last]
            trained = math.nan if choice is None else self.outcome.scores[choice].train_sharpes[at]
            sharpes = float(trained), float(tuned[at]), float(benchmark[at])
            folds.append(Fold(at + 1, *dates, None if choice is None else choice + 1, *sharpes))
        return tuple(folds)

    def curves(self) -> dict[str, Curve]:
        """Return each portfolio on the out-of-sample dates."""
        portfolios = {TUNED: self._tuned, BENCHMARK: self._benchmark}
        for index, name in enumerate(self.rivals, start=len(self.searched)):
            if self.outcome.scores[index].failure is None:
                portfolios[name] = self._following([index])
        if self.best is not None:
            portfolios[IN_SAMPLE] = self._following([self.best])
        seed = self.strategy.seed
        return {name: one.curve(name, self._benchmark, seed) for name, one in portfolios.items()}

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
        ledger = self.reference.ledger
        yearly = math.sqrt(ledger.periods_per_year)
        sharpes = np.array([score.metrics.sharpe for score in distinct]) / yearly
        variance = float(sharpes.var(ddof=1)) if len(distinct) > 1 else 0.0
        hurdle = luck.expected_best_sharpe(len(distinct), variance)
        best = self.outcome.scores[self.best]
        excess = excess_returns(self.outcome.books[self.best].ledger, best.positions)
        shape = stats.skew(excess), stats.kurtosis(excess, fisher=False)
        sums = np.array([score.sums for score in distinct])
        found = Luck(
            len(distinct),
            luck.deflated_sharpe(best.metrics.sharpe / yearly, hurdle, len(excess), *shape),
            hurdle * yearly,
            luck.overfitting(sums),
        )
        # Strategy I on another step differs from it by rebalancing alone, which is no timing.
        timed = [not score.positions.all() for score in distinct]
        always = luck.period_sums(excess_returns(ledger, np.ones(len(ledger.decisions))))
        try:
            p_value = luck.superiority(sums[timed], always, self.strategy.seed)
        except luck.NotTested as reason:
            return replace(found, spa_missing=str(reason))
        return replace(found, spa_p_value=p_value)

    @cached_property
    def _tuned(self) -> Portfolio:
        return self._following(self.choices[:-1])

    @cached_property
    def _benchmark(self) -> Portfolio:
        start = self.reference.ledger.dates[self.spans.train[0, 1]]
        always = Leg(start, self.reference, np.ones(len(self.reference.universes)))
        return Portfolio.following([always], self.prices, self.strategy)

    def _following(self, choices: Sequence[int | None]) -> Portfolio:
        """Take up each trial at the next choice's date, and keep the last to the end."""
        starts = self.reference.ledger.dates[self.spans.train[: len(choices), 1]]
        legs = [
            Leg(start, self.reference, np.zeros(len(self.reference.universes)))
            if index is None
            else Leg(start, self.outcome.books[index], self.outcome.scores[index].positions)
            for start, index in zip(starts, choices, strict=True)
        ]
        return Portfolio.following(legs, self.prices, self.strategy)


def _highest(sharpes: np.ndarray) -> int | None:
    """A tie goes to the earliest trial."""
    return None if np.isnan(sharpes).all() else int(np.nanargmax(sharpes))
