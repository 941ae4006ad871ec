"""Small tables whose columns are found by name: sectors and index membership."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd

from fairfolio.data.files.cells import cell_text
from fairfolio.data.files.conventions import Conventions, NoTableError
from fairfolio.data.files.meanings import IDENTIFIER, find, find_ticker
from fairfolio.data.files.sheets import Body, FrameSheet, Sheet
from fairfolio.data.files.sources import files_in
from fairfolio.errors import InputError

# Finds the first row of data and the position of each wanted column, or returns None.
Recognise = Callable[[list[list[str]]], tuple[int, Mapping[str, int]] | None]


@dataclass(frozen=True)
class Table:
    """The wanted columns as text, on an index of row numbers."""

    name: str
    cells: pd.DataFrame
    guessed_encoding: str | None

    def place(self, position: int) -> str:
        return f"{self.name}, row {self.cells.index[position]}"


def read_table(
    source: object, kind: str, needs: str, recognise: Recognise, conventions: Conventions
) -> Table:
    """Return the first table in a file or DataFrame that ``recognise`` accepts."""
    if isinstance(source, pd.DataFrame):
        name = f"the {kind} table"
        return _first([FrameSheet.from_frame(name, name, source)], name, needs, recognise)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"The {kind} table must be a path, DataFrame, Series or mapping, "
            f"not {type(source).__name__}."
        )
    with files_in(source) as files:
        if len(files) > 1:
            raise InputError(f"{source} holds several files. Name the one with the {kind} table.")
        return _first(files[0].sheets(conventions), files[0].name, needs, recognise)


def ticker_column(names: list[str]) -> int | None:
    """Return the column of tickers: by its name, or an unnamed first column as pandas writes."""
    if (named := find_ticker(names)) is not None:
        return named
    return 0 if names and not names[0] and any(names) else find(names, IDENTIFIER)


def _first(sheets: list[Sheet], name: str, needs: str, recognise: Recognise) -> Table:
    for sheet in sheets:
        if found := recognise(sheet.head):
            start, columns = found
            width = max(len(sheet.head[max(start - 1, 0)]), max(columns.values()) + 1)
            blocks = list(sheet.blocks(Body(start, width, list(columns.values()))))
            if not sum(map(len, blocks)):
                raise InputError(f"{sheet.name} has a header but no rows. Check the export.")
            cells = pd.concat(blocks)[list(columns.values())].set_axis(list(columns), axis=1)
            return Table(sheet.name, cells.astype(object).map(cell_text), sheet.guessed_encoding)
    raise NoTableError(f"{name}: found no header with {needs}. Add one, or rename the columns.")
