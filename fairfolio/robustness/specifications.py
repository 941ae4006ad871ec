"""The specifications of a study: each choice of sectors, with each combination of settings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fairfolio.arguments import check_count
from fairfolio.errors import InputError
from fairfolio.phrases import option
from fairfolio.tuning.grid import Axis, Grid, Settings, drawn_indices, label

MAX_SPECIFICATIONS = 2000
USUAL_SUBSETS = 3


@dataclass(frozen=True)
class Specification:
    """One method on one choice of sectors, with the listed settings that the method uses."""

    method: str
    sectors: tuple[str, ...]
    settings: Settings

    @property
    def label(self) -> str:
        """Its name in a message, such as ``corr on Energy+Utilities, window=63 walk-forward``."""
        return f"{self.method} on {'+'.join(self.sectors)}, {label(self.settings)}"


def subset_size(subsets: int | None, sectors: Sequence[str]) -> int:
    """Return how many sectors each choice has."""
    if not sectors:
        raise InputError(f"A robustness study needs sectors. Give them with {option('sectors')}.")
    if subsets is None:
        return min(max(min(USUAL_SUBSETS, len(sectors) - 1), 2), len(sectors))
    if (size := check_count(subsets, "subsets")) > len(sectors):
        raise InputError(
            f"subsets is {size}, but there are only {len(sectors)} sectors to choose from."
        )
    return size


def specifications(
    grid: Grid, sectors: Sequence[str], size: int, samples: int | None
) -> tuple[list[Specification], int]:
    """Return every method under all the specifications, or a sample, and how many there are in all.

    A method runs once where two specifications differ only in settings that it does not use.
    """
    axes = grid.all_axes
    choices, combinations = math.comb(len(sectors), size), math.prod(map(len, axes))
    total = choices * combinations
    count = total if samples is None else min(total, check_count(samples, "samples"))
    if count > MAX_SPECIFICATIONS:
        raise InputError(
            f"That makes {count:,} specifications, and a study takes at most "
            f"{MAX_SPECIFICATIONS:,}. List fewer values, or draw a smaller sample with "
            f"{option('samples')}."
        )
    found: dict[str, dict[str, Specification]] = {method: {} for method in grid.axes}
    for index in drawn_indices(total, count, grid.base.seed):
        choice, rest = divmod(index, combinations)
        chosen = tuple(_combination(sectors, size, choice))
        picked: list[tuple[Axis, Settings]] = []
        for axis in reversed(axes):
            rest, place = divmod(rest, len(axis))
            picked.insert(0, (axis, axis[place]))
        for method, used in grid.axes.items():
            settings = {key: x for axis, one in picked if axis in used for key, x in one.items()}
            found[method].setdefault(
                f"{choice} {settings}", Specification(method, chosen, settings)
            )
    return [each for own in found.values() for each in own.values()], total


def _combination(items: Sequence[str], size: int, index: int) -> Iterator[str]:
    """Yield one combination by its place in the usual order, without listing the others."""
    for place, item in enumerate(items):
        if size == 0:
            return
        with_item = math.comb(len(items) - place - 1, size - 1)
        if index < with_item:
            size -= 1
            yield item
        else:
            index -= with_item
