"""Blends and their evidence as the plain types that a saved result holds."""

import datetime
import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.evidence.comparison import BlendedRun
from fairfolio.evidence.sharpe import SharpeGap
from fairfolio.evidence.shift import ShiftTest
from fairfolio.portfolio import Metrics
from fairfolio.portfolio.blend import Phase

Fields = dict[str, Any]


def shift_fields(test: ShiftTest | None) -> Fields | None:
    """Return a shift test for saving."""
    if test is None:
        return None
    return {key: np.asarray(value).tolist() for key, value in vars(test).items()}


def stored_shift(fields: Fields | None) -> ShiftTest | None:
    """Undo `shift_fields`."""
    if fields is None:
        return None
    arrays: Fields = {
        key: np.array(value) for key, value in fields.items() if isinstance(value, list)
    }
    return ShiftTest(**fields | arrays)


def blend_fields(blend: BlendedRun) -> Fields:
    """Return a blend for saving, without its dates."""
    return {
        "phase_values": blend.phase_values.to_numpy().T.tolist(),
        "phases": [[str(phase.first_decision), asdict(phase.metrics)] for phase in blend.phases],
        "metrics": asdict(blend.metrics),
        "invested": blend.invested.tolist(),
        "shift_test": shift_fields(blend.shift_test),
        "sharpe_gap": asdict(blend.sharpe_gap),
        "detectable_gain": blend.detectable_gain,
        "same_exposure": blend.same_exposure and asdict(blend.same_exposure),
        "without_best_spell": blend.without_best_spell,
    }


def stored_blend(fields: Fields, days: pd.DatetimeIndex) -> BlendedRun:
    """Undo `blend_fields`."""
    return BlendedRun(
        pd.DataFrame(np.transpose(fields["phase_values"]), days).rename_axis(columns="phase"),
        tuple(
            Phase(datetime.date.fromisoformat(day), Metrics(**_numbers(metrics)))
            for day, metrics in fields["phases"]
        ),
        Metrics(**_numbers(fields["metrics"])),
        pd.Series(fields["invested"], days),
        stored_shift(fields["shift_test"]),
        SharpeGap(**_numbers(fields["sharpe_gap"])),
        same_exposure=fields["same_exposure"] and Metrics(**_numbers(fields["same_exposure"])),
        **_numbers({key: fields[key] for key in ("detectable_gain", "without_best_spell")}),
    )


def _numbers(fields: Fields) -> Fields:
    """Strict JSON writes NaN as null."""
    return {key: math.nan if value is None else value for key, value in fields.items()}
