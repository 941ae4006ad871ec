"""The guarantees, against the paper's definitions written out with Kronecker products."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import khatri_rao
from scipy.sparse.csgraph import laplacian

from fairfolio.errors import InputError
from fairfolio.graphs import FairSpecTemp, group_disparity, node_disparity
from fairfolio.graphs.groups import Groups
from fairfolio.graphs.synthetic import (
    erdos_renyi,
    group_labels,
    mixed_graph,
    sample_covariance,
    stationary_covariance,
)
from fairfolio.graphs.theory import (
    data_bias,
    epsilon_rate,
    error_bounds,
    matrices,
    recovery_conditions,
)

biases = pytest.mark.parametrize("bias", ["group", "node"])
operators = pytest.mark.parametrize("operator", ["adjacency", "laplacian"])
formulations = pytest.mark.parametrize("formulation", ["commutator", "eigenbasis"])
DISPARITY = {"group": group_disparity, "node": node_disparity}


class Paper:
    """The paper's matrices for a covariance of trace N."""

    def __init__(self, covariance, groups):
        self.size = n = len(covariance)
        self.C, self.Z = covariance * n / np.trace(covariance), np.eye(max(groups) + 1)[groups]
        eye = np.eye(n * n)
        self.U = np.column_stack(
            [eye[n * i + j] + eye[n * j + i] for i, j in combinations(range(n), 2)]
        )
        self.E = np.kron(np.ones(n), np.eye(n)) @ self.U
        self.diagonal = eye[:, :: n + 1]

    def fit(self, formulation="commutator", operator="adjacency", sign=-1):
        eye, vectors = np.eye(self.size), np.linalg.eigh(self.C)[1]
        J = khatri_rao(vectors, vectors)
        commutator = np.kron(self.C, eye) - np.kron(eye, self.C)
        misfit = commutator if formulation == "commutator" else np.eye(len(J)) - J @ J.T
        return misfit @ (self.U + sign * (operator == "laplacian") * self.diagonal @ self.E)

    def R(self, bias):
        z, sizes, G = self.Z.T, self.Z.sum(axis=0), self.Z.shape[1]
        if bias == "group":
            rows = [
                np.kron(z[g], z[g]) / (sizes[g] ** 2 - sizes[g])
                - np.kron(z[g], z[h]) / (sizes[g] * sizes[h])
                for g in range(G)
                for h in range(G)
                if g != h
            ]
            return np.array(rows) @ self.U / np.sqrt(G**2 - G)
        means = z / sizes[:, None]
        rows = [np.kron(G * means[g] - means.sum(axis=0), np.eye(self.size)) for g in range(G)]
        return np.vstack(rows) @ self.U / ((G - 1) * np.sqrt(G * self.size))

    def certificate(self, graph, psi, formulation, operator, bias):
        Phi = np.vstack([self.fit(formulation, operator), self.R(bias), self.E])
        on = pairs(graph) != 0
        inverse = np.linalg.inv(Phi.T @ Phi / psi**2 + np.diag(~on))
        return np.linalg.norm(inverse[np.ix_(~on, on)], np.inf)

    def solve(self, epsilon, tau=None, bias="group", operator="adjacency"):
        s = cp.Variable(self.U.shape[1], nonneg=True)
        rules = [cp.norm(self.fit(operator=operator) @ s) <= epsilon, self.E @ s >= 1]
        if tau is not None:
            rules.append(cp.norm(self.R(bias) @ s) <= tau)
        cp.Problem(cp.Minimize(cp.sum(s)), rules).solve(solver="CLARABEL")
        return as_operator((self.U @ s.value).reshape(self.size, -1), operator)


def pairs(matrix):
    return matrix[np.triu_indices(len(matrix), 1)]


def as_operator(adjacency, operator):
    return laplacian(adjacency) if operator == "laplacian" else adjacency


def planted(operator="adjacency", samples=2000, seed=0, shares=(4, 3, 3)):
    groups = group_labels(10, shares)
    adjacency = mixed_graph(groups, 16, 0.35, seed=seed)
    graph = as_operator(adjacency / adjacency.sum(axis=1).min(), operator)
    return graph, sample_covariance(stationary_covariance(graph), samples, seed=seed), groups


@formulations
@operators
def test_the_square_fit_matrix_has_the_papers_norms(formulation, operator):
    _, covariance, groups = planted()
    paper = Paper(covariance, groups)
    ours = matrices.fit_matrix(paper.C, formulation, operator == "laplacian")
    theirs = paper.fit(formulation, operator)
    np.testing.assert_allclose(ours.T @ ours, theirs.T @ theirs, atol=1e-10)


@biases
def test_the_bias_matrix_has_the_papers_norms(bias):
    graph, covariance, groups = planted()
    ours, theirs = (
        matrices.bias_matrix(Groups.from_labels(groups, 10), bias),
        Paper(covariance, groups).R(bias),
    )
    np.testing.assert_allclose(ours.T @ ours, theirs.T @ theirs, atol=1e-14)
    assert np.sum((ours @ pairs(graph)) ** 2) == pytest.approx(DISPARITY[bias](graph, groups))


@formulations
@operators
@biases
def test_the_certificate_is_the_papers_norm(formulation, operator, bias):
    graph, covariance, groups = planted(operator)
    paper = Paper(covariance, groups)
    for psi in (0.05, 1.0, 20.0):
        found = recovery_conditions(
            graph, covariance, groups, formulation=formulation, bias=bias, psi=psi
        )
        expected = paper.certificate(graph, psi, formulation, operator, bias)
        assert found.certificate == pytest.approx(expected, rel=1e-6)
        assert found.holds == (expected < 1)
    misfit = paper.fit(formulation, operator) @ pairs(graph)
    assert found.residual == pytest.approx(np.linalg.norm(misfit))


@pytest.mark.parametrize("seed", range(4))
def test_no_psi_beats_the_search_with_fewer_samples_than_nodes(seed):
    graph, covariance, groups = planted(samples=2, seed=seed)
    found, paper = recovery_conditions(graph, covariance, groups), Paper(covariance, groups)
    assert not found.vacuous
    form = ("commutator", "adjacency", "group")
    assert found.certificate == pytest.approx(paper.certificate(graph, found.psi, *form), rel=1e-3)
    scanned = min(paper.certificate(graph, psi, *form) for psi in np.logspace(-2, 3, 60))
    assert found.certificate <= scanned * 1.001


def test_the_eigenbasis_conditions_ignore_the_node_order_with_a_repeated_eigenvalue():
    graph, covariance, groups = planted(samples=5)
    order = np.random.default_rng(0).permutation(10)
    both = np.ix_(order, order)
    first = recovery_conditions(graph, covariance, groups, formulation="eigenbasis", psi=1)
    second = recovery_conditions(
        graph[both], covariance[both], groups[order], formulation="eigenbasis", psi=1
    )
    assert (first.certificate, first.residual) == pytest.approx(
        (second.certificate, second.residual)
    )
    # Five simple eigenvalues and a free 5 × 5 block, less ten zeros on the diagonal.
    assert first.exact_fits == 5 + 15 - 10


def test_a_certificate_without_an_inverse_is_infinite():
    found = recovery_conditions(1 - np.eye(6), np.eye(6), bias=None)
    assert (found.holds, found.certificate, found.exact_fits) == (False, np.inf, 15)


def test_an_exact_covariance_fails_the_assumptions_and_yet_recovers_the_graph():
    graph = erdos_renyi(12, 0.3, seed=1)
    graph /= graph.sum(axis=1).min()
    covariance, groups = stationary_covariance(graph), group_labels(12)
    found = recovery_conditions(graph, covariance, groups)
    assert (found.full_rank, found.holds, found.exact_fits) == (False, False, 1)
    bounds = error_bounds(graph, covariance, groups, tau=1, epsilon=0)
    assert (bounds.sigma_min, bounds.upper, bounds.dense_enough) == (0, np.inf, False)
    np.testing.assert_allclose(Paper(covariance, groups).solve(1e-7), graph, atol=1e-4)


@formulations
def test_the_conditions_can_hold_where_the_l1_solution_is_not_the_sparsest(formulation):
    path = np.array([[0.0, 1, 0], [1, 0, 1], [0, 1, 0]])
    covariance = sample_covariance(stationary_covariance(path), 100)
    found = recovery_conditions(path, covariance, bias=None, formulation=formulation)
    assert found.holds
    assert found.vacuous
    # No graph on three nodes is sparser than the path, and ε = 3 admits it.
    assert found.residual < 3
    model = FairSpecTemp(formulation, bias=None, epsilon=3.0, solver="cvxpy")
    triangle = (1 - np.eye(3)) / 2
    np.testing.assert_allclose(model.fit_covariance(covariance).graph_, triangle, atol=1e-4)
    np.testing.assert_allclose(Paper(covariance, [0, 0, 1]).solve(3), triangle, atol=1e-6)


def test_a_graph_unrelated_to_the_data_passes_the_conditions():
    _, covariance, groups = planted()
    found = recovery_conditions(erdos_renyi(10, 0.3, seed=9), covariance, groups)
    assert found.holds
    assert found.vacuous
    assert found.certificate < 1e-3


@formulations
def test_the_laplacian_matrices_need_a_minus_where_the_paper_prints_a_plus(formulation):
    graph, _, groups = planted("laplacian")
    paper = Paper(stationary_covariance(graph), groups)
    assert np.linalg.norm(paper.fit(formulation, "laplacian", -1) @ pairs(graph)) < 1e-10
    assert np.linalg.norm(paper.fit(formulation, "laplacian", +1) @ pairs(graph)) > 1


@biases
@operators
def test_the_bounds_are_the_papers_formulas(bias, operator):
    graph, covariance, groups = planted(operator)
    paper = Paper(covariance, groups)
    sigma = np.linalg.svdvals(paper.fit(operator=operator))[-1]
    root, k = np.sqrt(DISPARITY[bias](graph, groups)), 4
    phi = 4 * k * (2 + k) / sigma
    if bias == "group":
        slope, more, last = 3 * 3**0.5 / 2, 4 * 5 * 34 / (sigma * 3), 2 * 5 * 3 * 34
    else:
        slope, more, last = 3 * 30**0.5 / 2, 2 * 5 * 16 * 3**0.5 / (sigma * 3), 5 * 16 * 27**0.5
    factor = (2 + np.linalg.norm(paper.E, 2)) / 2 if operator == "laplacian" else 1

    unfair = error_bounds(7 * graph, 9 * covariance, groups, tau=root / 4, epsilon=2, bias=bias)
    assert (unfair.phi_fit, unfair.phi_fit_unfair, unfair.phi_bias) == pytest.approx(
        (phi, more, last)
    )
    assert unfair.lower == pytest.approx(slope * 0.75 * root)
    assert unfair.upper == pytest.approx(factor * ((phi + more) * 2 + last * root))
    fair = error_bounds(graph, covariance, groups, tau=2 * root, epsilon=2, bias=bias)
    assert (fair.lower, fair.upper) == pytest.approx((0, factor * phi * 2))
    tight = error_bounds(graph, covariance, groups, tau=1, epsilon=fair.residual / 2, bias=bias)
    assert tight.upper == np.inf


@biases
@operators
@pytest.mark.parametrize("share_of_bias", [0.5, 2])
def test_solved_instances_lie_between_the_bounds(bias, operator, share_of_bias):
    graph, covariance, groups = planted(operator, samples=30)
    tau = share_of_bias * np.sqrt(DISPARITY[bias](graph, groups))
    bounds = error_bounds(graph, covariance, groups, tau=tau, bias=bias)
    ceiling = data_bias(covariance, groups, bias=bias, operator=operator)
    model = FairSpecTemp(
        bias=bias, operator=operator, epsilon=bounds.epsilon, tau=tau, solver="cvxpy"
    )
    assert (bounds.lower > 0) == (share_of_bias < 1)
    for estimate in (
        Paper(covariance, groups).solve(bounds.epsilon, tau, bias, operator),
        model.fit_covariance(covariance, groups).graph_,
    ):
        assert bounds.lower <= np.abs(estimate - graph).sum() <= bounds.upper < np.inf
        assert np.sqrt(DISPARITY[bias](estimate, groups)) <= ceiling.largest_tau(bounds.epsilon)


@biases
@given(sizes=st.lists(st.integers(2, 5), min_size=2, max_size=4))
def test_the_lower_bound_holds_for_errors_of_either_sign(bias, sizes):
    groups = np.repeat(range(len(sizes)), sizes)
    graph = 1.0 * (groups[:, None] == groups) - np.eye(len(groups))
    bounds = error_bounds(graph, np.eye(len(groups)), groups, tau=0, bias=bias)
    # Per unit of ℓ1 norm, a change to one edge moves √R the most.
    sharp = 2 / np.linalg.norm(Paper(np.eye(len(groups)), groups).R(bias), axis=0).max()
    assert 0 < bounds.lower / np.sqrt(bounds.disparity) <= sharp / 2 * (1 + 1e-9)


@given(seed=st.integers(0, 1000), samples=st.sampled_from([20, 10**3, 10**6]))
def test_the_upper_bound_always_exceeds_the_size_of_the_graph(seed, samples):
    bounds = error_bounds(*planted(samples=samples, seed=seed), tau=10)
    assert bounds.upper >= 2 * (2 + bounds.k) * bounds.graph_norm
    assert not bounds.dense_enough


def test_lemma_3_fails_and_remark_2_applies_on_a_dense_graph_of_four_groups():
    size, groups = 24, group_labels(24, 4)
    rng = np.random.default_rng(0)
    vectors = np.linalg.qr(np.column_stack([np.ones(size), rng.normal(size=(size, size - 1))]))[0]
    covariance = sample_covariance((vectors * np.arange(1, size + 1)) @ vectors.T, 10**9)
    # The graph that fits best is close to the complete one.
    paper = Paper(covariance, groups)
    graph = (paper.U @ np.abs(np.linalg.svd(paper.fit())[2][-1])).reshape(size, size)
    graph /= graph.sum(axis=1).min()
    bounds = error_bounds(graph, covariance, groups, tau=0, bias="node")
    # Scaled by 0.99, it has less bias than itself, and so meets the lemma's premises.
    lemma = 36 * (4 * np.sqrt(bounds.disparity) + 2 * bounds.epsilon / (bounds.sigma_min * 6))
    assert 0.99 * pairs(graph).sum() > lemma
    assert bounds.dense_enough
    assert bounds.upper == pytest.approx(bounds.phi_fit * bounds.epsilon)


def test_a3_fails_for_a_correlation_matrix_and_for_too_few_samples():
    _, covariance, groups = planted()
    deviations = np.sqrt(np.diag(covariance))
    assert data_bias(covariance, groups).full_rank
    for deficient in (covariance / np.outer(deviations, deviations), planted(samples=8)[1]):
        found = data_bias(deficient, groups)
        assert (found.full_rank, found.bounded, found.largest_tau(0.1)) == (False, False, np.inf)


@biases
@operators
@pytest.mark.parametrize("samples", [5, 500])
def test_the_data_bias_is_the_papers_norm(bias, operator, samples):
    _, covariance, groups = planted(operator, samples)
    paper = Paper(covariance, groups)
    inverse = np.linalg.pinv(paper.fit(operator=operator), rcond=1e-10)
    found = data_bias(covariance, groups, bias=bias, operator=operator)
    assert found.value == pytest.approx(np.linalg.norm(paper.R(bias) @ inverse, 2))


def test_white_noise_limits_no_bias():
    found = data_bias(np.eye(6), group_labels(6))
    assert (found.value, found.bounded) == (0, False)


def test_the_epsilon_rate_of_a_star():
    star = np.zeros((5, 5))
    star[0, 1:] = star[1:, 0] = 3
    assert epsilon_rate(star, 2 * np.eye(5), 100) == pytest.approx(5 * 4 * np.sqrt(np.log(5) / 100))


def test_labelled_arguments_are_matched_by_name():
    graph, covariance, groups = planted()
    names = list("abcdefghij")
    labelled = error_bounds(
        pd.DataFrame(graph, names, names),
        pd.DataFrame(covariance, names, names).iloc[::-1, ::-1],
        pd.Series(groups, names).sample(frac=1, random_state=0),
        tau=0.01,
    )
    assert vars(labelled) == pytest.approx(vars(error_bounds(graph, covariance, groups, tau=0.01)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"graph": np.zeros((10, 10))}, "Node 0 has no edge"),
        ({"graph": np.eye(10) - 1}, "negative weight"),
        ({"graph": np.ones((10, 10))}, "neither an adjacency matrix"),
        ({"covariance": np.eye(4)}, "have 10 and 4 nodes"),
        ({"groups": None}, "pass groups"),
        ({"formulation": "spectral"}, "formulation must be one of"),
        ({"psi": 0}, "psi must be a number above 0"),
        ({"graph": 1 - np.eye(101), "covariance": np.eye(101)}, "at most 100 nodes"),
    ],
)
def test_bad_input_is_refused(change, message):
    arguments = dict(zip(("graph", "covariance", "groups"), planted(), strict=True))
    with pytest.raises(InputError, match=message):
        recovery_conditions(**arguments | change)
