import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import laplacian

from fairfolio.errors import InputError
from fairfolio.graphs import (
    group_disparity,
    node_disparity,
    spectral_group_disparity,
    spectral_node_disparity,
)

forms = pytest.mark.parametrize(
    ("spectral", "spatial"),
    [(spectral_group_disparity, group_disparity), (spectral_node_disparity, node_disparity)],
)


@forms
@pytest.mark.parametrize("operator", [np.asarray, laplacian])
@given(seed=st.integers(0, 1000), sizes=st.lists(st.integers(2, 6), min_size=2, max_size=4))
def test_the_spectral_form_equals_the_spatial_one(spectral, spatial, operator, seed, sizes):
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat(range(len(sizes)), sizes))
    upper = np.triu(rng.random((len(groups), len(groups))), 1)
    graph = operator(upper + upper.T)
    assert spectral(*np.linalg.eigh(graph), groups) == pytest.approx(spatial(graph, groups))


@forms
def test_labelled_eigenvectors_are_matched_to_the_groups_by_name(spectral, spatial):
    graph = np.kron(np.eye(2), [[0, 1], [1, 0]])
    values, vectors = np.linalg.eigh(graph)
    found = spectral(values, pd.DataFrame(vectors, list("wxyz")), {"w": 0, "y": 1, "x": 0, "z": 1})
    assert found == pytest.approx(spatial(graph, [0, 0, 1, 1]))


@pytest.mark.parametrize(
    ("values", "vectors", "message"),
    [
        ([1, 2, 3], np.eye(4), "Pass N eigenvalues"),
        ([1, 2, 3, 4], np.ones((4, 4)), "not orthonormal"),
        ([1, 2, 3, np.nan], np.eye(4), "not finite"),
    ],
)
def test_bad_input_is_refused(values, vectors, message):
    with pytest.raises(InputError, match=message):
        spectral_group_disparity(values, vectors, [0, 0, 1, 1])
