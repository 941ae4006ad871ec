import numpy as np
import pandas as pd
import pytest

from fairfolio.errors import InputError
from fairfolio.graphs import graph_error

PATH = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
TRIANGLE = 1 - np.eye(3)


@pytest.mark.parametrize(
    ("estimate", "rescale", "expected"),
    [
        (1e-200 * PATH, True, 0),
        (TRIANGLE - PATH, True, 2),
        (0 * PATH, True, 1),
        (TRIANGLE, True, 2 - 2 * np.sqrt(2 / 3)),
        (TRIANGLE, False, 0.5),
    ],
)
def test_errors_by_hand(estimate, rescale, expected):
    assert graph_error(estimate, PATH, rescale=rescale) == pytest.approx(expected)


def test_data_frames_are_matched_by_name():
    truth = pd.DataFrame(PATH, list("abc"), list("abc"))
    assert graph_error(truth.loc[list("bca"), list("bca")], truth) == 0
    with pytest.raises(InputError, match="only one has node 'z'"):
        graph_error(truth.rename(index={"a": "z"}, columns={"a": "z"}), truth)


@pytest.mark.parametrize(("truth", "message"), [(0 * PATH, "no edges"), (np.eye(2), "3 and 2")])
def test_bad_input_is_refused(truth, message):
    with pytest.raises(InputError, match=message):
        graph_error(PATH, truth)
