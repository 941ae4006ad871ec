"""From a strategy to its market and its decision dates."""

from dataclasses import replace
from typing import Any

from fairfolio import data, rolling
from fairfolio.data import Market
from fairfolio.errors import InputError
from fairfolio.strategy import Strategy, load_strategy
from fairfolio.strategy.files import StrategyLike
from fairfolio.strategy.paths import BUILT_IN_MEMBERSHIP

_REPLACED_BY_A_MARKET = ("source", "prices", "sectors", "date_order", "decimal", "encoding")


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
            f"market must be a Market, not {type(market).__name__}: build one with load_market()."
        )
    given = Strategy.known_keys(overrides)
    for key in _REPLACED_BY_A_MARKET:
        if given.get(key) is not None:
            raise InputError(f"Pass market or {key}, not both: give {key} to load_market().")
    cleared: dict[str, Any] = dict.fromkeys(_REPLACED_BY_A_MARKET)
    if market.membership is not None:
        cleared["membership"] = None
    is_sample = market.simulated and market.fingerprint() == data.sample_market().fingerprint()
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

    Parameters
    ----------
    market : Market, optional
        Used in place of the strategy's source, with the strategy's membership if it names one.
    lookback : int, optional
        The trading days to download before ``start``; by default the strategy's window.
    """
    if market is not None:
        if strategy.membership is None:
            return market
        if strategy.membership == BUILT_IN_MEMBERSHIP:
            # The columns say which of a company's tickers to use, such as FB or META.
            return replace(market, membership=data.sp500_membership(market.prices.columns))
        return replace(market, membership=data.read_membership(strategy.membership))
    if strategy.source == "yahoo":
        return data.yahoo_market(
            start=strategy.start,
            end=strategy.end,
            lookback=lookback or strategy.window,
            only=strategy.only,
            exclude=strategy.exclude,
            sectors=strategy.sectors,
            membership=strategy.membership,
            date_order=strategy.date_order,
            encoding=strategy.encoding,
            progress=progress,
        )
    if strategy.source == "file" and strategy.prices is None:
        raise InputError("The strategy names no price file. Pass --prices, or market= in Python.")
    return data.load_market(
        strategy.prices,
        strategy.sectors,
        strategy.membership,
        date_order=strategy.date_order,
        decimal=strategy.decimal,
        encoding=strategy.encoding,
    )


def strategy_schedule(strategy: Strategy, market: Market) -> rolling.Schedule:
    """Return the strategy's decisions on a market, narrowed by its ``only`` and ``exclude``."""
    stocks = (
        market.select(strategy.only, strategy.exclude) if isinstance(market, Market) else market
    )
    timing = ("window", "step", "start", "end", "rebalance")
    return rolling.schedule(stocks, **{key: getattr(strategy, key) for key in timing})
