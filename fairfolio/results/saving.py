"""The file that holds a whole result: a zip, or one JSON object if its name ends in ``.json``."""

import base64
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fairfolio.storage import archive

# Formats 1 and 2 had a layout for backtests and another for searches. Each kind upgrades its own.
FORMAT = 3
# The saved result inside an output folder.
RESULT_FILE = "result.zip"

_DESCRIPTION = "result.json"
_OLDER_DESCRIPTION = "backtest-result.json"

Read = Callable[[str], bytes]


def write_saved(
    path: str | os.PathLike[str], description: Mapping[str, Any], members: Mapping[str, bytes]
) -> None:
    """Write a description, which has a ``kind``, and its binary members."""
    description = {**description, "format": FORMAT}
    if is_json(path):
        texts = {name: base64.b64encode(data).decode() for name, data in members.items()}
        archive.write_json(path, description | {"members": texts})
    else:
        archive.write_archive(path, _DESCRIPTION, description, members.items())


@contextmanager
def read_saved(path: str | os.PathLike[str], noun: str) -> Iterator[tuple[dict[str, Any], Read]]:
    """Yield a saved description of any format, and a function that returns a member by name.

    ``noun`` says what the file should hold. An error in the block means that it is damaged.
    """
    if archive.is_zip(path):
        names = (_DESCRIPTION, _OLDER_DESCRIPTION)
        with archive.read_archive(path, names, noun, FORMAT) as (description, read):
            yield {"kind": "backtest"} | description, read
    else:
        with archive.read_json(path, noun, FORMAT, checksum_since=2) as description:
            yield description, lambda name: base64.b64decode(description["members"][name])


def is_json(path: str | os.PathLike[str]) -> bool:
    """Tell whether a result is saved under this name as JSON."""
    return Path(path).suffix.lower() == ".json"
