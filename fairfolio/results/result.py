"""The base of every result, which displays, exports and saves it."""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from fairfolio.data.coverage import Coverage
from fairfolio.errors import InputError
from fairfolio.results import codec
from fairfolio.results.export import write_table
from fairfolio.results.page import Page, wrapped
from fairfolio.results.provenance import SUMMARY_FORMAT, DataSource, provenance, strict_json
from fairfolio.results.saving import FORMAT, RESULT_FILE, Read, is_json, read_saved, write_saved
from fairfolio.rolling import GraphSequence
from fairfolio.storage.folders import atomic_folder
from fairfolio.strategy import Strategy

# An output folder keeps no more graphs than fit in this size. `Result.save` keeps them all.
GRAPH_BYTES_IN_A_FOLDER = 12 * 2**20


class Result(ABC):
    """What a run found, with the strategy and the data behind it.

    A kind of result is a dataclass that states its `tables`, its summary and its `page`.

    Attributes
    ----------
    strategy : Strategy
    data : DataSource
    coverage : Coverage
    warnings : tuple of str
    versions : mapping of str to str
        The software that made it.
    """

    # Its name in summaries and saved files, and what a message calls it.
    kind: ClassVar[str]
    noun: ClassVar[str]
    # The dataclasses of its own that a saved file holds.
    _records: ClassVar[tuple[type, ...]] = ()
    _summary_file: ClassVar[str] = "summary.json"
    # Files that only some runs write. One from an earlier run would no longer match the others.
    optional_files: ClassVar[tuple[str, ...]] = ()

    strategy: Strategy
    data: DataSource
    coverage: Coverage
    warnings: tuple[str, ...]
    versions: Mapping[str, str]

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Return each table that `export` writes, under the name of its CSV file."""

    @abstractmethod
    def page(self, verbose: bool = False) -> Page:
        """Return what a terminal and a notebook show. ``verbose`` adds every other table."""

    @abstractmethod
    def _summary(self) -> dict[str, Any]:
        """Return the keys of `summary` that are this kind's own."""

    @property
    def simulated(self) -> bool:
        """Whether the prices are made up."""
        return self.data.simulated

    def summary(self) -> dict[str, Any]:
        """Return what ``--json`` prints.

        Returns
        -------
        dict
            Plain types, with None for a number that is not finite.
        """
        return strict_json(
            {
                "format": SUMMARY_FORMAT,
                "kind": self.kind,
                "simulated": self.simulated,
                **self._summary(),
                "warnings": self.warnings,
                **provenance(self.strategy, self.data, self.coverage, self.versions),
            }
        )

    def next_steps(self) -> list[str]:
        """Return what a user of the command line might try after this run."""
        return []

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables, the summary, the notes and the saved result into a folder.

        It writes no page. To add one, or to replace that of an earlier run, call `write_report`.

        Parameters
        ----------
        folder : str or path
            `load_result` opens it again. A file that fairfolio did not write is never replaced.
        """
        self._export(folder, self.tables())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result, with all its graphs, to one file that `load_result` reads.

        Parameters
        ----------
        path : str or path
            A name that ends in ``.json`` gives a JSON file, and any other a zip.
        """
        self._save(path, self._content())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a result of this kind. The file holds data only, and no code is run.

        Parameters
        ----------
        path : str or path
            A file that `save` wrote.

        Returns
        -------
        Result
            An instance of this class.
        """
        result = read_result(path, [cls], cls.noun)
        assert isinstance(result, cls)
        return result

    def __repr__(self) -> str:
        return self.page().text()

    def _repr_html_(self) -> str:
        return self.page().html()

    def _texts(self) -> dict[str, str]:
        """Return the text files of an output folder, by name."""
        notes = [wrapped(line) for line in self._file_notes()]
        return {"NOTES.txt": "\n\n".join([*notes, self.page(verbose=True).text()]) + "\n"}

    def _file_notes(self) -> list[str]:
        """Return what the CSV files cannot say of themselves."""
        return []

    def _content(self) -> dict[str, Any]:
        """Return the arguments that build this result again."""
        return {one.name: getattr(self, one.name) for one in fields(self)}  # type: ignore[arg-type]

    @classmethod
    def _upgraded(cls, description: dict[str, Any], read: Read) -> dict[str, Any]:
        """Return `_content` from a saved file of an older format."""
        raise ValueError("this kind of result has no older format")

    def _save(self, path: str | os.PathLike[str], content: Mapping[str, Any]) -> None:
        stored, members = codec.encode(content, self._records)
        opening = self.summary() if is_json(path) else {"kind": self.kind}
        write_saved(path, opening | {"result": stored}, members)

    def _export(self, folder: str | os.PathLike[str], tables: Mapping[str, pd.DataFrame]) -> None:
        summary = json.dumps(self.summary(), indent=2, allow_nan=False) + "\n"
        with atomic_folder(folder, replaces=self.optional_files, kind=self.kind) as scratch:
            for name, table in tables.items():
                write_table(table, scratch / f"{name}.csv")
            for name, text in {self._summary_file: summary, **self._texts()}.items():
                (scratch / name).write_text(text, encoding="utf-8", errors="backslashreplace")
            self._save(scratch / RESULT_FILE, _with_fewer_graphs(self._content()))


def read_result(path: str | os.PathLike[str], kinds: Iterable[type[Result]], noun: str) -> Result:
    """Read a saved file that holds one of these kinds of result, which ``noun`` describes."""
    with read_saved(path, noun) as (description, read):
        found = description["kind"]
        if kind := next((kind for kind in kinds if kind.kind == found), None):
            if description["format"] < FORMAT:
                return kind(**kind._upgraded(description, read))
            return kind(**codec.decode(description["result"], read, kind._records))
    raise InputError(
        f"{Path(path)} holds a result of the kind {found!r}, and is not a saved {noun}. "
        "Open it with fairfolio.load_result."
    )


def _with_fewer_graphs(content: dict[str, Any]) -> dict[str, Any]:
    graphs = content.get("graphs")
    if isinstance(graphs, GraphSequence):
        return content | {"graphs": graphs.thinned(GRAPH_BYTES_IN_A_FOLDER)}
    if not graphs:
        return content
    share = GRAPH_BYTES_IN_A_FOLDER // len(graphs)
    return content | {"graphs": {name: each.thinned(share) for name, each in graphs.items()}}
