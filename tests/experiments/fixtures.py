"""Experiments and prices that are small enough for a test."""

from dataclasses import replace

import pytest

from fairfolio import simulate_market
from fairfolio.experiments import runner
from fairfolio.experiments.designs import DESIGNS

SECTORS = ["Communication Services", "Energy", "Materials", "Health Care", "Real Estate"]


@pytest.fixture
def small_designs(monkeypatch):
    """Keep the two ends of each quick sweep, on 20 nodes."""

    def shrunk(scenario):
        ends = scenario.quick[0], scenario.quick[-1]
        return replace(scenario, quick=tuple(replace(point, nodes=20) for point in ends))

    designs = {
        name: replace(design, scenarios=tuple(map(shrunk, design.scenarios)))
        for name, design in DESIGNS.items()
    }
    monkeypatch.setattr(runner, "DESIGNS", designs)


@pytest.fixture(scope="session")
def market_files(tmp_path_factory):
    """A price file and a sector file for the short period and the first year of the long one."""
    folder = tmp_path_factory.mktemp("market")
    market = simulate_market(days=460, start="2018-12-03", stocks_per_sector=2, sectors=SECTORS)
    market.prices.to_csv(folder / "prices.csv")
    market.sectors.rename("sector").rename_axis("ticker").to_csv(folder / "sectors.csv")
    return folder / "prices.csv", folder / "sectors.csv"
