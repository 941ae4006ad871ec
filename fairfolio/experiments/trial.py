"""One trial: draw a graph and its data, run each method, and measure what it found."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq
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

# A bias within this share above its target counts as having reached it.
TOLERANCE = 0.02

STRENGTHS = (0.0, 1.0)
SWAPS = tuple(step / 20 for step in range(21))
GLASSO_BETAS = (0.0, *(10.0**power for power in range(-3, 4)))


@dataclass(frozen=True)
class SyntheticTrial:
    """One draw at one point. Trials of one ``number`` share their random numbers across points."""

    scenario: Scenario
    point: Point
    methods: tuple[str, ...]
    seed: int
    number: int
    bias_share: float = BIAS_SHARE
    equal_bias: bool = False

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
    # At equal bias: the b that was asked for, whether it was reached, and a baseline's parameter.
    target: float = math.nan
    missed: bool = False
    setting: float = math.nan


def tau_for(bias: float, nodes: int) -> float:
    """Return the largest τ that holds b to ``bias``, whatever the graph's scale.

    b = (N² − N)·√R / (2‖S⁺‖₁), and ‖S⁺‖₁ ≥ N. A τ taken from ST's own √R could instead be met by
    shrinking the graph, which leaves b as it was.
    """
    return bias * 2 / (nodes - 1)


def run_trial(trial: SyntheticTrial) -> list[dict[str, Any]]:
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
        if trial.equal_bias:
            estimate = found.get(method, found[TRUTH])
            outcome |= {key: getattr(estimate, key) for key in ("target", "missed", "setting")}
        place = {"scenario": trial.scenario.name, **vars(trial.point), "trial": trial.number}
        records.append({**place, "method": method, **outcome})
    return records


def _estimate(
    method: str,
    covariance: np.ndarray,
    groups: np.ndarray,
    plain: _Estimate | None,
    trial: SyntheticTrial,
) -> _Estimate:
    if method == "st":
        return _fit(graphs.FairSpecTemp(bias=None, epsilon="auto"), covariance, groups)
    if method == "fair-glasso" and not trial.equal_bias:
        return _fit(graphs.FairGLASSO(), covariance, groups)
    if plain is None:
        raise FairfolioError("It needs the graph of st, which failed.")
    if trial.equal_bias:
        return _at_equal_bias(method, covariance, groups, plain, trial)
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


def _at_equal_bias(
    method: str, covariance: np.ndarray, groups: np.ndarray, plain: _Estimate, trial: SyntheticTrial
) -> _Estimate:
    """Hold a method to the trial's share of ST's bias, in the measure that it controls."""
    formulation, bias = _FAIR_FORMS.get(method, (None, "group"))
    measure = graphs.group_bias if bias == "group" else graphs.node_bias
    target = trial.bias_share * measure(plain.graph, groups)
    if formulation is not None:
        model = graphs.FairSpecTemp(formulation, bias=bias, epsilon="auto", max_bias=target)
        estimate = _fit(model, covariance, groups)
    else:
        at, search, grid = _baseline(method, covariance, groups, plain, trial)
        setting = search(lambda value: measure(at(value).graph, groups), target, grid)
        estimate = replace(at(setting), setting=setting)
    missed = measure(estimate.graph, groups) > target * (1 + TOLERANCE) + 1e-6
    return replace(estimate, target=target, missed=bool(missed))


def _baseline(
    method: str, covariance: np.ndarray, groups: np.ndarray, plain: _Estimate, trial: SyntheticTrial
) -> tuple[Callable[[float], _Estimate], Callable[..., float], tuple[float, ...]]:
    """Return a baseline as a function of its parameter, how to search that, and where."""

    def balanced(strength: float) -> _Estimate:
        return _Estimate(graphs.balance(plain.graph, groups, strength), plain.converged)

    def rewired(swaps: float) -> _Estimate:
        return _Estimate(graphs.rewire(plain.graph, swaps, trial.generator(2)), plain.converged)

    def glasso(beta: float) -> _Estimate:
        return _fit(graphs.FairGLASSO(beta=beta), covariance, groups)

    if method == "st-balance":
        return balanced, just_reaching, STRENGTHS
    if method == "st-rewire":
        # Each share of swaps is a new random draw, so there is no root to refine.
        return rewired, first_reaching, SWAPS
    return glasso, just_reaching, GLASSO_BETAS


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


def first_reaching(
    bias_at: Callable[[float], float], target: float, grid: tuple[float, ...]
) -> float:
    """Return the first value of the grid that reaches the target, or else the one of least bias."""
    bias_at = cache(bias_at)
    reaching = (value for value in grid if bias_at(value) <= target)
    found = next(reaching, None)
    return min(grid, key=bias_at) if found is None else found


def just_reaching(
    bias_at: Callable[[float], float], target: float, grid: tuple[float, ...]
) -> float:
    """As :func:`first_reaching`, refined to where a continuous bias equals the target."""
    bias_at = cache(bias_at)
    found = first_reaching(bias_at, target, grid)
    if found == grid[0] or bias_at(found) > target:
        return found
    before = grid[grid.index(found) - 1]
    return float(brentq(lambda value: bias_at(value) - target, before, found, rtol=1e-3))
