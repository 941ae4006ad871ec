"""The built-in methods and their signals. A new method is one function and one row here."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from fairfolio import graphs
from fairfolio.graphs import group_bias
from fairfolio.graphs.groups import Groups
from fairfolio.methods.method import GROUP_BIAS, EstimatorSettings, Method
from fairfolio.rolling import GraphSequence, Window
from fairfolio.rolling.covariance import Correlation

_VOLATILITY_DAYS = 21
_STOCKS_PER_FACTOR = 5

BENCHMARK = "strategy-i"


def correlation_bias(window: Window, correlation: Correlation | None = None) -> float:
    """Return b_G of the signed correlation matrix, which is Pearson's by default."""
    matrix = (correlation or Correlation()).estimate(window.returns)
    return group_bias(matrix.to_numpy(), Groups(*window.sectors.factorize()))


def absorption(window: Window) -> float:
    """Return minus the share of variance in the covariance's top N/5 eigenvalues."""
    returns = window.returns.to_numpy()
    days, stocks = returns.shape
    centred = returns - returns.mean(axis=0)
    # Both products have the same non-zero eigenvalues, so take the smaller.
    product = centred @ centred.T if days < stocks else centred.T @ centred
    variances = np.linalg.eigvalsh(product)[::-1]
    factors = max(1, round(stocks / _STOCKS_PER_FACTOR))
    if factors >= days - 1:
        return -1.0  # exactly, or a threshold would trade on rounding errors
    return -float(variances[:factors].sum() / variances.sum())


def volatility(window: Window) -> float:
    """Return minus the standard deviation of the equal-weight portfolio's last 21 returns."""
    return -float(np.std(_portfolio_returns(window)[-_VOLATILITY_DAYS:], ddof=1))


def trend(window: Window) -> float:
    """Return the equal-weight portfolio's value over its average in the window."""
    values = np.cumprod(1 + _portfolio_returns(window))
    return float(values[-1] / values.mean())


def _portfolio_returns(window: Window) -> np.ndarray:
    return np.expm1(window.returns.to_numpy()).mean(axis=1)


def group_bias_of(sequence: GraphSequence) -> pd.Series:
    """Return b_G by date. As in the paper, it is the signal even under a penalty on node bias."""
    return sequence.bias()["group_bias"]


def _minus_connectivity(sequence: GraphSequence) -> pd.Series:
    return -sequence.connectivity()


def _given(**parameters: Any) -> dict[str, Any]:
    """Leave out what the strategy does not set, so that the estimator's own default holds."""
    return {name: value for name, value in parameters.items() if value is not None}


def _spec_temp(
    settings: EstimatorSettings, formulation: str = "commutator", bias: str | None = None
) -> graphs.GraphEstimator:
    # Parameters that a form ignores are not passed, so that trials share its cached graphs.
    parameters = _given(
        mu=settings.mu if settings.epsilon is None else None,
        epsilon=settings.epsilon,
        operator=settings.operator,
        solver=settings.solver,
        tol=settings.tol,
        max_iter=settings.max_iter,
    )
    if bias is not None:
        parameters |= _given(
            beta=settings.beta if settings.tau is None and settings.max_bias is None else None,
            tau=settings.tau,
            max_bias=settings.max_bias,
            bias_on=settings.bias_on if formulation == "eigenbasis" else None,
        )
    return graphs.FairSpecTemp(formulation=formulation, bias=bias, **parameters)


def _rewired(settings: EstimatorSettings) -> graphs.GraphEstimator:
    return graphs.RewiredSpecTemp(
        _spec_temp(settings), random_state=settings.seed, **_given(swaps=settings.swaps)
    )


def _balanced(settings: EstimatorSettings) -> graphs.GraphEstimator:
    return graphs.BalancedSpecTemp(_spec_temp(settings), **_given(strength=settings.strength))


def _fair_glasso(settings: EstimatorSettings) -> graphs.GraphEstimator:
    weights = _given(alpha=settings.glasso_alpha, beta=settings.glasso_beta)
    return graphs.FairGLASSO(**weights, **_given(tol=settings.tol, max_iter=settings.max_iter))


def _on_bias(
    label: str, colour: str, estimator: Callable[..., graphs.GraphEstimator], **form: str
) -> Method:
    return Method(label, colour, GROUP_BIAS, partial(estimator, **form), group_bias_of)


# Okabe and Ito's palette goes to the paper's methods, and Paul Tol's to the rest.
METHODS: Mapping[str, Method] = MappingProxyType(
    {
        "fst-c-group": _on_bias("FST-C group", "#0072B2", _spec_temp, bias="group"),
        "fst-c-node": _on_bias("FST-C node", "#009E73", _spec_temp, bias="node"),
        "st": _on_bias("ST", "#E69F00", _spec_temp),
        "fst-v-group": _on_bias(
            "FST-V group", "#332288", _spec_temp, formulation="eigenbasis", bias="group"
        ),
        "fst-v-node": _on_bias(
            "FST-V node", "#117733", _spec_temp, formulation="eigenbasis", bias="node"
        ),
        "st-v": _on_bias("ST-V", "#DDCC77", _spec_temp, formulation="eigenbasis"),
        "st-rewire": _on_bias("ST-Rw", "#CC79A7", _rewired),
        "st-balance": _on_bias("ST-Ba", "#AA4499", _balanced),
        "fair-glasso": _on_bias("Fair GLASSO", "#44AA99", _fair_glasso),
        "corr": Method(
            "Corr.",
            "#D55E00",
            GROUP_BIAS,
            of_window=correlation_bias,
            uses_correlation=True,
        ),
        "connectivity": Method(
            "Connectivity",
            "#56B4E9",
            "minus algebraic connectivity",
            _spec_temp,
            _minus_connectivity,
        ),
        "absorption": Method(
            "Absorption", "#999933", "minus absorption ratio", of_window=absorption
        ),
        "volatility": Method("Volatility", "#882255", "minus volatility", of_window=volatility),
        "trend": Method("Trend", "#888888", "value over moving average", of_window=trend),
        BENCHMARK: Method("Strategy I", "#000000"),
    }
)


def appearance_of(name: str) -> Method:
    """Return a built-in method by name. Any other name is a benchmark's ticker, drawn in brown."""
    return METHODS.get(name) or Method(name, "#8C510A")
