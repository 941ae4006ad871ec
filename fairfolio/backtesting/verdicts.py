"""What the figures mean, in words that never claim more than they do."""

import math
from typing import Literal

from fairfolio.backtesting.evidence import SIGNIFICANCE, SharpeGap
from fairfolio.backtesting.runs import MethodResult, Run

SIMULATED = "The market is simulated: these figures say nothing about real stocks."
HINDSIGHT_NOTE = (
    "A hindsight threshold is picked with the whole run in view. Nobody could have traded it."
)

# An interval that prints as touching 0.00 shows nothing clearly.
_VISIBLE = 0.005
# A bootstrap of fewer returns than this gives an interval that is too narrow.
_FEWEST_RETURNS = 60


def standing(gap: SharpeGap | None, returns: int) -> Literal["higher", "lower", "level", "unknown"]:
    """Return where a Sharpe ratio clearly stands beside Strategy I's, on that many returns."""
    if gap is None or math.isnan(gap.difference) or returns < _FEWEST_RETURNS:
        return "unknown"
    return "higher" if gap.low > _VISIBLE else "lower" if gap.high < -_VISIBLE else "level"


def verdict(method: MethodResult, benchmark: Run) -> str:
    """Return one sentence on the method's tradable run, after its hindsight one if that leads."""
    if method.signal is None:
        return f"Always invested, it ends at {benchmark.metrics.final_value:.3f}."
    if not method.headline.is_hindsight:
        sentence = _tradable(method.tradable, benchmark)
        return f"{sentence[0].upper()}{sentence[1:]}."
    best = method.hindsight
    return (
        f"In hindsight it ends at {best.metrics.final_value:.3f} ({_p(best)}); "
        f"walk-forward, {_tradable(method.tradable, benchmark)}."
    )


def _tradable(run: Run, benchmark: Run) -> str:
    own, other = run.metrics.final_value, benchmark.metrics.final_value
    if run.values.equals(benchmark.values):
        return f"it never trades differently from Strategy I, and ends with it at {other:.3f}"
    if run.metrics.time_invested == 0:
        return f"it never holds stocks, and ends at {own:.3f} against Strategy I's {other:.3f}"
    ends = f"it ends at {own:.3f} against Strategy I's {other:.3f}"
    sharpe = standing(run.sharpe_gap, len(run.values) - 1)
    higher, lower = sharpe == "higher", sharpe == "lower"
    rotations = len(run.shift_test.rotations) if run.shift_test else 0
    if 1 / (1 + rotations) >= SIGNIFICANCE:
        return f"{ends}, on too few decisions to tell timing from luck"
    if run.p_value >= SIGNIFICANCE:
        worse = ", and its Sharpe ratio is clearly lower" if lower else ""
        return f"{ends}, with timing that luck could explain ({_p(run)}){worse}"
    timing = f"{ends}, with timing that luck seldom matches ({_p(run)})"
    if higher:
        return f"{timing} and a clearly higher Sharpe ratio, before allowing for other tries"
    if lower:
        return f"{timing}, but its Sharpe ratio is clearly lower"
    if sharpe == "unknown":
        return f"{timing}, but on too little data to compare Sharpe ratios"
    return f"{timing}, but its Sharpe ratio is not clearly higher"


def p_text(p_value: float) -> str:
    """Round up, so that a p-value never reads as smaller than it is."""
    if math.isnan(p_value):
        return ""
    places = 3 if p_value < 0.1 else 2
    return f"{math.ceil(round(p_value * 10**places, 6)) / 10**places:.{places}f}"


def _p(run: Run) -> str:
    return f"p={p_text(run.p_value)}"
