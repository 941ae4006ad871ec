"""How a strategy refers to what it cannot hold as a number or a word."""

import os
import sys
import types
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from fairfolio.data.readers.dated import TABLE_SUFFIXES
from fairfolio.errors import InputError
from fairfolio.methods.custom import default_label
from fairfolio.strategy.fields import suggestion


@dataclass(frozen=True)
class PythonObject:
    """A function, a table or an estimator that was passed from Python.

    A file keeps only its name, so ``value`` is None in a strategy that was read back.
    """

    name: str
    value: Any = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, value: Any) -> "PythonObject":
        """Wrap a value. A table is copied, so that a later edit does not change the strategy."""
        kept = value.copy() if isinstance(value, pd.Series | pd.DataFrame | dict) else value
        return cls(default_label(value) or type(value).__name__, kept)

    def get(self, key: str) -> Any:
        """Return the value, or say that ``key`` has to be passed again."""
        if self.value is None:
            raise InputError(
                f"{key} was passed from Python ({self.name}), and a file keeps only its name. "
                "Pass it again."
            )
        return self.value


@dataclass(frozen=True)
class FileItem:
    """A name in a Python file, or a column of a dated table. It is written ``FILE:NAME``.

    Code runs only if it is ``trusted``, which means that the user named it in this very call.
    """

    file: str
    name: str
    trusted: bool = field(default=False, compare=False, repr=False)

    @property
    def is_code(self) -> bool:
        """Whether the file is Python."""
        return self.file.lower().endswith(".py")

    def __str__(self) -> str:
        return f"{self.file}:{self.name}"


def is_table_file(text: str) -> bool:
    """Tell the path of a table from a ticker or a name, by its ending."""
    return text.lower().endswith(tuple(TABLE_SUFFIXES))


def as_reference(given: Any) -> PythonObject | FileItem | None:
    """Read ``FILE:NAME`` or what `stored` wrote. Return None for anything else."""
    if isinstance(given, PythonObject | FileItem):
        return given
    if isinstance(given, str):
        file, _, name = given.rpartition(":")
        if name and (file.lower().endswith(".py") or is_table_file(file)):
            return FileItem(file.strip(), name.strip(), trusted=True)
        if given.lower().endswith(".py"):
            raise InputError(f"Name what to use from {given}, as in {given}:my_function.")
    if isinstance(given, Mapping) and all(isinstance(text, str) for text in given.values()):
        if set(given) == {"python"}:
            return PythonObject(given["python"])
        if set(given) == {"file", "name"}:
            return FileItem(given["file"], given["name"])
    return None


def passed(setting: Any, key: str) -> Any:
    """Return the table that a setting stands for, or else the setting itself."""
    return setting.get(key) if isinstance(setting, PythonObject) else setting


def stored(value: Any) -> Any:
    """Return a setting in the plain types that TOML and JSON hold."""
    if isinstance(value, PythonObject):
        return {"python": value.name}
    if isinstance(value, FileItem):
        return {"file": value.file, "name": value.name}
    if isinstance(value, Mapping):
        return {key: stored(each) for key, each in value.items()}
    return [stored(each) for each in value] if isinstance(value, tuple) else value


def run_python_file(path: str) -> dict[str, Any]:
    """Run a Python file and return the names that it defines.

    The source is compiled afresh, so an edit always counts. The module does not stay importable,
    so its functions reach the workers by value, and a worker needs no copy of the file.
    """
    try:
        source = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    module = types.ModuleType(f"fairfolio_user_{uuid.uuid4().hex}")
    module.__file__ = os.fspath(path)
    # A dataclass looks its module up while it is being defined.
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"Running {path} raised {type(error).__name__}: {error}") from error
    finally:
        del sys.modules[module.__name__]
    return vars(module)


def named_in(item: FileItem, content: Mapping[str, Any]) -> Any:
    """Return the item from the content of its file."""
    if item.name not in content:
        names = [str(name) for name in content if not str(name).startswith("_")]
        raise InputError(f"{item.file} has no {item.name!r}.{suggestion(item.name, names)}")
    return content[item.name]
