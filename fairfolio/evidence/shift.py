"""The shift test, which asks whether the timing of a signal could be luck."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fairfolio.portfolio.ledger import Ledger
from fairfolio.portfolio.rules import Rule

SMALLEST_SHIFT = 3

_TIE = 1e-10


@dataclass(frozen=True, eq=False)
class ShiftTest:
    """A run's final value beside those of its signal rotated against the returns."""

    observed: float
    rotations: np.ndarray

    @property
    def as_good(self) -> int:
        """How many rotations ended as high or higher. A tie counts against the method."""
        return int(np.sum(self.rotations >= self.observed * (1 - _TIE)))

    @property
    def p_value(self) -> float:
        """(1 + `as_good`) / (1 + rotations), so 1 where the run is too short to rotate."""
        return (1 + self.as_good) / (1 + len(self.rotations))


def shift_test(signal: ArrayLike, rule: Rule, ledger: Ledger) -> ShiftTest:
    """Apply ``rule`` afresh to each rotation of ``signal`` by `SMALLEST_SHIFT` or more."""
    values = ledger.by_decision(signal, "The signal").astype(float)
    offsets = range(SMALLEST_SHIFT, len(values) - SMALLEST_SHIFT + 1)
    observed, *rotations = (
        math.exp(ledger.log_final_value(rule.positions(np.roll(values, offset), ledger)))
        for offset in (0, *offsets)
    )
    return ShiftTest(observed, np.array(rotations))
