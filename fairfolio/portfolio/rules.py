"""Threshold rules: how a signal becomes positions."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfolio.errors import InputError
from fairfolio.portfolio.ledger import Ledger

WARM_UP = 26


@dataclass(frozen=True)
class Rule:
    """Invest while the signal is above a threshold. A threshold of −∞ always invests.

    Give a kind and its level, as in ``Rule("quantile", 0.3)``, or anything that `parse` reads.
    """

    kind: Literal["walk-forward", "hindsight", "quantile", "fixed"]
    level: float = 0.0

    def __post_init__(self) -> None:
        if self.kind not in ("walk-forward", "hindsight", "quantile", "fixed"):
            if self.level != 0:
                raise InputError(f"Give the rule as {self.kind!r} or with a level, not both.")
            for name, value in vars(self.parse(self.kind)).items():
                object.__setattr__(self, name, value)
        level = float(self.level) if isinstance(self.level, Real) else math.nan
        allowed = {"fixed": not math.isnan(level), "quantile": 0 <= level <= 1}
        if not allowed.get(self.kind, level == 0):
            raise InputError(
                f"The rule {self.kind} cannot have the level {self.level!r}. A quantile takes one "
                "from 0 to 1, a fixed threshold takes a number, and the other rules take none."
            )
        object.__setattr__(self, "level", level)

    @classmethod
    def parse(cls, rule: str | float) -> Self:
        """Read ``walk-forward``, ``hindsight``, ``quantile:Q`` or a number."""
        text = str(rule).strip().lower()
        if text in ("walk-forward", "walk_forward", "walk forward", "walkforward"):
            return cls("walk-forward")
        if text == "hindsight":
            return cls("hindsight")
        name, colon, number = text.rpartition(":")
        try:
            level = float(number)
        except ValueError:
            level = math.nan
        if not colon and math.isfinite(level):
            return cls("fixed", level)
        if name.strip() == "quantile" and 0 <= level <= 1:
            return cls("quantile", level)
        raise InputError(
            f"Unknown threshold {rule!r}. Use walk-forward, hindsight, quantile:Q with Q from "
            "0 to 1, or a number."
        )

    def __str__(self) -> str:
        if self.kind == "fixed":
            return repr(self.level)
        return f"quantile:{self.level!r}" if self.kind == "quantile" else self.kind

    @property
    def tradable(self) -> "Rule":
        """This rule, or walk-forward in place of hindsight, which nobody could have traded."""
        return Rule("walk-forward") if self == HINDSIGHT else self

    @property
    def warms_up(self) -> bool:
        """Whether the rule always invests until `WARM_UP` periods have ended."""
        return self.kind in ("walk-forward", "quantile")

    def thresholds(self, signal: ArrayLike, ledger: Ledger) -> np.ndarray:
        """Return the threshold at each decision. A dated signal is matched by date."""
        values = ledger.by_decision(signal, "The signal").astype(float)
        return self.thresholds_of_each(values[None], ledger)[0]

    def thresholds_of_each(self, signals: np.ndarray, ledger: Ledger) -> np.ndarray:
        """Return `thresholds` for each row of ``signals``, which hold one set of values."""
        if signals.shape[1:] != ledger.ended.shape or not np.isfinite(signals).all():
            raise InputError(f"Give a finite signal for each of the {len(ledger.ended)} decisions.")
        if self.kind == "fixed":
            return np.full(signals.shape, self.level)
        if self.kind == "quantile":
            so_far = pd.DataFrame(signals.T).expanding().quantile(self.level).to_numpy().T
            learned = np.roll(so_far, 1, axis=1)
        else:
            # Compiled code takes a moment to load, and the other rules do not need it.
            from fairfolio.portfolio.best_threshold import best_thresholds

            best = best_thresholds(signals, ledger.log_growth)
            if self.kind == "hindsight":
                return np.repeat(best[:, -1:], signals.shape[1], axis=1)
            learned = best[:, ledger.ended]
        return np.where(ledger.ended >= WARM_UP, learned, -np.inf)

    def positions(self, signal: ArrayLike, ledger: Ledger) -> np.ndarray:
        """Return 1 (``risk_on``) or 0 (``risk_off``) at each decision."""
        values = ledger.by_decision(signal, "The signal")
        return (values > self.thresholds(values, ledger)).astype(int)


HINDSIGHT = Rule("hindsight")
