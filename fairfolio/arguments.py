"""Checks on the numbers that the baselines, generators and guarantees take."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from fairfolio.errors import InputError

Seed = int | np.random.Generator | None


def check_range(value: Any, name: str, most: float = math.inf, *, positive: bool = False) -> float:
    """Return a finite number from 0 (excluded if ``positive``) to ``most``."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(number) and 0 <= number <= most) or (positive and number == 0):
        lower = "above 0" if positive else "of 0 or more"
        allowed = lower if math.isinf(most) else f"from 0 to {most:g}"
        raise InputError(f"{name} must be a number {allowed}, not {value!r}.")
    return number


def check_count(value: Any, name: str, least: int = 1) -> int:
    """Return a whole number of at least ``least``; 1e6 counts as one."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or value < least:
        raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}.")
    return int(value)


def check_option(value: Any, name: str, options: tuple[str | None, ...]) -> None:
    if not isinstance(value, str | None) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")


def generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"A seed must be a whole number of 0 or more, or a NumPy Generator, not {seed!r}."
        ) from None
