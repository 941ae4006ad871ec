"""Finding and reading strategy files."""

import os
import re
import tomllib
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from fairfolio.data.readers.encodings import read_text
from fairfolio.errors import FairfolioWarning, InputError
from fairfolio.paths import bundled
from fairfolio.phrases import option
from fairfolio.strategy.fields import FrozenTable, suggestion
from fairfolio.strategy.paths import with_paths_from
from fairfolio.strategy.references import FileItem
from fairfolio.strategy.strategy import Strategy

StrategyLike = Strategy | str | os.PathLike[str] | None

_MOST_CHARACTERS, _DEEPEST = 1_000_000, 16
# A string, a comment, or one mark of TOML's structure.
_TOKEN = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*|[\[\]{}.,=\n]",
    re.DOTALL,
)


def load_strategy(
    strategy: StrategyLike = None, *, allow_code: bool = False, **overrides: Any
) -> Strategy:
    """Return a strategy with some of its fields overridden.

    Parameters
    ----------
    strategy : Strategy, str, path or None
        A TOML file, or the name of a bundled strategy. None is ``demo``, or the plain defaults
        where ``overrides`` name other prices than the sample.
    allow_code : bool
        Whether the Python files that the strategy names may run. Loading never runs them.
    **overrides
        Fields of `Strategy`. Their paths start from the working directory, while paths in a file
        start from that file's folder.

    Returns
    -------
    Strategy
        The validated settings, ready for `backtest`, `tune` or `latest_signal`.

    Examples
    --------
    >>> load_strategy("paper-short", cost_bps=5).window
    30
    """
    if allow_code not in (True, False):
        raise InputError(f"allow_code must be True or False, not {allow_code!r}.")
    if strategy is None:
        own = Strategy(**overrides)
        if own.source != "sample":
            return with_trust(own, True) if allow_code else own
        strategy = _read(bundled("strategies") / "demo.toml")
    if not isinstance(strategy, Strategy | str | os.PathLike):
        raise InputError(
            f"The strategy is a {type(strategy).__name__}, but it should be a name, a TOML file "
            "or a Strategy. Pass a market as market=..., a table as prices=..., and settings as "
            "keywords."
        )
    base = strategy if isinstance(strategy, Strategy) else _read(_find(strategy))
    base = with_trust(base, True) if allow_code else base
    return base.replace(**overrides) if overrides else base


def with_trust(strategy: Strategy, trusted: bool) -> Strategy:
    """Return a copy in which the Python files that it names may run, or may not."""

    def marked(value: Any) -> Any:
        return replace(value, trusted=trusted) if isinstance(value, FileItem) else value

    own = FrozenTable({label: marked(each) for label, each in strategy.definitions.items()})
    weights = {key: marked(getattr(strategy, key)) for key in ("risk_on", "risk_off")}
    return strategy.model_copy(update={"definitions": own, **weights})


def _find(name: str | os.PathLike[str]) -> Path:
    shipped = {path.stem: path for path in sorted(bundled("strategies").glob("*.toml"))}
    # A bare bundled name means the same in every folder; ./demo is the user's own file.
    if isinstance(name, str) and name in shipped:
        return shipped[name]
    path = os.path.expanduser(name)  # noqa: PTH111
    for candidate in (path, f"{path}.toml"):
        if os.path.isfile(candidate):  # noqa: PTH113
            return Path(candidate)
    raise InputError(
        f"No strategy file {os.fspath(name)!r}.{suggestion(Path(name).stem, shipped)}\n"
        f"Give a TOML file, or one of {', '.join(shipped)}."
    )


def _read(path: Path) -> Strategy:
    if path.suffix.lower() in (".csv", ".tsv", ".gz", ".parquet", ".xlsx"):
        raise InputError(
            f"{path} is not a strategy file. To use its prices, pass {option('prices', path)}."
        )
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty. Write settings in it, such as window = 60.")
    _warn_of_a_code_page(path)
    try:
        fields = Strategy.known_keys(_parsed(text))
        strategy = Strategy(**{"name": path.stem, **fields})
        return with_trust(with_paths_from(strategy, path.parent), False)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.\n{_advice(text, error)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _warn_of_a_code_page(path: Path) -> None:
    content = path.read_bytes()
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        if b"\0" not in content:  # UTF-16 and UTF-32 need no guess
            warnings.warn(
                f"{path} is not UTF-8, so its code page was guessed. If a name or a path comes "
                "out wrong, save the file as UTF-8.",
                FairfolioWarning,
                stacklevel=4,
            )


def _parsed(text: str) -> dict[str, Any]:
    _check_size(text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Text copied from a web page has no-break spaces, which TOML allows only inside quotes.
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))


def _check_size(text: str) -> None:
    """Refuse what the TOML parser would spend gigabytes, minutes or its whole stack on."""
    if len(text) > _MOST_CHARACTERS:
        raise InputError(
            f"The limit for a strategy is {_MOST_CHARACTERS:,} characters. Move long tables of "
            "weights or signals into files of their own."
        )
    depth = dots = 0
    for token in _TOKEN.finditer(text):
        mark = token[0][0]
        depth = max(depth + (mark in "[{") - (mark in "]}"), 0)
        dots = dots + (mark == ".") if mark in ".\"'" else 0
        if max(depth, dots) > _DEEPEST:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(
                f"Line {line} nests keys or lists more than {_DEEPEST} deep, which is the limit. "
                "Write each setting as key = value."
            )


def _advice(text: str, error: tomllib.TOMLDecodeError) -> str:
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    if "\\" in line:
        return "Write a Windows path with / or inside single quotes."
    if re.search("[“”‘’„]", line):
        return 'Replace the curly quotes by straight ones (").'
    return (
        'Write each line as key = value, such as mu = 0.5, start = 2020-01-31 or only = ["Energy"].'
    )
