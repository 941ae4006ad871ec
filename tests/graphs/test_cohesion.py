"""The companions of b_G, against NetworkX and against the measure itself."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio import FairSpecTemp, InputError, group_bias
from fairfolio.graphs import cohesion, modularity, shuffled_bias, within_share
from fairfolio.graphs.peers import peer_correlation
from tests.graphs import oracle


def random_graph(seed, sizes):
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    upper = np.triu(rng.random((len(groups),) * 2) ** 4, 1)
    upper[upper < np.median(upper[upper > 0])] = 0
    return upper + upper.T, groups


@given(st.integers(0, 1000), st.lists(st.integers(1, 6), min_size=3, max_size=5))
def test_modularity_and_the_share_within_are_networkxs(seed, sizes):
    weights, groups = random_graph(seed, sizes)
    network = nx.from_numpy_array(weights)
    parts = [set(np.flatnonzero(groups == group)) for group in set(groups)]
    inside = sum(network.subgraph(part).size("weight") for part in parts)
    for graph in (weights, np.diag(weights.sum(axis=1)) - weights):
        assert modularity(graph, groups) == pytest.approx(nx.community.modularity(network, parts))
        assert within_share(graph, groups) == pytest.approx(inside / network.size("weight"))


def test_a_negative_weight_is_no_edge():
    signed = np.array([[0, 2, 1, -5], [2, 0, 0, 0], [1, 0, 0, -1], [-5, 0, -1, 0]])
    assert within_share(signed, list("aabb")) == pytest.approx(2 / 3)
    assert np.isnan(modularity(-np.abs(signed), list("aabb")))


def test_each_shuffle_is_the_bias_under_shuffled_labels(monkeypatch):
    weights, groups = random_graph(0, (5, 3, 4))
    monkeypatch.setattr(cohesion, "_BATCH", 100)
    labels = np.random.default_rng(3).permuted(np.tile(groups, (7, 1)), axis=1)
    expected = [group_bias(weights, each) for each in labels]
    np.testing.assert_allclose(shuffled_bias(weights, groups, 7, seed=3), expected, rtol=1e-4)
    with pytest.raises(InputError, match="no edges"):
        shuffled_bias(0 * weights, groups)


def test_the_chance_level_is_calibrated_on_shuffled_labels():
    covariance, groups = oracle.sector_correlation((14, 9, 6, 4), days=150)
    graph = FairSpecTemp(bias=None).fit_covariance(covariance).graph_
    rng, ratios, above = np.random.default_rng(1), [], []
    for _ in range(400):
        labels = rng.permutation(groups)
        bias, shuffled = group_bias(graph, labels), shuffled_bias(graph, labels)
        ratios.append(bias / shuffled.mean())
        above.append(bias > np.quantile(shuffled, 0.95))
    assert np.mean(ratios) == pytest.approx(1, abs=0.06)
    assert 0.025 < np.mean(above) < 0.085
    assert group_bias(graph, groups) > shuffled_bias(graph, groups).max()


def test_peer_correlation_is_the_mean_correlation_of_regression_residuals():
    weights, _ = random_graph(1, (4, 4))
    weights[0] = 0
    samples = np.random.default_rng(0).normal(size=(30, 8)) + np.arange(30)[:, None]
    design = np.column_stack([np.ones(30), samples.mean(axis=1)])
    residuals = samples - design @ np.linalg.lstsq(design, samples)[0]
    each = [
        np.corrcoef(residuals[:, node], np.average(residuals, 1, weights[node]))[0, 1]
        for node in np.flatnonzero(weights.any(axis=1))
    ]
    assert peer_correlation(weights, samples) == pytest.approx(sum(each) / 8)
    assert peer_correlation(weights, np.outer(samples[:, 0], np.arange(1, 9))) == 0
