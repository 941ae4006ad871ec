"""From a strategy to its market and its decision dates."""

from dataclasses import replace
from functools import cache
from typing import Any

from fairfolio import data, rolling
from fairfolio.data import Market, french
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.frames import is_table
from fairfolio.data.readers.loading import with_membership
from fairfolio.data.readings import AT_THE_CLOSE, Reading, source_name
from fairfolio.errors import InputError
from fairfolio.phrases import option
from fairfolio.strategy import Strategy, load_strategy
from fairfolio.strategy.files import StrategyLike
from fairfolio.strategy.references import passed

_FOR_EVERY_FILE = ("date_order", "decimal", "encoding", "timezone")
_FOR_THE_MARKET = ("columns", "values", "group_by", "table")
_REPLACED_BY_A_MARKET = ("source", "prices", "sectors", *_FOR_THE_MARKET)


def resolve_strategy(
    strategy: StrategyLike,
    market: Market | None,
    overrides: dict[str, Any],
    allow_code: bool = False,
) -> Strategy:
    """Return the strategy of a call such as ``backtest(strategy, market=market, **overrides)``.

    A market that is passed replaces the strategy's prices and sectors. The strategy then names
    no source, so that it cannot later be run on other prices by mistake.
    """
    if market is None:
        return load_strategy(strategy, allow_code=allow_code, **overrides)
    if not isinstance(market, Market):
        raise InputError(
            f"market must be a Market, not {type(market).__name__}: build one with load_market(), "
            "or pass a table as prices=."
        )
    given = Strategy.known_keys(overrides)
    for key in _REPLACED_BY_A_MARKET:
        if is_table(given.get(key)) or given.get(key):
            raise InputError(f"Pass market or {key}, not both: give {key} to load_market().")
    cleared: dict[str, Any] = {**dict.fromkeys(_REPLACED_BY_A_MARKET), "columns": {}}
    if market.membership is not None:
        cleared["membership"] = None
    is_sample = market.simulated and market.fingerprint() == _sample_fingerprint()
    changes = {**cleared, **given, "source": "sample" if is_sample else "file"}
    return load_strategy(strategy, allow_code=allow_code, **changes)


def strategy_market(
    strategy: Strategy,
    market: Market | None = None,
    *,
    lookback: int | None = None,
    progress: bool = False,
) -> Market:
    """Return the strategy's whole market; ``select(strategy.only, strategy.exclude)`` narrows it.

    Its dates are the trading days of the stocks that the strategy uses.

    Parameters
    ----------
    market : Market, optional
        Used in place of the strategy's source, with the strategy's membership if it names one.
    lookback : int, optional
        The trading days to download before ``start``; by default the strategy's window.
    """
    market = whole_market(strategy, market, lookback=lookback, progress=progress)
    return market.on_trading_days(strategy.only, strategy.exclude, strategy.end)


def whole_market(
    strategy: Strategy, market: Market | None, *, lookback: int | None, progress: bool
) -> Market:
    """Return `strategy_market` with all its dates, before the choice of stocks removes any."""
    if market is None:
        return _loaded(strategy, lookback or strategy.window, progress)
    if strategy.membership is not None:
        return with_membership(
            market, passed(strategy.membership, "membership"), conventions_of(strategy)
        )
    return market


def conventions_of(strategy: Strategy) -> Conventions:
    """Return the strategy's settings that apply to every file."""
    return Conventions(**{key: getattr(strategy, key) for key in _FOR_EVERY_FILE})


def market_readings(market: Market) -> list[Reading]:
    """Return what was read for a market, with the dates of the prices that it still has."""
    read = {each.input: each for each in market.readings}
    made = Reading("prices", source_name(market.source), "", "prices", AT_THE_CLOSE)
    first, last = market.prices.index[[0, -1]].strftime("%Y-%m-%d")
    return [replace(read.pop("prices", made), first=first, last=last), *read.values()]


def yahoo_options(strategy: Strategy) -> dict[str, Any]:
    """Return the strategy's settings as `yahoo_market` takes them."""
    keys = ("start", "end", "only", "exclude", "sectors", "membership")
    reading = ("date_order", "encoding", "columns", "group_by")
    return {key: passed(getattr(strategy, key), key) for key in (*keys, *reading)}


@cache
def _sample_fingerprint() -> str:
    return data.sample_market().fingerprint()


def _loaded(strategy: Strategy, lookback: int, progress: bool) -> Market:
    if strategy.source == "yahoo":
        return data.yahoo_market(lookback=lookback, progress=progress, **yahoo_options(strategy))
    if strategy.source == "file" and strategy.prices is None:
        raise InputError(f"The strategy names no price file. Pass {option('prices')}.")
    reading = {key: getattr(strategy, key) for key in (*_FOR_EVERY_FILE, *_FOR_THE_MARKET)}
    prices, sectors, membership = (
        passed(getattr(strategy, key), key) for key in ("prices", "sectors", "membership")
    )
    if strategy.source == french.FRENCH:
        return french.french_market(prices, sectors, membership, reading)
    return data.load_market(prices, sectors, membership, strict=False, **reading)


def strategy_schedule(strategy: Strategy, market: Market) -> rolling.Schedule:
    """Return the strategy's decisions on a market, narrowed by its ``only`` and ``exclude``."""
    stocks = (
        market.select(strategy.only, strategy.exclude) if isinstance(market, Market) else market
    )
    timing = ("window", "step", "start", "end", "rebalance")
    return rolling.schedule(stocks, **{key: getattr(strategy, key) for key in timing})
