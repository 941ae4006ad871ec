"""One trial: draw a graph and its data, run each method, and measure what it found."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from fairfolio import graphs
from fairfolio.errors import FairfolioError, FairfolioWarning
from fairfolio.experiments.designs import Point, Scenario
from fairfolio.graphs import synthetic

TRUTH = "truth"
MEASURES = ("error", "group_bias", "node_bias")

# The paper gives no τ. This share of ST's bias was fixed before any result was seen.
BIAS_SHARE = 0.5

_FAIR_FORMS = {
    "fst-c-group": ("commutator", "group"),
    "fst-c-node": ("commutator", "node"),
    "fst-v-group": ("eigenbasis", "group"),
    "fst-v-node": ("eigenbasis", "node"),
}


@dataclass(frozen=True)
class Trial:
    """One draw at one point. Trials of one ``number`` share their random numbers across points."""

    scenario: Scenario
    point: Point
    methods: tuple[str, ...]
    seed: int
    number: int
    bias_share: float = BIAS_SHARE

    def draw(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the true graph, the groups and the sample covariance."""
        truth, groups, covariance = self.scenario.population(self.point, self.generator(0))
        sample = synthetic.sample_covariance(covariance, self.point.samples, seed=self.generator(1))
        return truth, groups, sample

    def generator(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number, stream])


@dataclass(frozen=True)
class _Estimate:
    graph: np.ndarray
    converged: bool = True
    epsilon: float | None = None
    tau: float | None = None


def tau_for(bias: float, nodes: int) -> float:
    """Return the largest τ that holds b to ``bias``, whatever the graph's scale.

    b = (N² − N)·√R / (2‖S⁺‖₁), and ‖S⁺‖₁ ≥ N. A τ taken from ST's own √R could instead be met by
    shrinking the graph, which leaves b as it was.
    """
    return bias * 2 / (nodes - 1)


def run_trial(trial: Trial) -> list[dict[str, Any]]:
    """Return a record for the true graph and one for each method, whether or not it failed."""
    truth, groups, covariance = trial.draw()
    found = {TRUTH: _Estimate(truth)}
    records = []
    for method in (TRUTH, *trial.methods):
        try:
            if method != TRUTH:
                found[method] = _estimate(method, covariance, groups, found.get("st"), trial)
            outcome = _measure(found[method], truth, groups)
        except (FairfolioError, ArithmeticError, np.linalg.LinAlgError) as error:
            outcome = {
                "status": "failed",
                **dict.fromkeys((*MEASURES, "epsilon", "tau"), math.nan),
                "message": str(error),
            }
        place = {"scenario": trial.scenario.name, **vars(trial.point), "trial": trial.number}
        records.append({**place, "method": method, **outcome})
    return records


def _estimate(
    method: str, covariance: np.ndarray, groups: np.ndarray, plain: _Estimate | None, trial: Trial
) -> _Estimate:
    if method == "st":
        return _fit(graphs.FairSpecTemp(bias=None, epsilon="auto"), covariance, groups)
    if method == "fair-glasso":
        return _fit(graphs.FairGLASSO(), covariance, groups)
    if plain is None:
        raise FairfolioError("It needs the graph of st, which failed.")
    if method == "st-rewire":
        swaps = graphs.RewiredSpecTemp().swaps
        return _Estimate(graphs.rewire(plain.graph, swaps, trial.generator(2)), plain.converged)
    if method == "st-balance":
        strength = graphs.BalancedSpecTemp().strength
        return _Estimate(graphs.balance(plain.graph, groups, strength), plain.converged)
    formulation, bias = _FAIR_FORMS[method]
    measure = graphs.group_bias if bias == "group" else graphs.node_bias
    tau = tau_for(trial.bias_share * measure(plain.graph, groups), len(groups))
    model = graphs.FairSpecTemp(formulation, bias=bias, epsilon="auto", tau=tau)
    return _fit(model, covariance, groups)


def _fit(model: graphs.GraphEstimator, covariance: np.ndarray, groups: np.ndarray) -> _Estimate:
    # The table counts the solves that did not converge, and gives every graph's error.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", FairfolioWarning)
        model.fit_covariance(covariance, groups)
    epsilon, tau = getattr(model, "epsilon_", None), getattr(model, "tau", None)
    return _Estimate(np.asarray(model.adjacency_), bool(model.converged_), epsilon, tau)


def _measure(estimate: _Estimate, truth: np.ndarray, groups: np.ndarray) -> dict[str, Any]:
    return {
        "status": "converged" if estimate.converged else "unconverged",
        "error": graphs.graph_error(estimate.graph, truth),
        "group_bias": graphs.group_bias(estimate.graph, groups),
        "node_bias": graphs.node_bias(estimate.graph, groups),
        "epsilon": math.nan if estimate.epsilon is None else estimate.epsilon,
        "tau": math.nan if estimate.tau is None else estimate.tau,
        "message": "",
    }
