"""Running every trial, with the work that they share done once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

from fairfolio.backtesting import Study
from fairfolio.backtesting.warnings import signal_warnings
from fairfolio.errors import InputError
from fairfolio.methods import METHODS, EstimatorSettings, Method
from fairfolio.methods.signals import Signal, compute_signals
from fairfolio.portfolio import Ledger, Rule
from fairfolio.progress import track
from fairfolio.rolling.workers import run_tasks
from fairfolio.strategy import Strategy
from fairfolio.tuning.calendars import DecisionCalendar
from fairfolio.tuning.folds import Spans
from fairfolio.tuning.grid import Settings, label
from fairfolio.tuning.scoring import Batch, Score, score_batch

_RULES_A_TASK = 100
_WARNINGS_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Outcome:
    """Each trial's score, the ledger of each trial that could start, and the signals' warnings."""

    scores: list[Score]
    ledgers: dict[int, Ledger]
    warnings: list[str]


def run_trials(
    trials: Sequence[Settings],
    base: Strategy,
    study: Study,
    reference: Ledger,
    spans: Spans,
    refused: Mapping[int, InputError],
) -> Outcome:
    """Score ``trials``, each of which is ``base`` with its own settings.

    ``reference`` is the ledger of ``base``, and ``refused`` holds the windows that cannot run.
    """
    scores: dict[int, Score] = {}
    # The trials of each calendar, grouped by the signal that they share.
    sharing: dict[DecisionCalendar, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, settings in enumerate(trials):
        window = settings.get("window", base.window)
        if window in refused:
            scores[index] = Score.never_ran(str(refused[window]), spans)
        else:
            name = label({key: value for key, value in settings.items() if key != "threshold"})
            sharing[DecisionCalendar(window, settings.get("step", base.step))][name].append(index)

    def weights_of(method_settings: EstimatorSettings) -> EstimatorSettings:
        return method_settings if study.weights_use_graphs else base.estimator_settings

    built = {(DecisionCalendar(base.window, base.step), base.estimator_settings): reference}
    ledgers: dict[int, Ledger] = {}
    warned: dict[str, Signal] = {}
    batches, members = [], []
    # Shorter steps first, so that a multiple of one finds its graphs in the cache.
    for calendar, groups in sorted(sharing.items()):
        schedule = study.schedule(start=base.start, **calendar._asdict())
        methods = {name: _method(trials[group[0]], base, study) for name, group in groups.items()}
        for name, signal in compute_signals(methods, schedule, study.options, search=True).items():
            key = calendar, weights_of(methods[name].settings)
            if key not in built:
                built[key] = study.ledger(schedule, key[1])
            ledgers |= dict.fromkeys(groups[name], built[key])
            warned[name] = Signal(signal.values, warnings=signal.warnings)
            failure = None if signal.error is None else str(signal.error)
            for first in range(0, len(groups[name]), _RULES_A_TASK):
                members.append(groups[name][first : first + _RULES_A_TASK])
                rules = tuple(Rule.parse(trials[index]["threshold"]) for index in members[-1])
                batches.append(Batch(signal.values.to_numpy(), failure, rules, built[key], spans))

    options = study.options
    finished = run_tasks(score_batch, batches, jobs=options.jobs, scheduler=options.scheduler)
    with track("Trials", len(ledgers), options.progress) as advance, closing(finished):
        for batch, scored in finished:
            scores |= zip(members[batch], scored, strict=True)
            advance(len(scored))
    in_order = [scores[index] for index in range(len(trials))]
    return Outcome(in_order, ledgers, _shortened(signal_warnings(warned, most_names=3)))


def _method(trial: Settings, base: Strategy, study: Study) -> Method:
    settings = {key: value for key, value in trial.items() if key != "method"}
    method = study.methods.get(trial["method"]) or METHODS[trial["method"]]
    return method.with_settings(base.replace(**settings).estimator_settings)


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) <= _WARNINGS_SHOWN + 1:
        return lines
    more = len(lines) - _WARNINGS_SHOWN
    return [
        *lines[:_WARNINGS_SHOWN],
        f"There are {more:,} more warnings about signals. Backtest a trial to see its own.",
    ]
