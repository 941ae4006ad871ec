"""The warnings that go with a result."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from fairfolio import data
from fairfolio.backtesting import soundness
from fairfolio.backtesting.study import Study
from fairfolio.defaults import LONG_WARM_UP
from fairfolio.evidence.plausibility import is_too_good
from fairfolio.methods import BENCHMARK
from fairfolio.methods.signals import Signal
from fairfolio.phrases import counted, listed, option
from fairfolio.portfolio import Ledger, Portfolio, Rule
from fairfolio.portfolio.activity import Trading
from fairfolio.rolling import Schedule
from fairfolio.rolling.windows import schedule_warnings

_FEWEST_FOR_TWO_VALUES = 5


def market_warnings(study: Study, schedules: Sequence[Schedule]) -> list[str]:
    """Return what is wrong with the inputs that any phase uses, or missing from them."""
    strategy, market, schedule = study.strategy, study.market, schedules[0]
    days, first = market.prices.index, schedule.dates[0]
    used = {ticker for each in schedules for sectors in _distinct(each) for ticker in sectors.index}
    oldest = days[days.get_loc(first) - schedule.window]
    found = [*dict.fromkeys(study.warnings), *soundness.input_warnings(study, schedules)]
    found += soundness.scale_warnings(strategy)
    found += [*market.notes, *schedule_warnings(schedules)]
    found += data.quality_warnings(market, sorted(used), oldest, schedule.end)
    found += soundness.holding_warnings(study, used, first)
    week = pd.Timedelta(days=7)
    if strategy.start and first - pd.Timestamp(strategy.start) > week:
        found.append(
            f"The first decision is on {first.date()}, not {strategy.start}: "
            "no earlier day has a full window."
        )
    if strategy.end and pd.Timestamp(strategy.end) - days[-1] > week:
        found.append(f"The prices end on {days[-1].date()}, before {strategy.end}.")
    return found


def signal_warnings(signals: Mapping[str, Signal], most_names: int | None = None) -> list[str]:
    """Return each warning about the signals once, after the names of the methods that gave it."""
    methods = defaultdict(list)
    for name, signal in signals.items():
        for warning in signal.warnings:
            methods[warning].append(name)
    most = most_names or len(signals)
    return [f"{listed(names, most)}: {warning}" for warning, names in methods.items()]


def phase_warnings(phases: Sequence[Mapping[str, Signal]]) -> list[str]:
    """Return `signal_warnings`, taking each method's from the first phase that has any."""
    return signal_warnings(
        {
            name: next((phase[name] for phase in phases if phase[name].warnings), first)
            for name, first in phases[0].items()
        }
    )


def graph_warnings(study: Study, signals: Mapping[str, Signal]) -> list[str]:
    """Return the warnings that go with `Study.graphs`."""
    found = [*signal_warnings(signals), *market_warnings(study, [study.schedule()])]
    if without := [name for name in study.strategy.timed_methods if name not in signals]:
        found.append(f"Left out the methods that have no graph: {', '.join(without)}.")
    return found


def rule_warnings(
    rules: Mapping[str, Rule], signals: Mapping[str, Signal], ledgers: Sequence[Ledger]
) -> list[str]:
    """Return where a method's rule overrules its signal. ``signals`` are the first phase's."""
    learned = {name: rule.tradable for name, rule in rules.items() if rule.tradable.warms_up}
    return [
        *(line for name in learned for line in two_value_warnings(name, signals[name].values)),
        *(line for rule in dict.fromkeys(learned.values()) for line in _warm_up(rule, ledgers)),
    ]


def two_value_warnings(name: str, signal: pd.Series) -> list[str]:
    """Return a warning for an in-or-out signal that is left to a learned rule."""
    if len(signal) < _FEWEST_FOR_TWO_VALUES or signal.nunique() != 2:
        return []
    low, high = signal.min(), signal.max()
    cure = option("threshold", f"{name}={(low + high) / 2:g}")
    return [
        f"{name}: The signal takes only the values {low:g} and {high:g}, but a learned rule may "
        f"stay invested on both. To follow it as a position, pass {cure}."
    ]


def _warm_up(rule: Rule, ledgers: Sequence[Ledger]) -> list[str]:
    first, count = ledgers[0], len(ledgers[0].decisions)
    if len(days := rule.warm_up_dates(first)) <= LONG_WARM_UP * count:
        return []
    advice = f"Start earlier, shorten the step or lower {option('warm_up')}."
    if len(days) == count:
        return [
            f"The run is shorter than the warm-up: {rule} always invests until {rule.warm_up} "
            f"periods have ended, and only {first.ended[-1]} had by the last decision, on "
            f"{days[-1].date()}. {advice}"
        ]
    last = max(day for ledger in ledgers for day in rule.warm_up_dates(ledger)[-1:])
    later = f" (up to {last.date()} in later phases)" if last > days[-1] else ""
    return [
        f"The warm-up covers {len(days)} of the {count} decisions: {rule} always invests up to "
        f"that of {days[-1].date()}{later}. {advice}"
    ]


def ledger_warnings(ledgers: Sequence[Ledger]) -> list[str]:
    """Return what limits the trading of any phase."""
    found, costs = [], ledgers[0].costs
    if costs.lag >= len(ledgers[0].dates) - 1:
        found.append(f"With a lag of {costs.lag}, the run ends before any stock is held.")
    if halted := _each_once(ledger.halted for ledger in ledgers):
        found.append(
            f"{counted(len(halted), 'stock')} had no price on a trade date, and could not trade. "
            f"A holding was carried until it had a price, and a purchase was skipped: "
            f"{listed(halted)}."
        )
    found += [*expiry_warnings(ledgers), *delisting_warnings(ledgers)]
    return found


def expiry_warnings(ledgers: Sequence[Ledger]) -> list[str]:
    """Return a warning if any phase has a target weight on a ticker whose prices have ended."""
    if not (expired := _each_once(ledger.expired for ledger in ledgers)):
        return []
    return [
        f"The prices of {listed(expired)} end before the last decision. A backtest holds "
        "that weight as cash from then on."
    ]


def look_ahead_warnings(
    runs: Mapping[str, Portfolio], timed: Iterable[str], equal_weights: Portfolio | None
) -> list[str]:
    """Return a warning for each result that is too good to be true."""
    strategy_i = runs[BENCHMARK]
    found = [
        f"{name}: A result this good (a Sharpe ratio of {runs[name].metrics.sharpe:.1f}) usually "
        "means a look-ahead. Check that each value of the signal was known on its date, and run "
        "it again with a longer lag: a look-ahead vanishes, and a real edge fades slowly."
        for name in timed
        if is_too_good(runs[name], strategy_i)
    ]
    if equal_weights is not None and is_too_good(strategy_i, equal_weights):
        found.append(
            "risk_on: Weights that do this much better than equal weights usually mean a "
            "look-ahead. Check that each row was known on its date, and run it again with a longer "
            "lag: a look-ahead vanishes, and a real edge fades slowly."
        )
    return found


def delisting_warnings(ledgers: Sequence[Ledger]) -> list[str]:
    """Return what ``delisting_return`` booked, and on which side."""
    if not (booked := ledgers[0].costs.delisting_return):
        return []
    found = []
    for side, short in (("long", False), ("short", True)):
        if tickers := _each_once(ledger.delisted(short) for ledger in ledgers):
            outcome = "gained" if short == (booked < 0) else "lost"
            found.append(
                f"A delisting return of {booked:+.0%} was booked after the last price of "
                f"{listed(tickers)}, so any {side} position in it {outcome}."
            )
    return found


def ruin_warnings(portfolios: Mapping[str, Portfolio]) -> list[str]:
    """Return a warning for each portfolio that lost everything in any phase."""
    found = []
    for name, blend in portfolios.items():
        if blend.ruined_on:
            found.append(
                f"{name}: The value reached zero on {blend.ruined_on}, so the portfolio stopped "
                "there."
            )
        elif ruined := [phase.ruined_on for phase in blend.phases if phase.ruined_on]:
            phases = [phase for phase in blend.phases if phase.ruined_on]
            debts = (x.activity.debt() for x in phases if isinstance(x.activity, Trading))
            found.append(
                f"{name}: The value reached zero in {len(phases)} of the {len(blend.phases)} "
                f"phases, first on {min(ruined)}. The blend books no loss below zero. One account "
                f"for all phases would have lost about {sum(debts) / len(blend.phases):.3f} more "
                "of the starting capital of 1."
            )
    return found


def _each_once(lists: Iterable[list[str]]) -> list[str]:
    return list(dict.fromkeys(ticker for tickers in lists for ticker in tickers))


def _distinct(schedule: Schedule) -> list[pd.Series]:
    return list({id(sectors): sectors for sectors in schedule.universes}.values())
