"""What the graphs say about the sectors: who fits them, and how closely they hold together."""

from fairfolio.sectors.engine import sector_study
from fairfolio.sectors.result import SectorStudy

__all__ = ["SectorStudy", "sector_study"]
