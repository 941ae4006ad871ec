"""Reading a backtest that was saved in format 1 or 2."""

import io
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.data.validation import calendar_days
from fairfolio.evidence import SharpeGap
from fairfolio.evidence.run import Run
from fairfolio.evidence.shift import adjusted_p_values
from fairfolio.methods import Method
from fairfolio.methods.builtin import appearance_of
from fairfolio.portfolio import Metrics, Rule
from fairfolio.portfolio.activity import Activity
from fairfolio.portfolio.context import MarketContext
from fairfolio.results.naming import in_stated_context, named
from fairfolio.results.saving import Read
from fairfolio.results.upgrade import Fields, old_blend, old_provenance, old_shift_test
from fairfolio.rolling import GraphSequence
from fairfolio.strategy import Strategy


def old_backtest(description: Fields, read: Read) -> dict[str, Any]:
    """Return the arguments of a `BacktestResult`."""
    provenance = old_provenance(description)
    strategy, simulated = provenance["strategy"], provenance["data"].simulated
    decisions, days = (calendar_days(description[key]) for key in ("decisions", "days"))
    context = replace(MarketContext.at_rate(days), lag=strategy.lag)

    def phase(stored: Fields, signal: pd.Series | None, member: str) -> Run:
        return Run(
            stored["rule"] and Rule.parse(stored["rule"]),
            pd.Series(stored["thresholds"], decisions),
            pd.Series(stored["positions"], decisions),
            pd.Series(stored["values"], days),
            Metrics(**stored["metrics"]),
            old_shift_test(stored["shift_test"]),
            stored["sharpe_gap"] and SharpeGap(**stored["sharpe_gap"]),
            _activity(read(member)) if stored.get("has_activity") else None,
            signal=signal,
            uses_hindsight=stored["rule"] == "hindsight",
            context=context,
        )

    runs, graphs = {}, {}
    for number, (name, stored) in enumerate(description["methods"].items()):
        # Format 1 names its members after the methods.
        prefix = name if description["format"] == 1 else number
        signal = stored["signal"] and pd.Series(stored["signal"], decisions, name=name)
        tradable, hindsight = (
            phase(stored[key], signal, f"{prefix}.{key}.npz") for key in ("tradable", "hindsight")
        )
        blend = old_blend(stored.get("blend"), tradable)
        blend.hindsight = None if signal is None else hindsight
        appearance = (
            Method(*stored["appearance"]) if "appearance" in stored else appearance_of(name)
        )
        in_sample = signal is not None and strategy.was_tuned_after(days[0].date())
        runs[name] = named(blend, name, appearance, in_sample)
        if name in description["graphs"]:
            graphs[name] = GraphSequence.from_bytes(read(f"{prefix}.graphs"))
    return provenance | {"methods": completed(runs, strategy, simulated), "graphs": graphs}


def completed(runs: Mapping[str, Run], strategy: Strategy, simulated: bool) -> dict[str, Run]:
    """Add the context and the p-values, which those formats left to be worked out on loading."""
    tests = {name: run.shift_test for name, run in runs.items() if run.shift_test}
    tested = {
        name: replace(runs[name], p_adjusted=p) for name, p in adjusted_p_values(tests).items()
    }
    return in_stated_context({**runs, **tested}, strategy, simulated)


def _activity(data: bytes) -> Activity:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        tickers = pd.Index(arrays["tickers"].tolist(), name="ticker")
        weights = (arrays[key] for key in ("before", "after", "values"))
        return Activity(calendar_days(arrays["dates"]), tickers, *weights)
