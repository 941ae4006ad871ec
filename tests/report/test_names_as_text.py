"""Names that hold HTML, dollar signs or a formula, from the user's files to every output."""

import csv
import json
import tomllib

import networkx as nx
import pandas as pd
import pytest
import tomli_w
from matplotlib.figure import Figure
from matplotlib.text import Text

import fairfolio
from fairfolio.cli import main
from fairfolio.storage.folders import plain_text
from tests.report.pages import Page

# "$^$" is not valid mathtext, so a figure that tried to typeset it would fail.
SECTORS = ["<b>Oil</b> & $^$", '=SUM(1,"2")', "_半導体 {{ 7*7 }}"]
TICKERS = ["<I>A</I>", "$^$", "=1+1", "@B1", "+C", "-D", "A&AMP;B", 'Q"R', "$X$"]
NAME = "=2+2 </title><b>$^$</b> {{ 7*7 }}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    made = fairfolio.simulate_market(days=240, stocks_per_sector=3, sectors=3)
    prices = made.prices.ffill().bfill().set_axis(TICKERS, axis="columns")
    # Gaps put these names into the warnings.
    prices.iloc[60:70, [0, 8]] = None
    prices.to_csv(folder / "prices.csv")
    sectors = pd.DataFrame({"ticker": TICKERS, "sector": sorted(SECTORS * 3)})
    sectors.to_csv(folder / "sectors.csv", index=False)
    strategy = {"name": NAME, "description": "<u>$a$</u>", "window": 30, "step": 10}
    strategy |= {"prices": "prices.csv", "sectors": "sectors.csv", "methods": ["st"]}
    strategy |= {"only": SECTORS, "search": {"threshold": ["quantile:0.2", 0.3]}}
    (folder / "s.toml").write_text(tomli_w.dumps(strategy), encoding="utf-8")
    for command in ("backtest", "tune", "graphs"):
        arguments = [command, str(folder / "s.toml"), "--jobs", "1", "--out", str(folder / command)]
        assert main(arguments) == 0
    return folder


@pytest.mark.parametrize("command", ["backtest", "tune"])
def test_in_the_page_and_its_files(folder, command):
    page = Page.of(folder / command / "report.html")
    assert page.text.count(NAME) >= 3
    assert "<I>A</I>" in page.text
    assert not {"b", "u", "img"} & set(page.tags)
    assert tomllib.loads(page.code[-1])["only"] == SECTORS
    assert json.loads((folder / command / "summary.json").read_text())["strategy"]["name"] == NAME


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("name", ["plot_graph", "plot_sector_shares", "plot_sector_weights"])
def test_on_the_users_own_axes(folder, name):
    graphs = fairfolio.backtest(folder / "s.toml", jobs=1).graphs["st"]
    ax = getattr(fairfolio.report, name)(graphs, Figure().subplots())
    ax.figure.draw_without_rendering()
    names = [text for text in ax.figure.findobj(Text) if "$^$" in text.get_text()]
    assert names
    assert not any(text.get_parse_math() for text in names)


def test_no_exported_cell_is_a_formula(folder):
    cells = set()
    for path in folder.glob("*/*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            cells.update(cell for row in csv.reader(file) for cell in row)
    texts = pd.Series(list(cells))
    texts = texts[pd.to_numeric(texts, errors="coerce").isna()]
    assert [text for text in texts if text.startswith(("=", "+", "-", "@"))] == []
    assert {*TICKERS, *SECTORS} <= set(map(plain_text, texts))


def test_in_graphml(folder):
    graph = nx.read_graphml(min((folder / "graphs").rglob("*.graphml")))
    assert dict(graph.nodes(data="sector")) == dict(zip(TICKERS, sorted(SECTORS * 3), strict=True))


@pytest.fixture(scope="module")
def displays(folder):
    result = fairfolio.backtest(folder / "s.toml", jobs=1)
    shown = {
        "backtest": result,
        "graphs": result.graphs["st"],
        "tuning": fairfolio.tune(folder / "s.toml", jobs=1),
        "signal": fairfolio.latest_signal(folder / "s.toml", jobs=1),
    }
    return {name: each._repr_html_() for name, each in shown.items()}


def test_html_in_notebook_displays(displays):
    for name, html in displays.items():
        page = Page(html)
        assert ("<I>A</I>" if name == "graphs" else NAME) in page.text
        assert not {"b", "i", "u"} & set(page.tags), name


@pytest.mark.parametrize("name", ["backtest", "tuning", "signal", "graphs"])
def test_dollar_signs_in_notebook_displays(displays, name):
    # Jupyter typesets whatever lies between two dollar signs, unless it is told not to.
    assert displays[name].count("$") >= 2
    assert "tex2jax_ignore" in displays[name]
