"""The warnings that go with a search."""

import numpy as np

from fairfolio.phrases import counted, listed, option
from fairfolio.portfolio.rules import Rule
from fairfolio.strategy import Strategy
from fairfolio.tuning.selection import Selection


def search_warnings(selection: Selection) -> list[str]:
    """Return what failed, and which choices mean little."""
    trials, scores, found = selection.trials, selection.outcome.scores, []
    if failed := [trial for trial in trials if trial.failure]:
        found.append(
            f"{counted(len(failed), 'trial')} failed; the table of trials has each reason. "
            f"Trial {failed[0].number} ({failed[0].label}): {failed[0].failure}"
        )
    for name, score in zip(selection.rivals, scores[len(trials) :], strict=True):
        if score.failure:
            found.append(f"The rival {name} failed, and is left out. {score.failure}")

    folds = list(enumerate(selection.choices[:-1], start=1))
    if empty := [number for number, choice in folds if choice is None]:
        found.append(
            f"No trial had a Sharpe ratio in training, so cash is held in {_folds(empty)}."
        )
    risky = [(number, choice) for number, choice in folds if choice is not None]
    if doomed := [number for number, choice in risky if trials[choice].failure]:
        found.append(
            f"The trial chosen in {_folds(doomed)} failed later. Nobody could have known that, so "
            "the choice stands, and holds cash from any failure to the next choice."
        )
    if blind := [number for number, _ in folds if _all_warming_up(selection, number - 1)]:
        found.append(
            f"In {_folds(blind)}, every trial was still in its warm-up of {selection.warm_up} "
            "periods, so the choice says nothing of the signals. Train for longer, shorten the "
            f"step or lower {option('warm_up')}."
        )
    return found


def reuse_warnings(strategy: Strategy, selection: Selection) -> list[str]:
    """Return a warning if an earlier search chose the strategy on this one's test dates."""
    first_choice = selection.reference.dates[selection.spans.train[0, 1]].date()
    if strategy.tuned_until is None or strategy.tuned_until <= first_choice:
        return []
    return [
        f"An earlier search chose this strategy on prices up to {strategy.tuned_until}, so the "
        "test folds until then are not truly out of sample."
    ]


def _all_warming_up(selection: Selection, fold: int) -> bool:
    day = selection.reference.dates[selection.spans.train[fold, 1]]
    for index, settings in enumerate(selection.searched):
        if (tranches := selection.outcome.tranches.get(index)) is not None:
            ledger = tranches.ledgers[0]
            warmed_up = np.any(ledger.ended[ledger.decisions < day] >= selection.warm_up)
            if warmed_up or not Rule.parse(settings["threshold"]).warms_up:
                return False
    return True


def _folds(numbers: list[int]) -> str:
    return f"{'folds' if len(numbers) > 1 else 'fold'} {listed(numbers)}"
