"""Running every trial, with the work that they share done once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from fairfolio.backtesting import Ledger, Rule, Strategy
from fairfolio.data import Market
from fairfolio.data.phrases import listed
from fairfolio.errors import InputError
from fairfolio.progress import track
from fairfolio.rolling.workers import run_tasks
from fairfolio.tuning.folds import Spans
from fairfolio.tuning.grid import Settings, label
from fairfolio.tuning.scoring import Batch, Score, score_batch
from fairfolio.tuning.signals import shared_signals
from fairfolio.tuning.timing import Book, Timing

_RULES_A_TASK = 100
_WARNINGS_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Outcome:
    """Each trial's score, the book of each trial that could start, and the signals' warnings."""

    scores: list[Score]
    books: dict[int, Book]
    warnings: list[str]


def run_trials(
    trials: Sequence[Settings],
    base: Strategy,
    market: Market,
    spans: Spans,
    refused: Mapping[int, InputError],
    work: Mapping[str, Any],
) -> Outcome:
    """Score ``trials``, each of which is ``base`` with its own settings.

    ``refused`` holds the windows that cannot run, and ``work`` the options of `shared_signals`.
    """
    scores: dict[int, Score] = {}
    sharing: dict[Timing, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, settings in enumerate(trials):
        timing = Timing(settings.get("window", base.window), settings.get("step", base.step))
        if timing.window in refused:
            scores[index] = Score.never_ran(str(refused[timing.window]), spans)
        else:
            name = label({key: value for key, value in settings.items() if key != "threshold"})
            sharing[timing][name].append(index)

    books: dict[int, Book] = {}
    warned: dict[str, list[str]] = defaultdict(list)
    batches, members = [], []
    # Shorter steps first, so that a multiple of one finds its graphs in the cache.
    for timing, groups in sorted(sharing.items()):
        schedule = timing.schedule(market, base)
        book = Book(schedule.universes, Ledger.of(market, schedule, base))
        strategies = {name: base.replace(**trials[group[0]]) for name, group in groups.items()}
        for name, signal in shared_signals(strategies, schedule, work).items():
            books |= dict.fromkeys(groups[name], book)
            for warning in signal.warnings:
                warned[warning].append(name)
            for first in range(0, len(groups[name]), _RULES_A_TASK):
                members.append(groups[name][first : first + _RULES_A_TASK])
                rules = tuple(Rule.parse(trials[index]["threshold"]) for index in members[-1])
                batches.append(Batch(signal, rules, book.ledger, spans))

    finished = run_tasks(score_batch, batches, jobs=work["jobs"], scheduler=work["scheduler"])
    with track("Trials", len(books), work["progress"]) as advance, closing(finished):
        for batch, scored in finished:
            scores |= zip(members[batch], scored, strict=True)
            advance(len(scored))
    return Outcome([scores[index] for index in range(len(trials))], books, _lines(warned))


def _lines(warned: Mapping[str, list[str]]) -> list[str]:
    lines = [f"{listed(names, 3)}: {warning}" for warning, names in warned.items()]
    if len(lines) > _WARNINGS_SHOWN + 1:
        more = len(lines) - _WARNINGS_SHOWN
        lines[_WARNINGS_SHOWN:] = [
            f"There are {more:,} more warnings about signals. Backtest a trial to see its own."
        ]
    return lines
