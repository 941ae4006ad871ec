"""The usual figures of a value curve."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from fairfolio.backtesting.ledger import Ledger

# Below this a standard deviation of returns is rounding error.
NO_VARIATION = 1e-12


@dataclass(frozen=True)
class Metrics:
    """A run's figures. Rates are yearly fractions, and an undefined figure is NaN.

    ``max_drawdown`` is zero or negative. ``turnover`` is purchases plus sales a year, as a
    multiple of the portfolio.
    """

    final_value: float
    annual_return: float
    volatility: float
    sharpe: float
    max_drawdown: float
    time_invested: float
    turnover: float

    @classmethod
    def of(cls, ledger: "Ledger", positions: ArrayLike) -> Self:
        """Measure a sequence of positions."""
        values = ledger.values(positions).to_numpy()
        returns = simple_returns(values)
        periods = ledger.periods_per_year
        return cls(
            final_value=float(values[-1]),
            annual_return=annual_return(values, periods),
            volatility=_deviation(returns) * math.sqrt(periods),
            sharpe=sharpe_ratio(returns - ledger.cash_return, periods),
            max_drawdown=float(drawdowns(values).min()),
            time_invested=float(ledger.invested_days(positions).mean()),
            turnover=float(ledger.traded(positions).sum() * periods / len(returns)),
        )


def periods_per_year(dates: pd.DatetimeIndex) -> float:
    """Return 252 for trading days, 365 for all days, 52 for weeks, 12 for months, and so on."""
    gap = float(np.median(np.diff(dates.to_numpy()) / np.timedelta64(1, "D")))
    if gap < 5:
        return 365.0 if dates.day_of_week.nunique() == 7 else 252.0
    return float(round(365.25 / gap)) or 365.25 / gap


def simple_returns(values: ArrayLike) -> np.ndarray:
    """Return the return from each value to the next."""
    curve = np.asarray(values, dtype=float)
    return curve[1:] / curve[:-1] - 1


def annual_return(values: ArrayLike, periods: float) -> float:
    """Return the compound yearly rate of a curve with ``periods`` rows a year."""
    curve = np.asarray(values, dtype=float)
    with np.errstate(over="ignore"):
        return float((curve[-1] / curve[0]) ** (periods / (len(curve) - 1)) - 1)


def sharpe_ratio(excess_returns: ArrayLike, periods: float) -> float:
    """Return the yearly Sharpe ratio of returns over cash, or NaN where they do not vary."""
    excess = np.asarray(excess_returns, dtype=float)
    deviation = _deviation(excess)
    if not deviation > NO_VARIATION:
        return math.nan
    return float(excess.mean() / deviation * math.sqrt(periods))


def drawdowns(values: ArrayLike) -> np.ndarray:
    """Return each value's fall from the highest before it, as zero or a negative fraction."""
    curve = np.asarray(values, dtype=float)
    return curve / np.maximum.accumulate(curve, axis=0) - 1


def _deviation(returns: np.ndarray) -> float:
    return float(returns.std(ddof=1)) if len(returns) > 1 else math.nan
