"""The warnings that go with a result."""

from collections import defaultdict

import pandas as pd

from fairfolio import data
from fairfolio.backtesting.ledger import Ledger
from fairfolio.backtesting.rules import WARM_UP
from fairfolio.backtesting.signals import Signals
from fairfolio.backtesting.strategy import Strategy
from fairfolio.data.phrases import counted, listed
from fairfolio.rolling import Schedule

# A signal whose whole range is this share of its size moves little more than a solver's error.
_FLAT = 0.01


def market_warnings(strategy: Strategy, market: data.Market, schedule: Schedule) -> list[str]:
    """Return what is wrong with the prices that a schedule uses, or missing from them."""
    days, first = market.prices.index, schedule.dates[0]
    used = {ticker for sectors in _distinct(schedule) for ticker in sectors.index}
    oldest = days[days.get_loc(first) - schedule.window]
    found = [*market.notes, *schedule.warnings]
    found += data.quality_warnings(market, sorted(used), oldest, schedule.end)
    week = pd.Timedelta(days=7)
    if strategy.start and first - pd.Timestamp(strategy.start) > week:
        found.append(
            f"The first decision is on {first.date()}, not {strategy.start}: "
            "no earlier day has a full window."
        )
    if strategy.end and pd.Timestamp(strategy.end) - days[-1] > week:
        found.append(f"The prices end on {days[-1].date()}, before {strategy.end}.")
    return found


def signal_warnings(signals: Signals, schedule: Schedule) -> list[str]:
    """Return the solvers' warnings, each once with its methods, and any signal that is flat."""
    methods = defaultdict(list)
    for name, graphs in signals.graphs.items():
        for warning in graphs.warnings:
            if warning not in schedule.warnings:
                methods[warning].append(name)
    for name, signal in signals.table.items():
        if len(signal) > 1 and signal.max() - signal.min() <= _FLAT * signal.abs().max():
            flat = (
                f"The signal hardly varies ({signal.min():.4g} to {signal.max():.4g}), "
                "so a threshold on it trades on noise."
            )
            methods[flat].append(name)
    return [f"{', '.join(names)}: {warning}" for warning, names in methods.items()]


def warm_up_warnings(strategy: Strategy, ledger: Ledger) -> list[str]:
    """Return a warning if the tradable rule never gets to use the signal."""
    rule = strategy.rule.tradable
    if not (rule.warms_up and strategy.timed_methods and ledger.ended[-1] < WARM_UP):
        return []
    return [
        f"The run is shorter than the warm-up: {rule} always invests until {WARM_UP} periods "
        f"have ended, and only {ledger.ended[-1]} had by the last decision. Start earlier or "
        "shorten the step."
    ]


def ledger_warnings(strategy: Strategy, market: data.Market, ledger: Ledger) -> list[str]:
    """Return what limits the trading itself."""
    found = warm_up_warnings(strategy, ledger)
    if strategy.lag >= len(ledger.dates) - 1:
        found.append(f"With a lag of {strategy.lag}, the run ends before any stock is held.")
    # Histories that end are among the quality findings.
    if halted := list(market.prices.iloc[-1][ledger.unpriced].dropna().index):
        found.append(
            f"{counted(len(halted), 'stock')} had no price on a trade date, so the trade used the "
            f"last one: {listed(halted)}."
        )
    return found


def _distinct(schedule: Schedule) -> list[pd.Series]:
    return list({id(sectors): sectors for sectors in schedule.universes}.values())
