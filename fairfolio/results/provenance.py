"""What a result was made from, so that it can be made again."""

import math
import platform
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache
from importlib.metadata import version
from typing import Any, Self

from fairfolio._version import __version__
from fairfolio.data import Market
from fairfolio.data.coverage import Coverage
from fairfolio.data.market import NO_SECTOR
from fairfolio.data.readings import Reading
from fairfolio.graphs import SOLVER_VERSION
from fairfolio.strategy import Strategy

SUMMARY_FORMAT = 1

_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "numba")
# Each look-up searches the installed packages.
_installed_version = cache(version)


@dataclass(frozen=True)
class DataSource:
    """The market of a run. ``hash`` is its `Market.fingerprint` up to the last valuation date.

    ``sectors_dated`` tells whether each decision used the sectors of its own date. ``inputs``
    say what was read from each input.
    """

    source: str
    simulated: bool
    hash: str
    stocks: int
    sectors: int
    sector_scheme: str
    sectors_dated: bool = False
    inputs: tuple[Reading, ...] = ()

    @property
    def sectors_sentence(self) -> str:
        """Whether the labels were dated, in words."""
        if not self.sectors:
            return "The stocks have no sectors, and this run needs none."
        if self.sectors_dated:
            return "The sectors are dated: each decision uses the labels in force on its date."
        if self.simulated:
            return "The sectors are not dated, and those of a simulated market never change."
        return (
            "The sectors are not dated: one label serves for all dates, which is a look-ahead for "
            "a stock that was reclassified."
        )

    @classmethod
    def of(cls, market: Market) -> Self:
        """Describe a market that is narrowed to the run's stocks and dates."""
        return cls(
            source=market.source,
            simulated=market.simulated,
            hash=market.fingerprint(),
            stocks=len(market.sectors),
            sectors=len(set(market.sectors) - {NO_SECTOR}),
            sector_scheme=market.sector_scheme,
            sectors_dated=market.sector_history is not None,
        )


def versions() -> dict[str, str]:
    """Return the versions of the software that decides a result."""
    return {
        "fairfolio": __version__,
        "solver": str(SOLVER_VERSION),
        "python": platform.python_version(),
        **{name: _installed_version(name) for name in _LIBRARIES},
    }


def provenance(
    strategy: Strategy, data: DataSource, coverage: Coverage, software: Mapping[str, str]
) -> dict[str, Any]:
    """Return the keys that say what a run was made from."""
    return {
        "strategy": strategy.to_dict(),
        "data": asdict(data) | {"inputs": [each.to_dict() for each in data.inputs]},
        "coverage": {"sentence": coverage.sentence, **asdict(coverage)},
        "versions": dict(software),
    }


def strict_json(content: Any) -> Any:
    """Return ``content`` with lists for tuples, and None for every number that is not finite."""
    if isinstance(content, dict):
        return {key: strict_json(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [strict_json(value) for value in content]
    if isinstance(content, float):
        return float(content) if math.isfinite(content) else None
    return content
