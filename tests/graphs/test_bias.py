import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from fairfolio import InputError, group_bias, node_bias
from fairfolio.graphs import group_disparity, node_disparity
from tests.graphs import oracle

PAIRS = np.kron(np.eye(2), [[0, 1], [1, 0]])


def test_two_separate_pairs_in_closed_form():
    # Mean weights are 1 within and 0 across, and each node sends 1/2 to its group and 0 elsewhere.
    groups = list("aabb")
    assert (group_disparity(PAIRS, groups), node_disparity(PAIRS, groups)) == pytest.approx(
        (1, 0.25)
    )
    assert (group_bias(PAIRS, groups), node_bias(PAIRS, groups)) == pytest.approx((1.5, 0.75))
    assert group_bias(sparse.csr_array(PAIRS), groups) == pytest.approx(1.5)


def test_the_complete_graph_has_no_group_bias():
    assert group_bias(np.ones((7, 7)), list("aabbbcc")) == pytest.approx(0, abs=1e-12)


@given(st.integers(0, 1000), st.lists(st.integers(2, 5), min_size=2, max_size=4))
def test_the_measures_follow_the_papers_sums_for_either_operator(seed, sizes):
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    weights = np.triu(rng.random((len(groups),) * 2), 1)
    weights += weights.T
    laplacian = np.diag(weights.sum(axis=1)) - weights
    for name, disparity, bias in (
        ("group", group_disparity, group_bias),
        ("node", node_disparity, node_bias),
    ):
        assert disparity(weights, groups) == pytest.approx(
            np.sum(np.square(oracle.gaps(weights, groups, name)))
        )
        assert bias(7 * laplacian, groups) == pytest.approx(bias(weights, groups))


def test_rows_and_groups_are_matched_to_the_columns_by_name():
    graph = pd.DataFrame(PAIRS, list("wxyz"), list("wxyz")).loc[list("ywzx")]
    assert group_bias(graph, {"z": 2, "w": 1, "y": 2, "x": 1}) == pytest.approx(1.5)


def test_a_graph_without_edges_has_no_bias():
    with pytest.raises(InputError, match="no edges"):
        group_bias(np.eye(4), list("aabb"))
