"""Figures as they were read, before they are laid out by date and stock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np


class Label(NamedTuple):
    """What a row or a column says of its stock. A listing is an exchange, a series or a class."""

    ticker: str
    ids: tuple[str, ...] = ()
    listings: tuple[str, ...] = ()

    @property
    def id(self) -> str:
        """The permanent identifier, or an empty string."""
        return "-".join(filter(None, self.ids)) if self.ids and self.ids[0] else ""

    def __str__(self) -> str:
        return self.ticker or self.id


class BadCell(NamedTuple):
    """A cell that cannot be read. ``owner`` is a position among its patch's labels."""

    owner: int
    day: date
    message: str


@dataclass(frozen=True)
class Patch:
    """Some figures of one role from one file.

    ``values[i, j]`` is the figure on ``days[i]`` of ``labels[owners[i, j]]``, where ``owners``
    is one row for a wide table and one column for a long one, and broadcasts. ``times`` holds
    the seconds since midnight, if the file has times of day.
    """

    source: str
    role: str
    days: np.ndarray
    labels: list[Label]
    owners: np.ndarray
    values: np.ndarray
    times: np.ndarray | None = None
    bad_cells: Sequence[BadCell] = ()

    def rows(self, kept: np.ndarray) -> "Patch":
        """Return the patch with only some of its rows."""
        if kept.all():
            return self
        return replace(
            self,
            days=self.days[kept],
            owners=self.owners[kept] if len(self.owners) > 1 else self.owners,
            values=self.values[kept],
            times=None if self.times is None else self.times[kept],
        )

    def without(self, labels: np.ndarray) -> "Patch":
        """Return the patch without the figures of the labels that a mask marks."""
        if not labels.any():
            return self
        values = np.where(labels[self.owners], np.nan, self.values)
        bad_cells = [cell for cell in self.bad_cells if not labels[cell.owner]]
        return replace(self, values=values, bad_cells=bad_cells)

    def filled(self) -> np.ndarray:
        """Tell which labels have a figure."""
        present, found = ~np.isnan(self.values), np.zeros(len(self.labels), dtype=bool)
        if len(self.owners) == 1:
            found[self.owners[0, present.any(axis=0)]] = True
        else:
            found[self.owners[present]] = True
        return found

    def entries(self, mask: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the row, owner and value of each figure, or of those that a mask marks."""
        mask = ~np.isnan(self.values) if mask is None else mask
        owners = np.broadcast_to(self.owners, mask.shape)
        return np.nonzero(mask)[0], owners[mask], self.values[mask]
