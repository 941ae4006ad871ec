"""The paper's problems written out term by term for Clarabel, sharing no code with the package."""

import itertools
from types import SimpleNamespace

import cvxpy as cp
import numpy as np

FORMULATIONS = [
    {"formulation": "commutator"},
    {"formulation": "eigenbasis", "bias_on": "graph"},
    {"formulation": "eigenbasis", "bias_on": "spectrum"},
]
FORMS = [
    {**formulation, "bias": bias, "operator": operator}
    for formulation, bias, operator in itertools.product(
        FORMULATIONS, ("group", "node"), ("adjacency", "laplacian")
    )
]


def form_name(form):
    return "-".join(map(str, form.values()))


def sector_correlation(sizes=(5, 4, 3), days=60, seed=0, market=0.5):
    """Return a correlation matrix with a market and a factor a group, and the groups."""
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(len(sizes)), sizes)
    loadings = rng.uniform(0.3, 1.2, len(groups))
    returns = market * rng.normal(size=(days, 1)) * loadings + rng.normal(size=(days, len(groups)))
    returns += 0.7 * rng.normal(size=(days, len(sizes)))[:, groups]
    return np.corrcoef(returns.T), groups


def gaps(edges, groups, bias):
    """Return the terms of R, for an array or an expression with a zero diagonal."""
    members = [(np.asarray(groups) == name).astype(float) for name in np.unique(groups)]
    count, size = len(members), len(groups)
    if bias == "group":
        return [
            (g @ edges @ g / (g.sum() ** 2 - g.sum()) - g @ edges @ h / (g.sum() * h.sum()))
            / np.sqrt(count**2 - count)
            for g, h in itertools.permutations(members, 2)
        ]
    means = [edges @ g / g.sum() for g in members]
    return [(own - (sum(means) - own) / (count - 1)) / np.sqrt(count * size) for own in means]


def solve(
    covariance,
    groups,
    *,
    formulation="commutator",
    bias="group",
    bias_on=None,
    operator="adjacency",
    mu=1.0,
    beta=0.05,
    epsilon=None,
    tau=None,
    max_bias=None,
    least_fit=False,
    unit_degrees=False,
):
    size = len(covariance)
    covariance = np.asarray(covariance) * size / np.trace(covariance)
    weights = cp.Variable((size, size), symmetric=True)
    degrees = cp.sum(weights, axis=1)
    rules = [weights >= 0, cp.diag(weights) == 0, degrees == 1 if unit_degrees else degrees >= 1]
    shift = biased = weights if operator == "adjacency" else cp.diag(degrees) - weights
    if formulation == "commutator":
        misfit = covariance @ shift - shift @ covariance
    else:
        values, vectors = np.linalg.eigh(covariance)
        null, kept = vectors[:, values < 1e-9], vectors[:, values >= 1e-9]
        template = kept @ cp.diag(cp.Variable(kept.shape[1])) @ kept.T
        if null.size:
            template += null @ cp.Variable((null.shape[1],) * 2, symmetric=True) @ null.T
        misfit = shift - template
        biased = shift if bias_on == "graph" else template

    objective = cp.sum(weights)
    if epsilon is None:
        objective += mu / 2 * cp.sum_squares(misfit)
    else:
        rules.append(cp.norm(misfit, "fro") <= epsilon)
    if bias:
        terms = cp.hstack(gaps(cp.multiply(1 - np.eye(size), biased), groups, bias))
        if max_bias is not None:
            rules.append((size**2 - size) * cp.norm(terms) / 2 <= max_bias * cp.sum(weights))
        elif tau is None:
            objective += beta / 2 * size * ((size - 1) / 2) ** 2 * cp.sum_squares(terms)
        else:
            rules.append(cp.norm(terms) <= tau if tau else terms == 0)
    program = cp.Problem(cp.Minimize(cp.sum_squares(misfit) if least_fit else objective), rules)
    program.solve(solver="CLARABEL")
    return SimpleNamespace(
        objective=program.value,
        graph=shift.value,
        fit=np.linalg.norm(misfit.value),
        bias=np.linalg.norm(terms.value) if bias else 0.0,
    )
