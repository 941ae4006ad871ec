"""Files that earlier releases wrote. Add one for each new format, and never write one again."""

import shutil
from pathlib import Path

from fairfolio.data.yahoo.cache import PriceCache


def test_format_1_is_found_and_opens(tmp_path, monkeypatch):
    monkeypatch.setenv("FAIRFOLIO_CACHE", str(tmp_path))
    (tmp_path / "yahoo").mkdir(exist_ok=True)
    # The name is part of the format: under another, a user's cache would seem empty.
    stored = tmp_path / "yahoo" / "132619b9250e9d62a25dd58d.parquet"
    shutil.copy(Path(__file__).parent / "released" / "format-1.parquet", stored)

    entry = PriceCache().read("MADE-UP")
    assert entry.closes.tolist() == [10.5, 11.25, 10.75]
    assert list(entry.closes.index.strftime("%m-%d")) == ["03-15", "03-16", "03-18"]
    assert str(entry.span) == "from 2021-03-12 to 2021-03-19"
    assert (entry.reason, entry.sector) == ("", "Technology")
