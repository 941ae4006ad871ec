"""From the trials' scores to the choices, the out-of-sample curves and the tests of luck."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from fairfolio.defaults import WARM_UP
from fairfolio.evidence import Luck, searches
from fairfolio.evidence.run import Run, timed_blend, untimed_blend, with_p_values
from fairfolio.evidence.sharpe import NO_GAP, sharpe_gap
from fairfolio.methods import BENCHMARK
from fairfolio.portfolio import Portfolio, Rule, Tranches
from fairfolio.portfolio.blend import Positions
from fairfolio.portfolio.ledger import RISK_OFF
from fairfolio.portfolio.metrics import sharpe_ratio, simple_returns
from fairfolio.tuning.folds import Spans, span_sharpes
from fairfolio.tuning.grid import Settings, label
from fairfolio.tuning.joining import FoldAllocation, joined
from fairfolio.tuning.records import IN_SAMPLE, TUNED, Fold, Trial, named_curve
from fairfolio.tuning.runner import Outcome

Followed = tuple[Tranches, Positions]


@dataclass(frozen=True, eq=False)
class Selection:
    """``outcome`` scores the ``searched`` settings, and after them the ``rivals``.

    ``reference`` has the ledgers of Strategy I. A trial is known here by its index, from 0.
    """

    searched: Sequence[Settings]
    rivals: Sequence[str]
    outcome: Outcome
    reference: Tranches
    spans: Spans
    seed: int
    warm_up: int = WARM_UP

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
            span_sharpes(tranches.values(positions).mean(axis=0), tranches, positions, rows)
            for tranches, positions in (self._tuned, self._benchmark)
        )
        folds = []
        for at, choice in enumerate(self.choices[:-1]):
            (before, chosen_on), (traded_on, last) = spans.train[at], spans.test[at]
            dates = days[before + 1], days[chosen_on], days[traded_on + 1], days[last]
            trained = math.nan if choice is None else self.outcome.scores[choice].train_sharpes[at]
            sharpes = float(trained), float(tuned[at]), float(benchmark[at])
            folds.append(Fold(at + 1, *dates, None if choice is None else choice + 1, *sharpes))
        return tuple(folds)

    def curves(self, held: Mapping[str, Tranches]) -> dict[str, Run]:
        """Return each portfolio on the out-of-sample dates. ``held`` is any benchmark."""
        followed = {TUNED: self._tuned, BENCHMARK: self._benchmark}
        followed |= {ticker: (tranches, tranches.always()) for ticker, tranches in held.items()}
        for index, name in enumerate(self.rivals, start=len(self.searched)):
            if self.outcome.scores[index].failure is None:
                followed[name] = self._following([index])
        if self.best is not None:
            followed[IN_SAMPLE] = self._following([self.best])
        strategy_i, always = self._benchmark
        cash, periods = strategy_i.cash_return, strategy_i.periods_per_year
        usual = Portfolio.following(strategy_i.ledgers[0], always[0]).excess_returns(cash)
        curves = {}
        for name, (tranches, positions) in followed.items():
            if name == BENCHMARK or name in held:
                blend, gap = untimed_blend(tranches, positions), NO_GAP
            else:
                blend = timed_blend(tranches, positions, self.seed, strategy_i=strategy_i)
                gap = sharpe_gap(blend.phases[0].excess_returns(cash), usual, periods, self.seed)
            phases = tuple(
                Run.from_portfolio(
                    phase, sharpe_gap=None if at else gap, signal=self._signal(name, at)
                )
                for at, phase in enumerate(blend.phases)
            )
            # No test holds for a trial that was picked with these dates in view.
            timing = None if name == IN_SAMPLE else blend.timing
            curves[name] = named_curve(replace(blend, phase_portfolios=phases, timing=timing), name)
        curves[TUNED] = replace(curves[TUNED], warm_up_end=self._warm_up_end())
        return with_p_values(curves)

    def _warm_up_end(self) -> datetime.date | None:
        """Return the last day up to which every choice was still in its warm-up, out of sample."""
        edges, end = self.reference.dates[self.spans.train[:, 1]], None
        for choice, start, stop in zip(self.choices[:-1], edges[:-1], edges[1:], strict=True):
            if choice is None:
                break
            rule = replace(Rule.parse(self.searched[choice]["threshold"]), warm_up=self.warm_up)
            ledgers = self.outcome.tranches[choice].ledgers
            last = max((x for each in ledgers for x in rule.warm_up_dates(each)[-1:]), default=None)
            if last is None or last < start:
                break
            end = min(last, stop).date()
            if last < stop:
                break
        return end

    def held_throughout(self, tranches: Tranches) -> Followed:
        """Return the ledgers and positions that hold ``risk_on`` on the out-of-sample dates."""
        return self._joined([(tranches, tranches.always())])

    def _signal(self, name: str, phase: int) -> pd.Series | None:
        """Return the signal behind a curve on the out-of-sample dates.

        The folds' choices differ in scale, so the tuned curve takes each signal's percentile among
        its own values so far.
        """
        signals, edges = self.outcome.signals, self.reference.dates[self.spans.train[:, 1]]
        if name in self.rivals:
            return signals[len(self.searched) + self.rivals.index(name)][phase][edges[0] :]
        parts = []
        for choice, start, end in zip(self.choices[:-1], edges[:-1], edges[1:], strict=True):
            if name == TUNED and choice is not None:
                percentiles = signals[choice][phase].expanding().rank(pct=True)
                parts.append(percentiles[(start <= percentiles.index) & (percentiles.index < end)])
        return pd.concat(parts) if parts else None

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
        reference, best = self.reference, self.outcome.scores[self.best]
        yearly = math.sqrt(reference.periods_per_year)
        sharpes = np.array([score.metrics.sharpe for score in distinct]) / yearly
        variance = float(sharpes.var(ddof=1)) if len(distinct) > 1 else 0.0
        hurdle = searches.expected_best_sharpe(len(distinct), variance)
        excess = _excess_returns(self.outcome.tranches[self.best], best.positions)
        usual = _excess_returns(reference, reference.always())
        shape = len(excess), scipy.stats.skew(excess), scipy.stats.kurtosis(excess, fisher=False)
        against_cash, against_strategy_i = (
            searches.deflated_sharpe(best.metrics.sharpe / yearly, hurdle + rival, *shape)
            for rival in (0.0, sharpe_ratio(usual, 1))
        )
        sums = np.array([score.sums for score in distinct])
        found = Luck(
            len(distinct),
            against_cash,
            hurdle * yearly,
            searches.overfitting(sums),
            deflated_sharpe_vs_strategy_i=against_strategy_i,
            strategy_i_sharpe=sharpe_ratio(usual, reference.periods_per_year),
        )
        # Strategy I on another step differs from it by rebalancing alone, which is no timing.
        timed = [not np.concatenate(score.positions).all() for score in distinct]
        try:
            p_value = searches.superiority(sums[timed], searches.period_sums(usual), self.seed)
        except searches.NotTested as reason:
            return replace(found, spa_missing=str(reason))
        return replace(found, spa_p_value=p_value)

    @cached_property
    def _tuned(self) -> Followed:
        return self._following(self.choices[:-1])

    @cached_property
    def _benchmark(self) -> Followed:
        return self.held_throughout(self.reference)

    def _following(self, choices: Sequence[int | None]) -> Followed:
        outcome, never = self.outcome, (self.reference, self.reference.always(RISK_OFF))
        return self._joined(
            [
                never
                if index is None
                else (outcome.tranches[index], outcome.scores[index].positions)
                for index in choices
            ]
        )

    def _joined(self, choices: Sequence[Followed]) -> Followed:
        """Take up each at the next choice's date, phase by phase, and keep the last to the end."""
        starts = self.reference.dates[self.spans.train[: len(choices), 1]]
        phases = [
            joined(
                [
                    FoldAllocation(start, tranches.ledgers[phase], positions[phase])
                    for start, (tranches, positions) in zip(starts, choices, strict=True)
                ]
            )
            for phase in range(len(self.reference.ledgers))
        ]
        return Tranches([ledger for ledger, _ in phases]), [positions for _, positions in phases]


def _excess_returns(tranches: Tranches, positions: Positions) -> np.ndarray:
    return simple_returns(tranches.values(positions).mean(axis=0)) - tranches.cash_return


def _highest(sharpes: np.ndarray) -> int | None:
    """A tie goes to the earliest trial."""
    return None if np.isnan(sharpes).all() else int(np.nanargmax(sharpes))
