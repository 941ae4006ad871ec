"""The statistics of a tear sheet. They follow the definitions of empyrical."""

import math

import numpy as np
import pandas as pd

from fairfolio.portfolio.metrics import NO_VARIATION, Metrics, drawdowns


def sortino_ratio(excess: np.ndarray, periods: float) -> float:
    """Return the yearly mean of returns over cash, divided by their downside deviation."""
    downside = math.sqrt(np.mean(np.minimum(excess, 0.0) ** 2))
    if not downside > NO_VARIATION:
        return math.nan
    return float(excess.mean() / downside * math.sqrt(periods))


def calmar_ratio(metrics: Metrics) -> float:
    """Return the annual return divided by the depth of the largest drawdown."""
    depth = -metrics.max_drawdown
    return metrics.annual_return / depth if depth > NO_VARIATION else math.nan


def beta_and_alpha(
    excess: np.ndarray, benchmark: np.ndarray, periods: float
) -> tuple[float, float]:
    """Regress returns over cash on the benchmark's. The intercept is compounded to a year."""
    if not benchmark.std() > NO_VARIATION:
        return math.nan, math.nan
    centred = benchmark - benchmark.mean()
    beta = float(centred @ excess / (centred @ centred))
    return beta, float((1 + excess.mean() - beta * benchmark.mean()) ** periods - 1)


def rolling_statistics(
    returns: pd.Series, cash: np.ndarray, benchmark: np.ndarray, periods: float, window: int
) -> pd.DataFrame:
    """Return the Sharpe ratio, volatility and beta of the last ``window`` returns on each day."""
    excess = (returns - cash).rolling(window)
    market = pd.Series(benchmark - cash, returns.index)
    # A running variance does not come back to exactly zero after a spell in the market.
    deviation = excess.std().where(excess.max() - excess.min() > NO_VARIATION)
    variance = market.rolling(window).var()
    return pd.DataFrame(
        {
            "sharpe": excess.mean() / deviation * math.sqrt(periods),
            "volatility": returns.rolling(window).std() * math.sqrt(periods),
            "beta": excess.cov(market) / variance.where(variance > NO_VARIATION),
        }
    )


def drawdown_table(values: pd.Series) -> pd.DataFrame:
    """Return a row for each fall from a high, the deepest first."""
    days, falls = values.index, drawdowns(values)
    edges = np.flatnonzero(np.diff(falls < -NO_VARIATION, prepend=False, append=False))
    firsts, ends = edges.reshape(-1, 2).T
    bottoms = np.array(
        [first + falls[first:end].argmin() for first, end in zip(firsts, ends, strict=True)], int
    )
    lasts = np.minimum(ends, len(days) - 1)
    table = pd.DataFrame(
        {
            "start": days[firsts - 1],
            "bottom": days[bottoms],
            "end": days[lasts].where(ends < len(days)),
            "depth": falls[bottoms],
            "days": lasts - firsts + 1,
        }
    )
    return table.sort_values("depth", kind="stable", ignore_index=True)


def monthly_table(returns: pd.Series) -> pd.DataFrame:
    """Compound daily returns into a row a year and a column a month."""
    days = returns.index
    months = (1 + returns).groupby([days.year.rename("year"), days.month.rename("month")]).prod()
    return (months - 1).unstack().reindex(columns=pd.RangeIndex(1, 13, name="month"))
