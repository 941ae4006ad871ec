"""Whether a user's rates and weights cover a run, and all that it holds has sound prices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfolio import data
from fairfolio.backtesting.inputs import Inputs
from fairfolio.backtesting.study import Study
from fairfolio.data.readers.rates import HIGH_RATE
from fairfolio.data.readings import Reading
from fairfolio.phrases import counted, listed, option
from fairfolio.rolling import Schedule
from fairfolio.strategy import Strategy

# A table has ended once it is silent for twice its usual gap, and for at least this many days.
# Published rates can trail the prices by a month or two.
_SILENT_DAYS = 70
_SILENT_DAYS_AFTER_ONE_ROW = 366
_LEAST_USUAL_BPS = {"cost_bps": 0.05, "borrow_bps": 0.5}
_LOWEST_USUAL_RATE, _HIGHEST_USUAL_RATE = -0.05, 0.2


def input_warnings(study: Study, schedules: Sequence[Schedule]) -> list[str]:
    """Return where the dated rates and weights fall short of the run."""
    decisions = pd.DatetimeIndex(np.unique(np.concatenate([each.dates for each in schedules])))
    end, found = study.market.prices.index[-1], []
    if (rates := study.inputs.rates) is not None:
        found += _ended("cash_rate", "rate", rates.values.index, end)
        if rates.assumed and rates.values.any():
            found.append(_assumed_unit(rates.values, study.mean_cash_rate(decisions[0])))
    for key, rule in study.weight_rules.items():
        if rule.table is not None:
            found += _ended(key, "row", rule.table.index, end)
            found += [] if rule.proportional else _never_held(key, rule.table, decisions)
    return found


def scale_warnings(strategy: Strategy) -> list[str]:
    """Return a warning for each cost or rate that looks as if it were given in another unit."""
    found = [
        f"{key} is {bps:g} basis points, which is next to nothing. If you meant the fraction "
        f"{bps:g}, which is {bps:.2%}, pass {option(key, round(bps * 10_000, 8))}."
        for key, least in _LEAST_USUAL_BPS.items()
        if 0 < (bps := getattr(strategy, key)) < least
    ]
    rate = strategy.cash_rate
    if isinstance(rate, float) and not _LOWEST_USUAL_RATE <= rate <= _HIGHEST_USUAL_RATE:
        found.append(
            f"cash_rate is a fraction, so {rate:g} is {rate:.0%} a year. If you meant {rate:g}%, "
            f"pass {option('cash_rate', round(rate / 100, 12))}."
        )
    return found


def check_inputs(strategy: Strategy, market: data.Market) -> tuple[list[Reading], list[str]]:
    """Read a strategy's other inputs without a run. Return the readings and the warnings."""
    inputs, (first, end) = Inputs(strategy), market.prices.index[[0, -1]]
    inputs.methods()
    found = scale_warnings(strategy)
    if (rates := inputs.rates) is not None:
        found += _ended("cash_rate", "rate", rates.values.index, end)
        if rates.assumed and rates.values.any():
            found.append(_assumed_unit(rates.values, rates.values.mean()))
    for key, rule in inputs.weight_rules.items():
        found += [] if rule.table is None else _ended(key, "row", rule.table.index, end)
    if strategy.assets is not None:
        found += _price_faults(inputs.asset_prices(replace(market, bad_cells=()), False), first)
    return list(inputs.readings.values()), [*dict.fromkeys(inputs.notes), *found]


def holding_warnings(study: Study, checked: set[str], first: pd.Timestamp) -> list[str]:
    """Return the faults in the prices of what is held and is not among the ``checked`` stocks."""
    if not (others := sorted(study.held - checked)):
        return []
    history = study.prices
    columns = history.tickers.get_indexer(others)
    closes = np.where(history.quoted[:, columns], history.closes[:, columns], np.nan)
    return _price_faults(pd.DataFrame(closes, history.dates, others), first)


def _price_faults(prices: pd.DataFrame, first: pd.Timestamp) -> list[str]:
    market = data.Market(prices, pd.Series("held", prices.columns))
    kinds = ("jump", "stale", "gap")
    return data.quality_warnings(market, prices.columns, first, prices.index[-1], kinds)


def _assumed_unit(rates: pd.Series, mean: float) -> str:
    high = f" It reaches {rates.max():.0%} a year on {rates.idxmax().date()}."
    return (
        f"cash_rate does not show its unit, so it is read as a fraction a year, and cash earned "
        f"{mean:.2%} a year on average.{high if rates.max() > HIGH_RATE else ''} State the unit "
        f"with {option('rate_unit')}."
    )


def _ended(key: str, noun: str, dates: pd.DatetimeIndex, end: pd.Timestamp) -> list[str]:
    gaps = np.diff(dates) / np.timedelta64(1, "D")
    allowed = max(2 * np.median(gaps), _SILENT_DAYS) if len(gaps) else _SILENT_DAYS_AFTER_ONE_ROW
    if (end - dates[-1]).days <= allowed:
        return []
    return [f"{key} ends on {dates[-1].date()}, and its last {noun} is carried on to {end.date()}."]


def _never_held(key: str, table: pd.DataFrame, decisions: pd.DatetimeIndex) -> list[str]:
    """Name the changes of weights that the next change replaces before any phase decides."""
    changes = table.index[table.ne(table.shift()).any(axis=1)]
    taken = changes.searchsorted(decisions, side="right") - 1
    missed = np.setdiff1d(np.arange(max(taken[0], 0), taken[-1]), taken)
    if not len(missed):
        return []
    return [
        f"{key}: no decision takes up {counted(len(missed), 'row')} of weights before the next "
        f"row replaces it, so those weights are never held: "
        f"{listed(changes[missed].strftime('%Y-%m-%d'), 3)}. Shorten the step."
    ]
