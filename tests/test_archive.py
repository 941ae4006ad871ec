import json
import random
import tracemalloc
import zipfile
from contextlib import suppress

import pytest

from fairfolio import InputError
from fairfolio.storage import archive
from fairfolio.storage.archive import (
    archive_bytes,
    read_archive,
    read_json,
    write_archive,
    write_json,
)

DESCRIPTION = {"format": 2, "values": [1.25, -3e-7, float("inf")], "by_day": {"b": 1, "a": "é"}}
MEMBERS = [("a", b"12345678"), ("b", b"87654321"), ("c", b"")]


def load_zip(source):
    with read_archive(source, "about.json", "thing", 2) as (description, read):
        return description, [(name, read(name)) for name, _ in MEMBERS]


def load_json(path):
    with read_json(path, "thing", 2, checksum_since=2) as description:
        return description


def one_byte_damage(data):
    """Yield the data with each byte dropped, with each bit flipped, and with a random byte."""
    draw = random.Random(0)
    for at, byte in enumerate(data):
        yield data[:at] + data[at + 1 :]
        for other in [byte ^ 1 << bit for bit in range(8)] + [draw.randrange(256)]:
            yield data[:at] + bytes([other]) + data[at + 1 :]


def test_no_damage_of_one_byte_loads_a_zip_as_other_numbers(tmp_path):
    write_archive(tmp_path / "saved", "about.json", DESCRIPTION, iter(MEMBERS))
    assert load_zip(tmp_path / "saved") == (DESCRIPTION, MEMBERS)
    for damaged in one_byte_damage((tmp_path / "saved").read_bytes()):
        with suppress(InputError):
            assert load_zip(damaged) == (DESCRIPTION, MEMBERS)


def test_no_damage_of_one_byte_loads_json_as_other_numbers(tmp_path):
    path = tmp_path / "saved"
    write_json(path, DESCRIPTION)
    assert load_json(path) == DESCRIPTION
    for damaged in one_byte_damage(path.read_bytes()):
        path.write_bytes(damaged)
        with suppress(InputError):
            assert load_json(path) == DESCRIPTION


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ('{"format": 2}', "damaged"),
        ('{"format": 1, "checksum": "0"}', "damaged"),
        ('{"format": true}', "damaged"),
        pytest.param("[" * 200_000, "damaged", id="deep"),
        ('{"format": 3}', "format 3.*Upgrade"),
    ],
)
def test_json_that_cannot_be_trusted_is_refused(tmp_path, text, problem):
    (tmp_path / "saved").write_text(text)
    with pytest.raises(InputError, match=problem):
        load_json(tmp_path / "saved")


def test_an_old_format_needs_no_checksum_and_an_error_in_the_block_is_damage(tmp_path):
    path = tmp_path / "saved"
    path.write_text(json.dumps({"format": 1}))
    assert load_json(path) == {"format": 1}
    with pytest.raises(InputError, match="not a saved thing"), read_json(path, "thing", 2, 2) as it:
        it["format"] / 0


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
@pytest.mark.parametrize("declared", [None, 10])
def test_a_zip_bomb_is_refused_without_being_unpacked(tmp_path, monkeypatch, method, declared):
    monkeypatch.setattr(archive, "_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "bomb", "w", method) as file:
        file.writestr("about.json", b" " * 5_000_000)
        if declared:
            file.getinfo("about.json").file_size = declared
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="damaged"):
            load_zip(tmp_path / "bomb")
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()


def test_our_own_file_is_never_taken_for_a_bomb(monkeypatch):
    monkeypatch.setattr(archive, "_UNPACKED_BYTES", 1000)
    description = {"format": 1, "weights": [0.0] * 500_000}
    assert load_zip(archive_bytes("about.json", description, MEMBERS))[0] == description
