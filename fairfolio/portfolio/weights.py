"""Weight rules: what a decision holds. A new built-in rule is one function and one row."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError
from fairfolio.methods.builtin import METHODS
from fairfolio.methods.dated import rows_in_force
from fairfolio.methods.evaluation import RunOptions, evaluate
from fairfolio.methods.method import EstimatorSettings
from fairfolio.methods.signals import compute_signals
from fairfolio.phrases import option
from fairfolio.portfolio.targets import Targets
from fairfolio.rolling import GraphSequence, Schedule, Window

_PERIPHERAL_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class WeightRule:
    """A way to get each decision's weights. Exactly one source is given.

    A function returns a Series or a mapping from tickers to weights.

    Parameters
    ----------
    weights : mapping, optional
        Fixed weights by ticker.
    of_universe : function, optional
        Takes the tickers of the decision's universe.
    of_window : function, optional
        Takes the decision's `Window`.
    of_graph : function, optional
        Takes the edge weights of the decision's ``st`` graph, and its sectors.
    table : DataFrame, optional
        Dated weights with a column a ticker. A decision takes the latest row on or before it.
    proportional : bool
        Whether that row is scaled to sum to 1 over the decision's universe.
    """

    weights: Mapping[str, float] | None = None
    of_universe: Callable[[pd.Index], Any] | None = None
    of_window: Callable[[Window], Any] | None = None
    of_graph: Callable[[pd.DataFrame, pd.Series], Any] | None = None
    table: pd.DataFrame | None = None
    proportional: bool = False

    def targets(
        self, name: str, schedule: Schedule, settings: EstimatorSettings, options: RunOptions
    ) -> Targets:
        """Return the weights of each decision. ``name`` is what an error calls them."""
        if self.weights is not None:
            return Targets(pd.DataFrame(dict(self.weights), schedule.dates, dtype=float), name)
        if self.table is not None:
            rows = rows_in_force(self.table.index, schedule.dates, name)
            weights = self.table.iloc[rows].set_axis(schedule.dates)
            if self.proportional:
                weights = _scaled_over_universe(weights, name, schedule)
            return Targets(weights, name)
        if self.of_universe is not None:
            distinct = {id(sectors): sectors.index for sectors in schedule.universes}
            held = {key: _as_weights(self.of_universe(each)) for key, each in distinct.items()}
            return Targets.from_rows(
                schedule.dates, [held[id(s)] for s in schedule.universes], name
            )
        function = self.of_window or self.of_graph
        subject: Schedule | GraphSequence | None = schedule
        if self.of_graph is not None:
            method = METHODS["st"].with_settings(settings)
            subject = compute_signals({name: method}, schedule, options)[name].graphs
        assert function is not None
        assert subject is not None
        evaluation = evaluate({name: function}, subject, _as_weights, options)[name]
        if evaluation.error is not None:
            evaluation.error.args = (f"{name}: {evaluation.error}",)
            raise evaluation.error
        return Targets.from_rows(schedule.dates, evaluation.values, name)


def equal(tickers: pd.Index) -> pd.Series:
    """Give every stock the same weight."""
    return pd.Series(1 / len(tickers), tickers)


def inverse_volatility(window: Window) -> pd.Series:
    """Weight each stock by one over the standard deviation of its returns."""
    inverse = 1 / window.returns.to_numpy().std(axis=0)
    return pd.Series(inverse / inverse.sum(), window.tickers)


def min_variance(window: Window) -> pd.Series:
    """Return the long-only portfolio of least variance, on Ledoit and Wolf's covariance.

    With the covariance LLᵀ, the weights are proportional to the w ≥ 0 that minimises
    ‖Lᵀw − L⁻¹1‖, which is a problem of non-negative least squares.
    """
    from scipy import linalg, optimize
    from sklearn.covariance import ledoit_wolf

    covariance = ledoit_wolf(window.returns.to_numpy())[0]
    size = len(covariance)
    # The ridge matters only for a window so short that nothing is shrunk.
    lower = np.linalg.cholesky(covariance * size / covariance.trace() + 1e-10 * np.eye(size))
    weights = optimize.nnls(lower.T, linalg.solve_triangular(lower, np.ones(size), lower=True))[0]
    return pd.Series(weights / weights.sum(), window.tickers)


def peripheral(graph: pd.DataFrame, sectors: pd.Series) -> pd.Series:
    """Give equal weights to the fifth of the stocks with the least current-flow closeness.

    The estimator holds nearly every degree at 1, so degree and eigenvector centrality cannot
    tell the stocks apart. Current-flow closeness falls as the diagonal of the Laplacian's inverse
    rises. The small shift makes it invertible, and ranks a detached piece as the least central.
    """
    weights = graph.abs().to_numpy()
    degrees = weights.sum(axis=1)
    distance = np.linalg.inv(np.diag(degrees + 1e-6 * degrees.mean()) - weights).diagonal()
    count = max(1, round(len(graph) * _PERIPHERAL_SHARE))
    return equal(graph.index[np.argsort(-distance, kind="stable")[:count]])


WEIGHT_RULES: Mapping[str, WeightRule] = MappingProxyType(
    {
        "equal": WeightRule(of_universe=equal),
        "inverse-volatility": WeightRule(of_window=inverse_volatility),
        "min-variance": WeightRule(of_window=min_variance),
        "peripheral": WeightRule(of_graph=peripheral),
        "cash": WeightRule(weights={}),
    }
)


def _as_weights(given: Any) -> pd.Series:
    if not isinstance(given, pd.Series | Mapping):
        raise InputError(
            f"the weights are a {type(given).__name__}, but they should be a Series or a mapping "
            "from tickers to numbers."
        )
    try:
        weights = pd.Series(given if isinstance(given, pd.Series) else dict(given)).astype(float)
    except (TypeError, ValueError):
        raise InputError("every weight should be a number.") from None
    if weights.index.has_duplicates:
        raise InputError(f"{weights.index[weights.index.duplicated()][0]} has two weights.")
    # The function may keep its Series, and change it on the next date.
    return weights.copy()


def _scaled_over_universe(sizes: pd.DataFrame, name: str, schedule: Schedule) -> pd.DataFrame:
    members = WEIGHT_RULES["equal"].targets(name, schedule, EstimatorSettings(), RunOptions())
    inside = members.weights > 0
    sizes = sizes.rename(columns=canonical_ticker)
    if sizes.columns.has_duplicates:
        raise InputError(f"{name}: {sizes.columns[sizes.columns.duplicated()][0]} appears twice.")
    sizes = sizes.reindex(columns=inside.columns.map(canonical_ticker))
    sizes = sizes.set_axis(inside.columns, axis=1).where(inside, 0.0)
    totals = sizes.sum(axis=1)
    unusable = (~(sizes >= 0) | inside.mul(totals == 0, axis=0)).to_numpy()
    if unusable.any():
        row, column = np.argwhere(unusable)[0]
        day = sizes.index[row].date()
        raise InputError(
            f"{name}, for the decision on {day}: {sizes.columns[column]} is in the universe, but "
            f"its value in the table is {sizes.iat[row, column]:g}. Give it a value above 0, or "
            f"leave it out with {option('exclude')}.",
            date=day,
        )
    return sizes.div(totals, axis=0)
