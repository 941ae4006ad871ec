"""The decision and the target weights as of the latest close."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.backtesting import phases, warnings
from fairfolio.backtesting.latest_result import Decision, LatestSignal
from fairfolio.backtesting.markets import resolve_strategy
from fairfolio.backtesting.study import Study
from fairfolio.data import Market
from fairfolio.errors import InputError
from fairfolio.graphs.groups import Groups
from fairfolio.methods.evaluation import RunOptions
from fairfolio.methods.signals import Signal
from fairfolio.phrases import option
from fairfolio.portfolio import Ledger, Rule, Tranches
from fairfolio.portfolio.ledger import RISK_ON
from fairfolio.portfolio.orders import Quotes
from fairfolio.rolling import Schedule, attribution
from fairfolio.rolling.rebalancing import decision_rows
from fairfolio.runtime.interrupts import stop_on_interrupt
from fairfolio.strategy import Strategy, thresholds
from fairfolio.strategy.files import StrategyLike

_STALE_DAYS = 5


@stop_on_interrupt()
def latest_signal(
    strategy: StrategyLike = None,
    *,
    market: Market | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
    allow_code: bool = False,
    **overrides: Any,
) -> LatestSignal:
    """Return each method's decision as of the latest close, or of the strategy's ``end``.

    It is the decision that `backtest` makes on the same date once later prices exist. Between
    decision dates, the last decision stands. The rule ``hindsight`` needs the future, so
    walk-forward takes its place.

    Parameters
    ----------
    strategy : Strategy, str or path, optional
        A TOML file or the name of a bundled one. With no strategy and no prices, ``demo`` runs on
        the simulated sample.
    market : Market, optional
        Used in place of the strategy's prices and sectors.
    jobs, scheduler, cache, progress, allow_code
        As for `backtest`.
    **overrides
        Fields of `Strategy`, such as ``prices="prices.csv"`` or ``methods=["corr"]``.

    Returns
    -------
    LatestSignal
        Its ``methods`` hold each method's decision and target weights, and ``orders()`` turns the
        first method's weights into whole-share orders.

    Examples
    --------
    >>> latest = latest_signal(methods=["corr"], threshold=0, step=20, phases=1)
    >>> latest.methods["corr"].invest
    True
    """
    asked = resolve_strategy(strategy, market, overrides, allow_code)
    tradable = asked.replace(threshold=thresholds.tradable(asked.threshold))
    if not (tradable.timed_methods or tradable.signal):
        raise InputError("strategy-i always invests. Name a method that has a signal.")
    study = Study(tradable, market, RunOptions(jobs, scheduler, cache, progress))
    days = study.market.prices.index
    schedules, delays = _schedules(study)
    schedule = schedules[0]
    study.buy_and_hold([schedule.dates[0]])  # It is not shown, but a mistake is still refused.
    ledgers, by_phase = zip(*study.each_phase(schedules), strict=True)
    study.follow_booleans(by_phase)
    chosen = study.strategy
    tranches, ledger, signals = Tranches(ledgers), ledgers[0], by_phase[0]

    waited = len(days) - 1 - days.get_loc(schedule.dates[-1])
    methods = {}
    for name, signal in signals.items():
        rule = chosen.rule_of(name)
        levels = rule.thresholds(signal.values, ledger)
        positions = np.append(0, signal.values > levels)
        latest = float(signal.values.iloc[-1])
        methods[name] = Decision(
            invest=bool(positions[-1]),
            signal=latest,
            threshold=float(levels[-1]),
            changed=bool(positions[-1] != positions[-2]),
            signal_at_close=_signal_at_close(study, name) if waited else latest,
            sector_moves=_sector_moves(signal, schedule, chosen)
            if study.methods[name].measures_bias
            else {},
            weights=_target_weights(ledger, positions[-1]),
            **_blend_in_force([phase[name] for phase in by_phase], rule, tranches, len(delays)),
        )
    age = (datetime.date.today() - days[-1].date()).days
    return LatestSignal(
        strategy=chosen,
        methods=methods,
        as_of=days[-1].date(),
        decision_date=schedule.dates[-1].date(),
        next_decision_in=_days_to_next_decision(chosen, days, schedule, delays),
        age_days=age,
        stocks=tuple(_target_weights(ledger, RISK_ON)),
        data=study.data_source(schedule.dates[0]),
        coverage=study.coverage(schedule.dates[0]),
        warnings=(
            *_own_warnings(asked, study.market, age),
            *warnings.rule_warnings(chosen.rules, signals, ledgers),
            *warnings.expiry_warnings(ledgers),
            *warnings.phase_warnings(by_phase),
            *warnings.market_warnings(study, schedules),
        ),
        blend_decision_date=max(each.dates[-1] for each in schedules).date(),
        _quotes=_quotes(study),
    )


def _schedules(study: Study) -> tuple[list[Schedule], list[int]]:
    """Return the schedule of each phase that has decided, and the delays of all phases."""
    strategy, days = study.strategy, study.market.prices.index
    if len(days) <= strategy.window:
        raise InputError(
            f"Too few days: a window of {strategy.window} needs {strategy.window + 1} days of "
            f"prices, but there are {len(days)}. Shorten the window or add prices."
        )
    if strategy.start and strategy.start > days[-1].date():
        raise InputError(
            f"start ({strategy.start}) is after the latest close ({days[-1].date()}). "
            "Choose an earlier start."
        )
    schedule = study.schedule(through_today=True)
    delays = phases.delays(study.phase_count(schedule, goes_on=True), schedule.step)
    elapsed = len(days) - 1 - days.get_loc(schedule.dates[0])
    later = [study.schedule(through_today=True, delay=x) for x in delays[1:] if x <= elapsed]
    if len(delays) > 1 or any(rule.warms_up for rule in strategy.rules.values()):
        return [schedule, *later], delays
    from fairfolio.rolling.solve import CHAIN_LENGTH

    # It learns nothing from the past. Starting with a chain gives a backtest's very graphs.
    first = max(len(schedule) - 2, 0) // CHAIN_LENGTH * CHAIN_LENGTH
    return [study.schedule(through_today=True, start=schedule.dates[first])], delays


def _days_to_next_decision(
    strategy: Strategy, days: pd.DatetimeIndex, first_phase: Schedule, delays: Sequence[int]
) -> int:
    today, first = len(days) - 1, days.get_loc(first_phase.dates[0])
    if strategy.rebalance is None:
        return int(min((first + delay - today - 1) % strategy.step + 1 for delay in delays))
    # Holidays to come are not known, so this counts weekdays.
    coming = pd.bdate_range(days[-1] + pd.Timedelta(days=1), periods=2 * strategy.usual_step)
    rows = np.add.outer(decision_rows(days.append(coming), first, 1, strategy.rebalance), delays)
    return int(rows[rows > today].min() - today)


def _blend_in_force(
    signals: Sequence[Signal], rule: Rule, tranches: Tranches, count: int
) -> dict[str, Any]:
    """Weigh each phase's latest decision by the capital that the phase has by now.

    Of the ``count`` phases, those that have no ledger yet are still in cash.
    """
    pairs = zip(signals, tranches.ledgers, strict=True)
    positions = [rule.positions(signal.values, ledger) for signal, ledger in pairs]
    capital, waiting = tranches.values(positions)[:, -1], count - len(positions)
    in_cash = np.prod(1 + np.broadcast_to(tranches.cash_return, len(tranches.dates) - 1))
    total = capital.sum() + waiting * in_cash or 1.0
    latest = [int(phase[-1]) for phase in positions]
    targets = [each.targets[side][-1] for each, side in zip(tranches.ledgers, latest, strict=True)]
    weights = pd.Series(capital / total @ targets, tranches.ledgers[0].prices.tickers)
    return {
        "phase_positions": (*latest, *[0] * waiting),
        "blend_invested": float(capital @ latest / total),
        "blend_weights": weights[weights != 0].to_dict(),
    }


def _quotes(study: Study) -> Quotes:
    history, whole = study.prices, study.whole_market
    closes = pd.Series(history.closes[-1], history.tickers)[history.quoted[-1]]
    units = {each.input: each.unit for each in study.data_source().inputs}
    compounded = [
        ticker
        for ticker in closes.index
        if units.get("prices" if ticker in whole.prices else "assets", "prices") != "prices"
    ]
    # Yahoo adjusts for all events up to today, whatever dates it is asked for.
    cut_short = study.strategy.source == "yahoo" and study.strategy.end is not None
    restated = cut_short or (not whole.simulated and whole.prices.index[-1] > history.dates[-1])
    return Quotes(closes.to_dict(), tuple(compounded), bool(restated))


def _signal_at_close(study: Study, name: str) -> float:
    try:
        today = study.schedule(
            through_today=True, start=study.market.prices.index[-1], rebalance=None
        )
        return float(study.signals(today, [name])[name].values.iloc[-1])
    except InputError:
        # No decision rests on this window, so one that has no graph stops nothing.
        return np.nan


def _target_weights(ledger: Ledger, position: int) -> dict[str, float]:
    weights = pd.Series(ledger.targets[position][-1], ledger.prices.tickers)
    return weights[weights != 0].to_dict()


def _sector_moves(signal: Signal, schedule: Schedule, strategy: Strategy) -> dict[str, float]:
    if len(schedule) < 2:
        return {}
    shares, graphs = [], signal.graphs
    correlation = strategy.estimator_settings.correlation.unshrunk()
    for window in (schedule[-2], schedule[-1]):
        graph = (
            correlation.estimate(window.returns) if graphs is None else graphs.graph(window.date)
        )
        edges = np.asarray(graph) * (1 - np.eye(len(graph)))
        groups = Groups.from_labels(window.sectors.to_numpy(), len(graph))
        fractions = attribution.sector_fractions(edges, groups).sum(axis=1)
        shares.append(pd.Series(fractions * signal.values[window.date], groups.names))
    moves = shares[1].sub(shares[0], fill_value=0.0).sort_values(key=abs, ascending=False)
    return {str(sector): float(move) for sector, move in moves.items()}


def _own_warnings(asked: Strategy, market: Market, age: int) -> list[str]:
    found = []
    if asked.uses_rule("hindsight"):
        found.append("The rule hindsight cannot be traded, so these decisions are walk-forward.")
    if asked.lag > 1:
        found.append(
            f"The backtest trades {asked.lag} trading days after each decision, so wait as long "
            "to follow it."
        )
    if age > _STALE_DAYS and not market.simulated:
        advice = f"Give a later {option('end')}" if asked.end else "Update the prices"
        found.append(f"The latest close is {age:,} days old. {advice} before you act on this.")
    return found
