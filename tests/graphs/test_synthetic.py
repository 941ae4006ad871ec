import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components, laplacian

from fairfolio.errors import InputError
from fairfolio.graphs import group_bias, node_bias
from fairfolio.graphs.synthetic import (
    biased_covariance,
    erdos_renyi,
    group_labels,
    mixed_graph,
    sample_covariance,
    stationary_covariance,
    stationary_signals,
    subgroup_graph,
)

seeds = st.integers(0, 10_000)
GROUPS = group_labels(40)
ACROSS = GROUPS[:, None] != GROUPS
GRAPH = erdos_renyi(6, 0.5)


def assert_simple(graph):
    np.testing.assert_array_equal(graph, graph.T)
    assert set(np.unique(graph)) == {0, 1}
    assert graph.trace() == 0
    assert graph.sum(axis=1).min() >= 1


@pytest.mark.parametrize(
    ("nodes", "groups", "sizes"),
    [(10, 3, [3, 4, 3]), (100, [0.8, 0.2], [80, 20]), (9, (2, 1), [6, 3])],
)
def test_group_sizes(nodes, groups, sizes):
    assert np.bincount(group_labels(nodes, groups)).tolist() == sizes


@given(seeds, st.integers(2, 40), st.floats(0, 1))
def test_an_erdos_renyi_graph_is_connected_and_seeded(seed, nodes, probability):
    graph = erdos_renyi(nodes, probability, seed=seed)
    assert_simple(graph)
    assert connected_components(graph)[0] == 1
    np.testing.assert_array_equal(graph, erdos_renyi(nodes, probability, seed=seed))


def test_an_erdos_renyi_graph_has_its_density():
    assert erdos_renyi(300, 0.1).sum() / (300 * 299) == pytest.approx(0.1, abs=0.005)


@given(seeds, st.integers(30, 300), st.floats(0, 1))
def test_a_mixed_graph_has_exactly_its_edges(seed, edges, across):
    graph = mixed_graph(GROUPS, edges, across, seed=seed)
    assert_simple(graph)
    assert (graph.sum(), graph[ACROSS].sum()) == (2 * edges, 2 * round(across * edges))


def test_a_higher_share_rewires_the_same_graph():
    before, after = mixed_graph(GROUPS, 200, 0.2), mixed_graph(GROUPS, 200, 0.5)
    assert (after >= before)[ACROSS].all()
    assert (after <= before)[~ACROSS].all()


@given(seeds)
def test_subgroup_rewiring_moves_the_node_bias_and_not_the_group_bias(seed):
    graphs = [subgroup_graph(GROUPS, 200, share, seed=seed) for share in (0, 0.5, 1)]
    for graph in graphs:
        assert_simple(graph)
        assert graph.sum() == 400 == 2 * graph[ACROSS].sum()
        assert group_bias(graph, GROUPS) < 0.2
    start, middle, end = (node_bias(graph, GROUPS) for graph in graphs)
    assert min(start, end) > 2 * middle


@given(seeds, st.booleans())
def test_the_covariance_shares_the_graphs_eigenvectors_and_keeps_their_order(seed, as_laplacian):
    graph = erdos_renyi(15, 0.3, seed=seed)
    graph = laplacian(graph) if as_laplacian else graph
    frequencies, vectors = np.linalg.eigh(graph)
    spectrum = vectors.T @ stationary_covariance(graph) @ vectors
    np.testing.assert_allclose(spectrum, np.diag(spectrum.diagonal()), atol=1e-12)
    assert spectrum[0, 0] > 0
    gaps = np.diff(frequencies) / np.ptp(frequencies)
    assert (np.diff(spectrum.diagonal()) >= 0.2 * gaps - 1e-12).all()


def test_the_filter_of_one_edge_by_hand():
    # Gains of 1 and 3 on the eigenvectors (1, −1) and (1, 1).
    np.testing.assert_allclose(stationary_covariance([[0, 1], [1, 0]], [1, 2]), [[5, 4], [4, 5]])


def test_signals_have_the_stationary_covariance_and_the_graphs_labels():
    graph = pd.DataFrame(GRAPH, list("abcdef"), list("abcdef"))
    signals = stationary_signals(graph, 100_000)
    pd.testing.assert_frame_equal(signals.cov(), stationary_covariance(graph), atol=0.02)


@pytest.mark.parametrize("samples", [3, 6, 10**6])
def test_a_sample_covariance_has_the_wishart_mean_variance_and_rank(samples):
    truth, rng = 5 * stationary_covariance(GRAPH), np.random.default_rng(0)
    draws = np.array([sample_covariance(truth, samples, seed=rng) for _ in range(2000)])
    variance = (truth**2 + np.outer(truth.diagonal(), truth.diagonal())) / samples
    assert (np.abs(draws.mean(axis=0) - truth) < 4 * np.sqrt(variance / 2000)).all()
    np.testing.assert_allclose(draws.var(axis=0), variance, rtol=0.25)
    assert np.linalg.matrix_rank(draws[0]) == min(samples, 6)


@pytest.mark.parametrize("strength", [0, 0.6, 1])
def test_a_biased_covariance_is_stationary_on_the_tilted_graph(strength):
    graph = erdos_renyi(40, 0.2)
    tilted = graph * np.where(ACROSS, 1 - strength, 1 + strength)
    covariance = biased_covariance(graph, GROUPS, strength)
    np.testing.assert_allclose(covariance @ tilted, tilted @ covariance, atol=1e-10)
    assert np.allclose(covariance @ graph, graph @ covariance) == (strength == 0)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (group_labels, (3, 4), "leaves a group empty"),
        (group_labels, (3, []), "leaves a group empty"),
        (erdos_renyi, (10, 5), "probability must be a number from 0 to 1"),
        (erdos_renyi, (10**6, 0.1), "A graph takes"),
        (mixed_graph, (GROUPS, 10, 0.5), "ask for more edges"),
        (mixed_graph, (GROUPS, 700, 0.1), "Ask for fewer edges"),
        (mixed_graph, (40, 100, 0.1), "one label a node"),
        (subgroup_graph, (group_labels(30, 3), 90, 0.5), "two groups"),
        (stationary_covariance, (GRAPH, [1, -2]), "filter coefficient"),
        (stationary_covariance, (GRAPH, [1]), "constant"),
        (stationary_covariance, (np.zeros((3, 3)),), "no edges"),
        (sample_covariance, (np.eye(3), 0), "samples must be"),
    ],
)
def test_bad_input_is_refused(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
