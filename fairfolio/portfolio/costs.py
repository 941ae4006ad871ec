"""What trading costs, and what cash earns."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from fairfolio import defaults
from fairfolio.data.readers.dated import read_dated_table
from fairfolio.errors import InputError
from fairfolio.methods.dated import rows_in_force


@dataclass(frozen=True, eq=False)
class Costs:
    """The terms on which a portfolio trades.

    Parameters
    ----------
    lag : int
        A decision on day t trades at the close of day t + lag.
    cost_bps : float
        Basis points of the value bought plus the value sold, paid out of the portfolio.
    cash_rate : float or Series
        The yearly interest on cash, as a fraction. Borrowed cash pays the same rate. In a dated
        Series, each rate is earned from the close of its date on.
    borrow_bps : float
        The yearly fee on the value of short positions, in basis points.
    delisting_return : float
        The return of a holding on the day after its history ends.
    """

    lag: int = defaults.LAG
    cost_bps: float = defaults.COST_BPS
    cash_rate: float | pd.Series = defaults.CASH_RATE
    borrow_bps: float = 0.0
    delisting_return: float = 0.0

    def __post_init__(self) -> None:
        limits = {"lag": (0, np.inf), "cost_bps": (0, 10_000), "borrow_bps": (0, np.inf)}
        limits["delisting_return"] = (-1, np.inf)
        if isinstance(self.cash_rate, pd.Series):
            object.__setattr__(self, "cash_rate", _checked_rates(self.cash_rate))
        else:
            limits["cash_rate"] = (-1, np.inf)
        for name, (least, limit) in limits.items():
            value = getattr(self, name)
            if not (isinstance(value, Real) and least <= float(value) < limit):
                below = "" if limit == np.inf else f" and below {limit:,}"
                raise InputError(f"{name} is {value!r}, but it should be {least} or more{below}.")
        if self.lag != int(self.lag):
            raise InputError(f"lag is {self.lag!r}, but it should be a whole number of days.")

    def cash_return(
        self, dates: pd.DatetimeIndex, periods_per_year: float | np.ndarray
    ) -> float | np.ndarray:
        """Return what cash earns from each date to the next: one number, unless it varies."""
        rate = self.cash_rate
        if isinstance(rate, pd.Series):
            rate = rate.to_numpy()[rows_in_force(rate.index, dates, "cash_rate")[:-1]]
        return (1 + rate) ** (1 / periods_per_year) - 1


def _checked_rates(given: pd.Series) -> pd.Series:
    rates = read_dated_table(given.rename("rate"), "cash_rate").iloc[:, 0].dropna()
    if len(percents := rates[rates.abs() >= 1]):
        day = percents.index[0].date()
        raise InputError(
            f"cash_rate is {percents.iloc[0]:g} on {day}, but it is a fraction: write 0.03 for 3%.",
            date=day,
        )
    return rates


def value_traded(held: np.ndarray, target: np.ndarray, cost: float) -> np.ndarray:
    """Return the purchases plus sales that take each row of ``held`` to its row of ``target``.

    The cost shrinks the portfolio that is being bought, so the answer x solves
    x = Σ|(1 − cost·x)·target − held|. The right side is piecewise linear and convex in x, so
    Newton's steps rise to the exact root. Where costs would take everything, x is 1 / cost.
    """
    gap = target - held
    traded = np.zeros(len(gap))
    rising = np.arange(len(gap))
    while len(rising):
        direction = np.sign(gap - cost * traded[rising, None] * target)
        slope = 1 + cost * np.einsum("kn,kn->k", direction, target)
        with np.errstate(divide="ignore", invalid="ignore"):
            root = np.where(slope > 0, np.einsum("kn,kn->k", direction, gap) / slope, np.inf)
        root = np.minimum(root, 1 / cost if cost else np.inf)
        rose = root > traded[rising]
        rising, gap, target = rising[rose], gap[rose], target[rose]
        traded[rising] = root[rose]
    return traded
