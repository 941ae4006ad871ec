"""The one table of methods: each one's label, colour, graph estimator and signal."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import pandas as pd

from fairfolio import graphs
from fairfolio.backtesting import indicators

if TYPE_CHECKING:
    from fairfolio.backtesting.strategy import Strategy
    from fairfolio.rolling import GraphSequence, Window

BENCHMARK = "strategy-i"


@dataclass(frozen=True)
class Method:
    """A way to decide when to invest. Every signal is high when it says invest.

    A method has an ``estimator`` with a signal ``of_graphs``, or a signal ``of_window``.
    The benchmark has neither.
    """

    label: str
    colour: str
    signal_name: str = ""
    estimator: Callable[["Strategy"], graphs.GraphEstimator] | None = None
    of_graphs: Callable[["GraphSequence"], pd.Series] | None = None
    of_window: Callable[["Window"], float] | None = None

    @property
    def measures_bias(self) -> bool:
        """Whether the signal is b_G, so that it can share an axis with others that are."""
        return self.signal_name == _BIAS


def _given(**parameters: Any) -> dict[str, Any]:
    """Leave out what the strategy does not set, so that the estimator's own default holds."""
    return {name: value for name, value in parameters.items() if value is not None}


def _spec_temp(
    strategy: "Strategy", formulation: str = "commutator", bias: str | None = None
) -> graphs.GraphEstimator:
    # Parameters that a form ignores are not passed, so that trials share its cached graphs.
    parameters = _given(
        mu=strategy.mu if strategy.epsilon is None else None,
        epsilon=strategy.epsilon,
        operator=strategy.operator,
        solver=strategy.solver,
        tol=strategy.tol,
        max_iter=strategy.max_iter,
    )
    if bias is not None:
        parameters |= _given(
            beta=strategy.beta if strategy.tau is None else None,
            tau=strategy.tau,
            bias_on=strategy.bias_on if formulation == "eigenbasis" else None,
        )
    return graphs.FairSpecTemp(formulation=formulation, bias=bias, **parameters)


def _rewired(strategy: "Strategy") -> graphs.GraphEstimator:
    return graphs.RewiredSpecTemp(
        _spec_temp(strategy), random_state=strategy.seed, **_given(swaps=strategy.swaps)
    )


def _balanced(strategy: "Strategy") -> graphs.GraphEstimator:
    return graphs.BalancedSpecTemp(_spec_temp(strategy), **_given(strength=strategy.strength))


def _fair_glasso(strategy: "Strategy") -> graphs.GraphEstimator:
    weights = _given(alpha=strategy.glasso_alpha, beta=strategy.glasso_beta)
    return graphs.FairGLASSO(**weights, **_given(tol=strategy.tol, max_iter=strategy.max_iter))


def _on_bias(
    label: str, colour: str, estimator: Callable[..., graphs.GraphEstimator], **form: str
) -> Method:
    # As in the paper, b_G is the signal even where the estimator penalises node bias.
    return Method(
        label,
        colour,
        _BIAS,
        partial(estimator, **form),
        lambda sequence: sequence.bias()["group_bias"],
    )


_BIAS = "group bias"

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
        "corr": Method("Corr.", "#D55E00", _BIAS, of_window=indicators.correlation_bias),
        "connectivity": Method(
            "Connectivity",
            "#56B4E9",
            "minus algebraic connectivity",
            _spec_temp,
            lambda sequence: -sequence.connectivity(),
        ),
        "absorption": Method(
            "Absorption", "#999933", "minus absorption ratio", of_window=indicators.absorption
        ),
        "volatility": Method(
            "Volatility", "#882255", "minus volatility", of_window=indicators.volatility
        ),
        "trend": Method(
            "Trend", "#888888", "value over moving average", of_window=indicators.trend
        ),
        BENCHMARK: Method("Strategy I", "#000000"),
    }
)
