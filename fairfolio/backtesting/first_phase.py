"""A method's first phase, which is the only one that is also traded in hindsight."""

from typing import Any

from fairfolio.evidence.run import Run
from fairfolio.portfolio.rules import HINDSIGHT, Rule


def as_traded(blend: Run) -> Run:
    """Return the first phase of a blend, with its own evidence."""
    phase = blend.phases[0]
    assert isinstance(phase, Run)
    return phase


def in_hindsight(blend: Run) -> Run:
    """Return the first phase with its best threshold. With no signal, hindsight changes nothing."""
    return blend.hindsight or as_traded(blend)


def under(rule: Rule, blend: Run) -> Run:
    """Return the first phase under a strategy's own rule."""
    return in_hindsight(blend) if rule == HINDSIGHT else as_traded(blend)


def figures(rule: Rule, blend: Run) -> dict[str, Any]:
    """Return the first phase's figures under a rule, and its final value under both."""
    run = under(rule, blend)
    return {
        **run.figures(),
        "is_hindsight": run.is_hindsight,
        "tradable_final_value": as_traded(blend).metrics.final_value,
        "hindsight_final_value": in_hindsight(blend).metrics.final_value,
    }


def summary(run: Run) -> dict[str, Any]:
    """Return a phase's entry in ``summary.json``."""
    assert run.thresholds is not None
    return {
        "rule": str(run.rule or "always"),
        "last_threshold": run.thresholds.iloc[-1],
        **run.figures(),
        "ruined_on": run.ruined_on and run.ruined_on.isoformat(),
        "rotations": len(run.shift_test.rotations) if run.shift_test else 0,
    }
