"""Running every trial, with the work that they share done once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import pandas as pd

from fairfolio.backtesting import Study
from fairfolio.backtesting.warnings import signal_warnings, two_value_warnings
from fairfolio.errors import InputError
from fairfolio.methods import METHODS, Method
from fairfolio.methods.signals import Signal, compute_signals
from fairfolio.portfolio import Rule, Tranches
from fairfolio.runtime.progress import track
from fairfolio.runtime.workers import run_tasks
from fairfolio.strategy import Strategy
from fairfolio.tuning.calendars import DecisionCalendar
from fairfolio.tuning.folds import Spans
from fairfolio.tuning.grid import Settings, label
from fairfolio.tuning.scoring import Batch, Score, score_batch

_RULES_A_TASK = 100
_WARNINGS_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Outcome:
    """Each trial's score, and the ledgers and phases' signals of each trial that could start."""

    scores: list[Score]
    tranches: dict[int, Tranches]
    signals: dict[int, tuple[pd.Series, ...]]
    warnings: list[str]


def run_trials(
    trials: Sequence[Settings],
    base: Strategy,
    study: Study,
    reference: Tranches,
    spans: Spans,
    refused: Mapping[int, InputError],
) -> Outcome:
    """Score ``trials``, each of which is ``base`` with its own settings.

    ``reference`` has the ledgers of ``base``, and ``refused`` holds the windows that cannot run.
    """
    scores: dict[int, Score] = {}
    # The trials of each calendar, grouped by the signal that they share.
    sharing: dict[DecisionCalendar, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    resolved: dict[str, Strategy] = {}
    for index, settings in enumerate(trials):
        if (window := settings.get("window", base.window)) in refused:
            scores[index] = Score.never_ran(str(refused[window]), spans)
            continue
        shared = {key: value for key, value in settings.items() if key != "threshold"}
        if (name := label(shared)) not in resolved:
            del shared["method"]
            resolved[name] = base.replace(**shared)
        sharing[DecisionCalendar.of(resolved[name])][name].append(index)

    def method_of(name: str, trial: Settings) -> Method:
        method = study.methods.get(trial["method"]) or METHODS[trial["method"]]
        return method.with_settings(resolved[name].estimator_settings)

    def rule_of(trial: Settings) -> Rule:
        return replace(Rule.parse(trial["threshold"]), warm_up=base.warm_up)

    built = {(DecisionCalendar.of(base), base.estimator_settings): reference}
    tranches: dict[int, Tranches] = {}
    followed: dict[int, tuple[pd.Series, ...]] = {}
    warned: dict[str, Signal] = {}
    batches, members, overruled = [], [], []
    # Shorter steps first, so that a multiple of one finds its graphs in the cache.
    for calendar, groups in sorted(sharing.items(), key=lambda pair: pair[0][:2]):
        schedules = calendar.schedules(study, base.start, len(reference.ledgers))
        methods = {name: method_of(name, trials[group[0]]) for name, group in groups.items()}
        phases = [compute_signals(methods, each, study.options, search=True) for each in schedules]
        for name, group in groups.items():
            weights = (resolved[name] if study.weights_use_graphs else base).estimator_settings
            if (key := (calendar, weights)) not in built:
                ledgers = [study.ledger(schedule, weights) for schedule in schedules]
                built[key] = Tranches(ledgers, reference.calendar)
            tranches |= dict.fromkeys(group, built[key])
            signals = [phase[name] for phase in phases]
            followed |= dict.fromkeys(group, tuple(signal.values for signal in signals))
            warned[name] = Signal(signals[0].values, warnings=signals[0].warnings)
            if all(rule_of(trials[index]).warms_up for index in group):
                overruled += two_value_warnings(trials[group[0]]["method"], signals[0].values)
            failure = next((str(signal.error) for signal in signals if signal.error), None)
            values = [signal.values.to_numpy() for signal in signals]
            for first in range(0, len(group), _RULES_A_TASK):
                members.append(group[first : first + _RULES_A_TASK])
                rules = tuple(rule_of(trials[index]) for index in members[-1])
                batches.append(Batch(values, failure, rules, built[key], spans))

    options = study.options
    finished = run_tasks(score_batch, batches, jobs=options.jobs, scheduler=options.scheduler)
    with track("Trials", len(tranches), options.progress) as advance, closing(finished):
        for batch, scored in finished:
            scores |= zip(members[batch], scored, strict=True)
            advance(len(scored))
    in_order = [scores[index] for index in range(len(trials))]
    found = [*dict.fromkeys(overruled), *signal_warnings(warned, most_names=3)]
    return Outcome(in_order, tranches, followed, _shortened(found))


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) <= _WARNINGS_SHOWN + 1:
        return lines
    more = len(lines) - _WARNINGS_SHOWN
    return [
        *lines[:_WARNINGS_SHOWN],
        f"There are {more:,} more warnings about signals. Backtest a trial to see its own.",
    ]
