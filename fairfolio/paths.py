"""Where fairfolio finds its own files and keeps its caches."""

import os
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parent


def bundled(folder: str) -> Path:
    """Return ``data`` or ``strategies``: inside the package in a wheel, beside it in a checkout."""
    installed = _PACKAGE / "_bundled" / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder


def cache_root() -> Path:
    """Return the cache folder: ``$FAIRFOLIO_CACHE``, or the platform's usual place."""
    chosen = os.environ.get("FAIRFOLIO_CACHE")
    return Path(chosen).expanduser() if chosen else user_cache_path("fairfolio")
