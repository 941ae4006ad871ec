"""Giving a result's portfolios their names, and the context that they share."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from fairfolio.evidence.run import Run
from fairfolio.methods import BENCHMARK, Method
from fairfolio.portfolio import Portfolio
from fairfolio.portfolio.context import MarketContext
from fairfolio.strategy import Strategy

EQUAL_WEIGHTS = "equal-weights"

AnyPortfolio = TypeVar("AnyPortfolio", bound=Portfolio)


def named(run: Run, name: str, appearance: Method, uses_hindsight: bool = False) -> Run:
    """Return a run whose phases all have this name, label and colour."""
    changes: dict[str, Any] = {"name": name, "label": appearance.label, "colour": appearance.colour}
    if uses_hindsight:
        changes["uses_hindsight"] = True
    return replace(_throughout(run, **changes), signal_name=appearance.signal_name)


def in_context(
    runs: Mapping[str, Run], context: MarketContext, benchmark: str = BENCHMARK
) -> dict[str, Run]:
    """Return the runs in one context, with beta and alpha against the one called ``benchmark``."""
    against = runs[benchmark]
    shared = replace(context, benchmark=against.values, benchmark_label=against.label)
    return {name: _throughout(run, context=shared) for name, run in runs.items()}


def equal_weights_beside(run: Run, strategy_i: Run) -> Run:
    """Return equal weights under their name, in the context of Strategy I."""
    appearance = Method("Equal weights", "#7B8794")
    return _throughout(named(run, EQUAL_WEIGHTS, appearance), context=strategy_i.context)


def in_stated_context(
    runs: Mapping[str, Run], strategy: Strategy, simulated: bool
) -> dict[str, Run]:
    """Return `in_context` for runs that come with no ledger, as far as the strategy states it."""
    rate = strategy.cash_rate if isinstance(strategy.cash_rate, float) else math.nan
    context = MarketContext.at_rate(runs[BENCHMARK].values.index, rate)
    names = list(runs)
    # A benchmark's curve comes right after Strategy I's.
    benchmark = names[names.index(BENCHMARK) + 1] if strategy.benchmark else BENCHMARK
    context = replace(context, lag=strategy.lag, simulated=simulated)
    return {
        name: replace(run, timing=_timing_against_cash(run, runs[BENCHMARK], context))
        if run.timing is None
        and not run.uses_hindsight
        and strategy.risk_off == "cash"
        and name not in (BENCHMARK, benchmark)
        else run
        for name, run in in_context(runs, context, benchmark).items()
    }


def _timing_against_cash(run: Run, strategy_i: Run, context: MarketContext) -> pd.DataFrame | None:
    premium = strategy_i.excess_returns(context.cash_returns(run.values.index))
    record = (strategy_i.invested - run.invested).iloc[1:].to_frame("out").assign(premium=premium)
    return None if record.isna().any(axis=None) else record


def _throughout(portfolio: AnyPortfolio, **changes: Any) -> AnyPortfolio:
    inner: dict[str, Any] = {
        "phase_portfolios": tuple(replace(each, **changes) for each in portfolio.phase_portfolios)
    }
    if isinstance(portfolio, Run) and portfolio.hindsight is not None:
        inner["hindsight"] = replace(portfolio.hindsight, **changes)
    return replace(portfolio, **changes, **inner)
