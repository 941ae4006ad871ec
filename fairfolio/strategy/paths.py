"""The files that a strategy names."""

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from fairfolio.data.french import FRENCH
from fairfolio.strategy.fields import FrozenTable
from fairfolio.strategy.holdings import PROPORTIONAL
from fairfolio.strategy.references import FileItem, as_reference, is_table_file

BUILT_IN_MEMBERSHIP = "sp500"

Settings = TypeVar("Settings", bound=BaseModel)

_NOT_PATHS = (("membership", BUILT_IN_MEMBERSHIP), ("cash_rate", FRENCH))
_ALWAYS_PATHS = ("prices", "sectors", "membership", "signal", "assets", "cash_rate")
_SOMETIMES_PATHS = ("risk_on", "risk_off", "definitions")


def with_paths(strategy: Settings, change: Callable[[str, str], str]) -> Settings:
    """Return a copy in which ``change(key, path)`` takes the place of each path."""
    fields = dict(strategy)

    def changed(key: str, value: Any) -> Any:
        if isinstance(value, FileItem):
            return replace(value, file=change(key, value.file))
        if isinstance(value, tuple):
            return tuple(changed(key, each) for each in value)
        if isinstance(value, FrozenTable):
            return FrozenTable({name: changed(key, each) for name, each in value.items()})
        if not isinstance(value, str) or (key, value) in _NOT_PATHS:
            return value
        if key in _SOMETIMES_PATHS and value.startswith(PROPORTIONAL):
            file = value.removeprefix(PROPORTIONAL)
            item = as_reference(file)
            return f"{PROPORTIONAL}{changed(key, item) if item else change(key, file)}"
        may_be_tickers = key in _SOMETIMES_PATHS or (key, fields["source"]) == ("assets", "yahoo")
        return value if may_be_tickers and not is_table_file(value) else change(key, value)

    keys = (*_ALWAYS_PATHS, *_SOMETIMES_PATHS)
    return strategy.model_copy(update={key: changed(key, fields[key]) for key in keys})


def data_paths(strategy: BaseModel) -> list[str]:
    """Return the paths of the files that the strategy names."""
    paths: list[str] = []

    def note(key: str, path: str) -> str:
        paths.append(path)
        return path

    with_paths(strategy, note)
    return list(dict.fromkeys(paths))


def with_paths_from(strategy: Settings, folder: Path) -> Settings:
    """Return a copy whose relative paths are made absolute, starting from ``folder``."""
    return with_paths(
        strategy,
        lambda key, path: os.path.abspath(folder / os.path.expanduser(path)),  # noqa: PTH100, PTH111
    )


def beside_its_data(strategy: Settings) -> Settings:
    """Return the strategy as it reads when its file and its data are in one folder."""
    names = {path: Path(path).name or Path(path).resolve().name for path in data_paths(strategy)}
    files = Counter(name for name, _ in {(name, Path(at).resolve()) for at, name in names.items()})
    # Two files of one name cannot share a folder.
    return with_paths(
        strategy,
        lambda key, path: names[path] if files[names[path]] == 1 else f"{key}/{names[path]}",
    )
