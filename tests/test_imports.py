"""Imports form no circle, counting those under TYPE_CHECKING and inside functions."""

import pkgutil

import grimp
import networkx as nx
import pytest

import fairfolio

PACKAGES = [f"fairfolio.{name}" for _, name, _ in pkgutil.iter_modules(fairfolio.__path__)]


def imports_of(root):
    graph = grimp.build_graph(root, exclude_type_checking_imports=False, cache_dir=None)
    return nx.DiGraph(
        {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    )


def faults(imports, package):
    """Return the circles that touch a package, and its imports of an enclosing ``__init__``."""
    inside = {module for module in imports if f"{module}.".startswith(f"{package}.")}
    circles = [
        " -> ".join(importer for importer, _ in nx.find_cycle(imports.subgraph(modules)))
        for modules in nx.strongly_connected_components(imports)
        if len(modules) > 1 and modules & inside
    ]
    return circles + [
        f"{importer} imports {imported}.__init__"
        for importer, imported in sorted(imports.out_edges(inside))
        if importer.startswith(f"{imported}.")
    ]


@pytest.fixture(scope="module")
def imports():
    return imports_of("fairfolio")


@pytest.mark.parametrize("package", PACKAGES)
def test_no_circle_and_no_import_through_the_own_init(imports, package):
    assert faults(imports, package) == []


def test_hidden_imports_are_seen(tmp_path, monkeypatch):
    sources = {
        "__init__": "NAME = 1",
        "a": "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    from tangle.b import later",
        "b": "def later():\n    from tangle import a",
        "c": "from tangle import NAME",
    }
    (tmp_path / "tangle").mkdir()
    for name, source in sources.items():
        (tmp_path / "tangle" / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    circle, through_init = faults(imports_of("tangle"), "tangle")
    assert sorted(circle.split(" -> ")) == ["tangle.a", "tangle.b"]
    assert through_init == "tangle.c imports tangle.__init__"
