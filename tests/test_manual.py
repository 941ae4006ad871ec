"""The manual and the docstrings: their examples run, and their links lead somewhere."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import pytest
import typer

from fairfolio import Strategy, load_result
from fairfolio.cli import main
from fairfolio.cli.app import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "fairfolio").rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


def text_of(page):
    return page.read_text(encoding="utf-8")


def run_examples(page):
    names = {"__name__": "__main__"}
    for language, example in EXAMPLE.findall(text_of(page)):
        if language == "python":
            exec(compile(example, page.name, "exec"), names)
        elif page == TUTORIAL:
            for command in example.splitlines():
                assert main(shlex.split(command)[1:]) == 0, command
    return names


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in text_of(page) and page != TUTORIAL],
    ids=lambda page: page.name,
)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(run_examples(page)) > 2


def test_the_tutorial_shows_what_its_examples_give(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    search, page = run_examples(TUTORIAL)["search"], text_of(TUTORIAL)
    first = load_result("results/first")
    for name, row in first.stats().iterrows():
        shown = re.search(rf"^{name} +(\S+) +\S+ to \S+ +(\S+)", page, re.MULTILINE).groups()
        # Another processor can tip a decision that lies within the solver's tolerance.
        slack = 0.05 if name == "st" else 0.005
        assert list(map(float, shown)) == pytest.approx([row.final_value, row.sharpe], abs=slack)
    assert f"`corr` reaches {first.portfolio('corr').hindsight.metrics.final_value:.3f}" in page
    finals = search.stats()["final_value"]
    assert finals["tuned"] < finals["strategy-i"] < finals["best-in-sample"]


@pytest.mark.parametrize("name", MODULES)
def test_a_modules_examples_print_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(name), optionflags=doctest.ELLIPSIS)
    assert outcome.attempted
    assert not outcome.failed


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text_of(page)):
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name} links to {link}"
            assert not anchor or anchor in anchors(target), f"{page.name} links to {link}"


def test_every_command_in_the_manual_has_only_flags_that_exist():
    commands = re.findall(
        r"^fairfolio ((?:data )?\w+)((?:.*\\\n)*[^#\n]*)",
        "\n".join(map(text_of, PAGES)),
        re.MULTILINE,
    )
    root = typer.main.get_command(app)
    for words, arguments in commands:
        command = root
        for word in words.split():
            command = getattr(command, "commands", {}).get(word)
        known = {flag for each in getattr(command, "params", ()) for flag in each.opts}
        assert set(re.findall(r" (--[\w-]+)", arguments)) <= known or command is None, arguments


def test_every_strategy_key_is_described():
    page = text_of(ROOT / "docs" / "strategies.md")
    assert [key for key in Strategy.model_fields if f"`{key}`" not in page] == []
