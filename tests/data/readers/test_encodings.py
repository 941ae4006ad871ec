import pytest

from fairfolio import InputError
from fairfolio.data.readers.encodings import read_text

TEXT = 'name = "Société Générale"\nwindow = 157\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_usual_encodings_need_no_option(tmp_path, encoding, line_end):
    (tmp_path / "file").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "file") == TEXT


def test_a_named_encoding_is_used_or_refused(tmp_path):
    path = tmp_path / "file"
    path.write_bytes("Энергетика".encode("cp1251"))
    assert read_text(path, "cp1251") == "Энергетика"
    for encoding, message in [("utf-8", "not utf-8 text"), ("x", "Unknown"), ("hex", "Unknown")]:
        with pytest.raises(InputError, match=message):
            read_text(path, encoding)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml"):
        read_text(tmp_path / "absent.toml")
