"""What trading costs, and what cash earns."""

import warnings
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from fairfolio import defaults
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.dated import read_dated
from fairfolio.data.readers.rates import RATE_UNITS, TRADING_DAYS, read_rates
from fairfolio.errors import FairfolioWarning, InputError
from fairfolio.methods.dated import rows_in_force
from fairfolio.phrases import option

# The least and the greatest value of each term, and whether the greatest is itself allowed.
LIMITS = {
    "lag": (0, 100_000, True),
    "cost_bps": (0, 5_000, False),
    "borrow_bps": (0, 1_000_000, True),
    "delisting_return": (-1, 10, True),
}
_LONG_WEEKEND = np.timedelta64(4, "D")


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
    rate_unit : {"fraction", "percent", "daily-fraction", "daily-percent"}, optional
        The unit of a Series of rates. By default, what its name shows, or else a yearly fraction.
    """

    lag: int = defaults.LAG
    cost_bps: float = defaults.COST_BPS
    cash_rate: float | pd.Series = defaults.CASH_RATE
    borrow_bps: float = 0.0
    delisting_return: float = 0.0
    rate_unit: str | None = None

    def __post_init__(self) -> None:
        if self.rate_unit not in (None, *RATE_UNITS):
            raise InputError(
                f"rate_unit is {self.rate_unit!r}, but it should be one of {', '.join(RATE_UNITS)}."
            )
        for name in LIMITS:
            check_cost(name, getattr(self, name))
        if self.lag != int(self.lag):
            raise InputError(f"lag is {self.lag!r}, but it should be a whole number of days.")
        if not isinstance(self.cash_rate, pd.Series):
            check_cash_rate(self.cash_rate, self.rate_unit)
            return
        table, notes = read_dated(self.cash_rate, "cash_rate", Conventions()), list[str]()
        rates = read_rates(table, None, self.rate_unit, notes)
        object.__setattr__(self, "cash_rate", rates.values)
        object.__setattr__(self, "rate_unit", rates.unit)
        for note in notes:
            warnings.warn(note, FairfolioWarning, stacklevel=3)

    def cash_return(
        self, dates: pd.DatetimeIndex, periods_per_year: float | np.ndarray
    ) -> float | np.ndarray:
        """Return what cash earns from each date to the next: one number, unless it varies."""
        rate = self.cash_rate
        if isinstance(rate, pd.Series):
            rate = rate.to_numpy()[rows_in_force(rate.index, dates, "cash_rate")[:-1]]
        if self.rate_unit != "daily-fraction":
            return (1 + rate) ** (1 / periods_per_year) - 1
        # A trading day earns one daily rate, also in weeks of six. Other rows earn their share.
        next_day = np.diff(dates) <= _LONG_WEEKEND
        next_day &= dates[:7].day_of_week.nunique() < 7
        return (1 + rate) ** np.where(next_day, 1, TRADING_DAYS / periods_per_year) - 1


def check_cost(name: str, value: object) -> None:
    """Refuse a term of trading that is outside its `LIMITS`."""
    least, most, reached = LIMITS[name]
    number = float(value) if isinstance(value, Real) else np.nan
    if not (least <= number < most or (reached and number == most)):
        upper = f"at most {most:,}" if reached else f"below {most:,}"
        raise InputError(f"{name} is {value!r}, but it should be {least} or more, and {upper}.")


def check_cash_rate(rate: object, unit: str | None = None) -> None:
    """Refuse one rate for all dates that is no yearly fraction."""
    if not (isinstance(rate, Real) and -1 < float(rate) < 1):
        shown = f"{float(rate):g}" if isinstance(rate, Real) else repr(rate)
        raise InputError(f"cash_rate is {shown}, but it is a fraction: write 0.03 for 3%.")
    if rate and unit not in (None, "fraction"):
        raise InputError(
            f"{option('rate_unit')} is for dated rates, and one cash_rate is always a fraction a "
            "year. Write 0.03 for 3%, and no unit."
        )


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
