"""Threshold rules: how a signal becomes positions."""

import math
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfolio import defaults
from fairfolio.arguments import check_count
from fairfolio.errors import InputError
from fairfolio.portfolio.ledger import Ledger

_KINDS = ("walk-forward", "hindsight", "quantile", "fixed", "position")
_BETWEEN_FALSE_AND_TRUE = 0.5


@dataclass(frozen=True)
class Rule:
    """Invest while the signal is above a threshold. A threshold of −∞ always invests.

    Give a kind and its level, as in ``Rule("quantile", 0.3)``, or anything that `parse` reads.
    ``position`` follows a signal of booleans. A rule that learns from the past always invests
    until ``warm_up`` periods have ended.

    Parameters
    ----------
    kind : {"walk-forward", "hindsight", "quantile", "fixed", "position"}
        How the threshold is set.
    level : float
        The quantile, from 0 to 1, or the fixed threshold.
    warm_up : int
        The periods for which a rule that learns from the past always invests.
    """

    kind: Literal["walk-forward", "hindsight", "quantile", "fixed", "position"]
    level: float = 0.0
    warm_up: int = field(default=defaults.WARM_UP, kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_count(self.warm_up, "warm_up", 0)
        if self.kind not in _KINDS:
            if self.level != 0:
                raise InputError(f"Give the rule as {self.kind!r} or with a level, not both.")
            parsed = self.parse(self.kind)
            object.__setattr__(self, "kind", parsed.kind)
            object.__setattr__(self, "level", parsed.level)
        level = float(self.level) if isinstance(self.level, Real) else math.nan
        allowed = {"fixed": not math.isnan(level), "quantile": 0 <= level <= 1}
        if not allowed.get(self.kind, level == 0):
            raise InputError(
                f"The rule {self.kind} cannot have the level {self.level!r}. A quantile takes one "
                "from 0 to 1, a fixed threshold takes a number, and the other rules take none."
            )
        object.__setattr__(self, "level", level)

    @classmethod
    def parse(cls, rule: object) -> Self:
        """Read ``walk-forward``, ``hindsight``, ``position``, ``quantile:Q`` or a number."""
        text = str(rule).strip().lower()
        if text in ("walk-forward", "walk_forward", "walk forward", "walkforward"):
            return cls("walk-forward")
        if text == "hindsight":
            return cls("hindsight")
        if text == "position":
            return cls("position")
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
            "0 to 1, position, or a number."
        )

    def __str__(self) -> str:
        if self.kind == "fixed":
            return repr(self.level)
        return f"quantile:{self.level!r}" if self.kind == "quantile" else self.kind

    @property
    def tradable(self) -> "Rule":
        """This rule, or walk-forward in place of hindsight, which nobody could have traded."""
        return replace(self, kind="walk-forward") if self == HINDSIGHT else self

    @property
    def warms_up(self) -> bool:
        """Whether the rule always invests until ``warm_up`` periods have ended."""
        return self.kind in ("walk-forward", "quantile")

    def warm_up_dates(self, ledger: Ledger) -> pd.DatetimeIndex:
        """Return the decision dates on which the rule invests whatever the signal says."""
        return ledger.decisions[(ledger.ended < self.warm_up) & self.warms_up]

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
        if self.kind == "position":
            return np.full(signals.shape, _BETWEEN_FALSE_AND_TRUE)
        if self.kind == "quantile":
            so_far = pd.DataFrame(signals.T).expanding().quantile(self.level).to_numpy().T
            learned = np.pad(so_far[:, :-1], ((0, 0), (1, 0)), constant_values=-np.inf)
        else:
            # Compiled code takes a moment to load, and the other rules do not need it.
            from fairfolio.portfolio.best_threshold import best_thresholds

            best = best_thresholds(signals, ledger.log_growth)
            if self.kind == "hindsight":
                return np.repeat(best[:, -1:], signals.shape[1], axis=1)
            learned = best[:, ledger.ended]
        return np.where(ledger.ended >= self.warm_up, learned, -np.inf)

    def positions(self, signal: ArrayLike, ledger: Ledger) -> np.ndarray:
        """Return 1 (``risk_on``) or 0 (``risk_off``) at each decision."""
        values = ledger.by_decision(signal, "The signal")
        return (values > self.thresholds(values, ledger)).astype(int)


HINDSIGHT = Rule("hindsight")
