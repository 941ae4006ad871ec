"""A page is made to be shared, so it names the user's files and none of their folders."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from fairfolio.results.result import Result
from fairfolio.strategy.paths import data_paths

AnyResult = TypeVar("AnyResult", bound=Result)


def without_folders(result: AnyResult) -> AnyResult:
    """Return the result with no folder in its data's source or in its warnings."""
    paths = [result.data.source, *data_paths(result.strategy)]
    return replace(  # type: ignore[type-var]
        result,
        data=replace(result.data, source=_shortened(result.data.source, paths)),
        warnings=tuple(_shortened(warning, paths) for warning in result.warnings),
    )


def _shortened(text: str, paths: Iterable[str]) -> str:
    folders = {Path(path).parent for path in paths if Path(path).is_absolute()}
    for folder in sorted(folders, key=lambda folder: -len(folder.parts)):
        if folder.name:
            text = text.replace(f"{folder}{os.sep}", "").replace(f"{folder.as_posix()}/", "")
    return text
