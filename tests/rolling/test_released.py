"""Files that earlier releases wrote. Add one for each new format, and never write one again."""

from pathlib import Path

import numpy as np

from fairfolio.rolling import GraphSequence


def test_format_1_opens():
    graphs = GraphSequence.load(Path(__file__).parent / "released" / "format-1.zip")
    assert (graphs.window, graphs.step, graphs.simulated) == (30, 5, True)
    assert graphs.estimator == "FairSpecTemp()"
    assert list(graphs.dates.strftime("%Y-%m-%d")) == ["2021-03-15", "2021-03-22"]
    assert graphs.sectors().tolist() == ["Energy", "Energy", "Utilities", "Utilities"]
    assert graphs.edges("2021-03-15").to_numpy().tolist() == [["A1", "A2", 1], ["B1", "B2", 1]]
    np.testing.assert_array_equal(graphs.graph(), (1 - np.eye(4)) / 4)
    np.testing.assert_allclose(graphs.bias(), [[1.5, 0.75], [0, 0.25]], atol=1e-12)
    np.testing.assert_allclose(graphs.connectivity(), [0, 1], atol=1e-12)
    assert graphs.diagnostics().to_numpy().tolist() == [
        [4, True, 12, 2.5, False],
        [4, False, 99, 3.5, True],
    ]
    assert graphs.warnings[0] == "A made-up note."
    assert graphs.warnings[-1].endswith("(2021-03-22): A made-up warning.")
