"""A century of industry returns and bill rates from Kenneth French's data library.

The files are Fama and French's copyright, so they are downloaded into the user's cache and never
shipped. Each update can revise the whole history, so they are fetched again only on request.
"""

import hashlib
import http.client
import io
import urllib.request
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from fairfolio._version import __version__
from fairfolio.data.market import Market
from fairfolio.data.readers.loading import load_market
from fairfolio.errors import FairfolioError
from fairfolio.paths import bundled, cache_root
from fairfolio.phrases import option
from fairfolio.storage.folders import atomic_file

FRENCH = "french"
LIBRARY = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp"
INDUSTRIES = "30_Industry_Portfolios_daily_CSV.zip"
FACTORS = "F-F_Research_Data_Factors_daily_CSV.zip"

CAVEAT = (
    "These are industries and not stocks. Nobody could have bought them in 1926, and trading cost "
    "more then. Their grouping into sectors is model-labelled."
)

_MOST_BYTES, _MOST_UNPACKED_BYTES = 50 * 2**20, 200 * 2**20
_SECONDS_TO_WAIT = 30


def french_market(prices: Any, sectors: Any, membership: Any, reading: Mapping[str, Any]) -> Market:
    """Return the value-weighted industries in six sectors, or the user's files in their place."""
    if prices is None:
        prices = french_file(INDUSTRIES)
        stated = {key: value for key, value in reading.items() if value is not None}
        reading = {"values": "percent-returns", "table": 1} | stated
    sectors = bundled("data") / "french_sectors.csv" if sectors is None else sectors
    market = load_market(prices, sectors, membership, strict=False, **reading)
    return replace(market, notes=(*market.notes, CAVEAT))


def french_file(name: str, refresh: bool = False) -> Path:
    """Return one of the library's files in the cache, which downloads it if it is not there.

    ``refresh`` downloads it anyway. A file that changed is kept beside the new one, under the
    start of its hash, so that an earlier result can be made again.
    """
    path = cache_root() / FRENCH / name
    if path.exists() and not refresh:
        return path
    content = _download(name)
    try:
        if path.exists() and (earlier := path.read_bytes()) != content:
            path.with_stem(f"{path.stem}-{hashlib.sha256(earlier).hexdigest()[:8]}").write_bytes(
                earlier
            )
        with atomic_file(path) as scratch:
            scratch.write_bytes(content)
    except OSError as error:
        raise FairfolioError(
            f"Cannot write to {path.parent}: {error.strerror or error}. Set FAIRFOLIO_CACHE to a "
            "folder that can be written."
        ) from error
    return path


def _download(name: str) -> bytes:
    request = urllib.request.Request(
        f"{LIBRARY}/{name}", headers={"User-Agent": f"fairfolio/{__version__}"}
    )
    try:
        with urllib.request.urlopen(request, timeout=_SECONDS_TO_WAIT) as reply:
            content: bytes = reply.read(_MOST_BYTES)
    except (OSError, http.client.HTTPException) as error:
        raise _failure(name, str(getattr(error, "reason", error))) from error
    if not _is_whole_zip(content):
        raise _failure(name, "the reply is not a whole zip file")
    return content


def _is_whole_zip(content: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            return 0 < size <= _MOST_UNPACKED_BYTES and archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        return False


def _failure(name: str, reason: str) -> FairfolioError:
    return FairfolioError(
        f"Cannot download {name}: {reason}. Try again later, or fetch the two files yourself.\n"
        f"Pass {LIBRARY}/{INDUSTRIES} as {option('prices')}, and {LIBRARY}/{FACTORS} as "
        f"{option('cash_rate')}."
    )
