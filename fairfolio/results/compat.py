"""The released names that backtests and searches share. fairfolio itself does not use them."""

import warnings

from fairfolio.errors import FairfolioWarning
from fairfolio.evidence import BlendedRun
from fairfolio.results.judged import JudgedResult


class ReleasedNames(JudgedResult):
    """The names under which a result gives its first phase alone."""

    @property
    def blends(self) -> dict[str, BlendedRun]:
        """Each curve as `portfolio` returns it."""
        return {name: BlendedRun.viewing(run) for name, run in self._runs.items()}

    def _warn_of_first_phase(self, name: str, instead: str) -> None:
        if (phases := len(self.portfolio().phases)) > 1:
            warnings.warn(
                f"{name} gives the first of {phases} phases, but the verdict rests on their blend. "
                f"Use {instead} for that.",
                FairfolioWarning,
                stacklevel=3,
            )
