"""The windows that the solver benchmarks share, and the accuracy that stands beside each ratio."""

from copy import deepcopy
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import best_seconds, panel_folder
from fairfolio import FairSpecTemp, Market, group_bias, load_market, simulate_market
from fairfolio.defaults import STEP, WINDOW
from fairfolio.rolling import window_on

# A calm year and the two crashes.
DATES = ("2017-06-30", "2008-10-31", "2020-03-31")
SECTORS = ("Energy", "Health Care", "Real Estate")

Window = tuple[pd.DataFrame, pd.Series]


@cache
def market() -> Market:
    if folder := panel_folder():
        return load_market(folder / "prices.csv.gz", folder / "sectors.csv")
    return simulate_market(seed=0, days=5000, stocks_per_sector=50, sectors=11, start="2005-10-10")


def window(date: str, stocks: int, steps_back: int = 0) -> Window:
    """Return a correlation matrix and its sectors: three of them, or all for a large graph."""
    chosen = market() if stocks > 130 else market().select(SECTORS)
    days = chosen.prices.index
    day = days[days.searchsorted(pd.Timestamp(date)) - STEP * steps_back]
    found = window_on(chosen, day, WINDOW)
    drawn = np.random.default_rng(0).permutation(chosen.prices.columns)
    tickers = pd.Index(drawn[np.isin(drawn, found.tickers)][:stocks])
    return found.returns[tickers].corr(), chosen.sectors[tickers]


def load_compiled_code() -> None:
    data = window(DATES[0], 66)
    for setting in ({"tol": 1e-7}, {"tol": 1e-7, "bias": "node"}, {"solver": "fista"}):
        FairSpecTemp(**setting).fit_covariance(*data)


def timed_fit(data: Window, repeats: int = 5, **parameters: Any) -> tuple[FairSpecTemp, float]:
    """Time whole cold fits, checks and eigendecomposition included."""
    model = FairSpecTemp(**parameters)
    return model, best_seconds(lambda: model.fit_covariance(*data), repeats)


def optimum(model: FairSpecTemp, data: Window) -> FairSpecTemp:
    """Solve on, to a tolerance a hundred times tighter (ten times, for a large graph)."""
    tol = 1e-6 if len(data[1]) <= 200 else 1e-5
    return deepcopy(model).set_params(solver="admm", tol=tol, warm_start=True).fit_covariance(*data)


def errors(model: FairSpecTemp, objective: float, graph: Any, sectors: Any) -> np.ndarray:
    """Return the relative errors of the objective and of b_G."""
    bias = group_bias(model.graph_, sectors) / group_bias(graph, sectors)
    return np.abs([model.objective_ / objective - 1, bias - 1])


def own_errors(model: FairSpecTemp, data: Window) -> np.ndarray:
    best = optimum(model, data)
    return errors(model, best.objective_, best.graph_, data[1])


def accurate(found: np.ndarray) -> bool:
    return bool(found[0] <= 1e-4 and found[1] <= 1e-3)


def accuracy(found: np.ndarray) -> str:
    return f"errors {found[0]:.0e} and {found[1]:.0e}"


def product_seconds(size: int) -> float:
    """Return the time of one float64 N × N matrix product."""
    left, right, out = np.random.default_rng(0).random((3, size, size))
    return best_seconds(lambda: np.matmul(left, right, out=out), 3 if size > 1000 else 30)
