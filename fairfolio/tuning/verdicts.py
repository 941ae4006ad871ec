"""What a search's figures mean, in words that never claim more than they do."""

import math
from typing import TYPE_CHECKING

from fairfolio.backtesting.evidence import SIGNIFICANCE
from fairfolio.backtesting.verdicts import p_text, standing
from fairfolio.data.phrases import counted
from fairfolio.tuning.records import Luck

if TYPE_CHECKING:
    from fairfolio.tuning.result import TuningResult


def verdict(result: "TuningResult") -> str:
    """Compare the tuned curve with Strategy I. Only the out-of-sample dates count here."""
    tuned, benchmark = result.tuned, result.benchmark
    own, other, gap = tuned.metrics, benchmark.metrics, tuned.sharpe_gap
    ends = (
        f"Out of sample, tuning ends at {own.final_value:.3f} against Strategy I's "
        f"{other.final_value:.3f}"
    )
    if own.time_invested == 0:
        return f"{ends}. It never holds stocks, so it has no Sharpe ratio."
    if tuned.positions.all():
        return f"{ends}. It never leaves the market, so it shows no timing at all."
    sharpe = standing(gap, len(tuned.values) - 1)
    if sharpe == "unknown":
        return f"{ends}, on too little data to tell an edge from luck."
    ends += f", with a Sharpe ratio of {own.sharpe:z.2f} against {other.sharpe:z.2f}"
    if sharpe == "lower":
        return f"{ends}. That is clearly lower: staying invested did better."
    if sharpe == "level":
        return f"{ends}. Luck could explain the difference: there is no evidence of an edge."
    if math.isnan(result.luck.spa_p_value):
        return (
            f"{ends}. That is clearly higher, but the test of superior predictive ability did "
            "not run to confirm it."
        )
    if result.luck.spa_p_value >= SIGNIFICANCE:
        return (
            f"{ends}. That is clearly higher, but the test of superior predictive ability does "
            "not confirm it: the evidence is mixed."
        )
    return (
        f"{ends}. That is clearly higher: evidence of an edge on these dates, before allowing "
        "for any other search that was run."
    )


def findings(result: "TuningResult") -> dict[str, str]:
    """Return a sentence or two on each test of the search as a whole."""
    return {
        "Deflated Sharpe ratio": _deflated(result),
        "Probability of backtest overfitting": _overfitting(result.luck),
        "Superior predictive ability": _superiority(result.luck),
    }


def _deflated(result: "TuningResult") -> str:
    luck = result.luck
    if result.best is None or math.isnan(luck.deflated_sharpe):
        return "Not defined, as no trial has a Sharpe ratio."
    # Rounded down, so that it never reads as more than it is.
    shown = math.floor(luck.deflated_sharpe * 100) / 100
    clear = luck.deflated_sharpe >= 1 - SIGNIFICANCE
    return (
        f"{shown:.2f}. The best in-sample Sharpe ratio, {result.best.metrics.sharpe:z.2f}, is "
        f"{'' if clear else 'not '}clearly above the {luck.expected_best_sharpe:z.2f} that luck "
        f"gives the best of {counted(luck.distinct_trials, 'distinct trial')}."
        + " That compares it with cash, not with Strategy I."
        * clear
    )


def _overfitting(luck: Luck) -> str:
    if math.isnan(luck.overfitting):
        return "Not defined, as it needs two distinct trials that invest."
    return (
        f"{luck.overfitting:.2f}. In that share of splits, the best trial on half of the dates "
        "is no better than the median on the rest. Pure noise gives 0.5 +/- 0.2, so one value is "
        "weak evidence."
    )


def _superiority(luck: Luck) -> str:
    if luck.spa_missing:
        return luck.spa_missing
    which = "Some" if luck.spa_p_value < SIGNIFICANCE else "No"
    return (
        f"p={p_text(luck.spa_p_value)}. {which} trial has a clearly higher Sharpe ratio than "
        "Strategy I over the whole period, allowing for the number tried."
    )
