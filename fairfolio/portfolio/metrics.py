"""The usual figures of a value curve."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfolio.errors import InputError
from fairfolio.portfolio.ledger import Ledger

# Below this a standard deviation of returns is rounding error.
NO_VARIATION = 1e-12


@dataclass(frozen=True)
class Metrics:
    """A portfolio's figures. Rates are yearly fractions, and an undefined figure is NaN.

    ``max_drawdown`` is zero or negative. ``turnover`` is purchases plus sales a year, as a
    multiple of the portfolio. A portfolio whose value reached zero is measured up to that day,
    and has no Sharpe ratio.
    """

    final_value: float
    annual_return: float
    volatility: float
    sharpe: float
    max_drawdown: float
    time_invested: float
    turnover: float

    @classmethod
    def of(cls, ledger: Ledger, positions: ArrayLike) -> Self:
        """Measure a sequence of positions."""
        values, traded = ledger.settle(positions)
        return cls.of_values(
            values,
            ledger.cash_return,
            ledger.periods_per_year,
            ledger.invested_days(positions),
            float(traded.sum()),
        )

    @classmethod
    def of_values(
        cls,
        values: np.ndarray,
        cash_return: float | np.ndarray,
        periods: float,
        invested: np.ndarray,
        traded: float,
    ) -> Self:
        """Measure a value curve, given the share invested on each day and all that was traded."""
        if len(values) < 2:
            raise InputError("There is no return to measure: add prices after the first decision.")
        returns = simple_returns(values)
        alive = values[:-1] > 0
        deviation = float(returns[alive].std(ddof=1)) if alive.sum() > 1 else math.nan
        return cls(
            final_value=float(values[-1]),
            annual_return=annual_return(values, periods),
            volatility=deviation * math.sqrt(periods),
            sharpe=sharpe_ratio(returns - cash_return, periods) if values[-1] > 0 else math.nan,
            max_drawdown=float(drawdowns(values).min()),
            time_invested=float(invested[alive].mean()),
            turnover=traded * periods / int(alive.sum()),
        )


def simple_returns(values: ArrayLike) -> np.ndarray:
    """Return the return from each value to the next. It is 0 once the value has reached zero."""
    curve = np.asarray(values, dtype=float)
    earlier = curve[:-1]
    return np.divide(curve[1:], earlier, out=np.ones_like(earlier), where=earlier > 0) - 1


def annual_return(values: ArrayLike, periods: float) -> float:
    """Return the compound yearly rate of a curve with ``periods`` rows a year."""
    curve = np.asarray(values, dtype=float)
    with np.errstate(over="ignore"):
        return float((curve[-1] / curve[0]) ** (periods / (len(curve) - 1)) - 1)


def yearly_returns(values: pd.DataFrame) -> pd.DataFrame:
    """Return each curve's return in each calendar year. The first and last may be partial."""
    later = values.iloc[1:]
    closes = later.groupby(later.index.year.rename("year")).last()
    openings = np.vstack([values.iloc[:1], closes.iloc[:-1]])
    # The years after a ruin earn nothing.
    return (closes / openings - 1).fillna(0.0)


def years_ahead(values: pd.Series, other: pd.Series) -> int:
    """Count the years in which a curve leads another by enough to show in a yearly table."""
    shown = yearly_returns(pd.concat([values, other], axis=1)).round(3)
    return int((shown.iloc[:, 0] > shown.iloc[:, 1]).sum())


def sharpe_of_sums(total: ArrayLike, squares: ArrayLike, count: ArrayLike) -> np.ndarray:
    """Return Sharpe ratios per period, from sums of returns over cash and of their squares.

    A ratio is NaN where the returns do not vary. Sums let many spans share one pass over the days.
    """
    total, count = np.asarray(total), np.asarray(count)
    mean = total / count
    variance = (squares - total * mean) / np.maximum(count - 1, 1)
    varies = variance > np.maximum(NO_VARIATION**2, 1e-10 * mean**2)
    return mean / np.sqrt(np.where(varies, variance, np.nan))


def sharpe_ratio(excess_returns: ArrayLike, periods: float) -> float:
    """Return the yearly Sharpe ratio of returns over cash, or NaN where they do not vary."""
    excess = np.asarray(excess_returns, dtype=float)
    return float(sharpe_of_sums(excess.sum(), excess @ excess, len(excess)) * math.sqrt(periods))


def drawdowns(values: ArrayLike) -> np.ndarray:
    """Return each value's fall from the highest before it, as zero or a negative fraction."""
    curve = np.asarray(values, dtype=float)
    return curve / np.maximum.accumulate(curve, axis=0) - 1
