"""When a run may write its settings over a strategy file that the user has edited."""

import tomllib
from pathlib import Path
from typing import Any

from fairfolio.storage.ownership import Record

# The files in which a run writes down its own settings.
_NAMES = ("strategy.toml", "search.toml")


def began_as_ours(file: Path, record: Record) -> bool:
    """Return whether an earlier run wrote its settings to this file, even if it was then edited."""
    return file.name in _NAMES and not file.is_symlink() and record.lists(file.name)


def has_same_settings(file: Path, new: bytes) -> bool:
    """Return whether a strategy file can stand for the new one, and so may stay as it is."""
    settings = _settings(file.read_bytes()) if file.name in _NAMES else {}
    return bool(settings) and settings == _settings(new)


def loses_nothing(file: Path, new: bytes) -> bool:
    """Return whether ``new`` holds all that an edited strategy file says."""
    old = file.read_bytes()
    settings = _settings(old)
    return bool(settings) and settings.items() <= _settings(new).items() and b"#" not in old


def _settings(content: bytes) -> dict[str, Any]:
    try:
        return tomllib.loads(content.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        return {}
