"""Threshold rules: how a signal becomes positions."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfolio.backtesting.best_threshold import best_thresholds
from fairfolio.backtesting.ledger import Ledger
from fairfolio.errors import InputError

WARM_UP = 26


@dataclass(frozen=True)
class Rule:
    """Invest while the signal is above a threshold. A threshold of −∞ always invests."""

    kind: Literal["walk-forward", "hindsight", "quantile", "fixed"]
    level: float = 0.0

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
        """Return the threshold at each decision."""
        values = np.asarray(signal, dtype=float)
        if values.shape != ledger.ended.shape or not np.isfinite(values).all():
            raise InputError(f"Give a finite signal for each of the {len(ledger.ended)} decisions.")
        if self.kind == "fixed":
            return np.full(len(values), self.level)
        if self.kind == "hindsight":
            return np.full(len(values), best_thresholds(values, ledger.log_growth)[-1])
        if self.kind == "quantile":
            so_far = pd.Series(values).expanding().quantile(self.level).to_numpy()
            learned = np.append(-np.inf, so_far[:-1])
        else:
            learned = best_thresholds(values, ledger.log_growth)[ledger.ended]
        return np.where(ledger.ended >= WARM_UP, learned, -np.inf)

    def positions(self, signal: ArrayLike, ledger: Ledger) -> np.ndarray:
        """Return 1 (invest) or 0 (hold cash) at each decision."""
        return (np.asarray(signal) > self.thresholds(signal, ledger)).astype(int)


HINDSIGHT = Rule("hindsight")
