import ast
from importlib import import_module
from pathlib import Path

import nbformat
import pytest

from notebooks.refresh import execute

FOLDER = Path(__file__).parent.parent / "notebooks"
FIGURES = {"fair_graphs": 2, "own_signal": 3, "parameter_tuning": 4, "sector_bias": 8}
SAMPLE = "fairfolio.sample_market()"


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs_of(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def assert_complete(notebook, figures):
    outputs = outputs_of(notebook)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert sum("image/png" in output.get("data", {}) for output in outputs) == figures


def test_every_notebook_is_tested():
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == sorted(FIGURES)


@pytest.mark.parametrize("name", FIGURES)
def test_is_stored_with_its_outputs_and_has_one_line_for_the_market(name):
    notebook = read(name)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert_complete(notebook, FIGURES[name])
    assert sum(cell.source.count(SAMPLE) for cell in cells) == 1


@pytest.mark.parametrize("name", FIGURES)
def test_uses_public_names_alone(name):
    tree = ast.parse("\n".join(cell.source for cell in code_cells(read(name))))
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("fairfolio"):
            assert node.module == "fairfolio"
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            if getattr(node.value, "id", None) == "report":
                assert node.attr in import_module("fairfolio.report").__all__


@pytest.mark.parametrize(("name", "figures"), FIGURES.items())
def test_runs_without_a_warning_and_draws_its_figures(name, figures, monkeypatch):
    # Starting workers would cost more than these few graphs do.
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    notebook = read(name)
    execute(notebook)
    assert_complete(notebook, figures)
