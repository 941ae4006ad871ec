import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio import InputError
from fairfolio.storage.folders import atomic_file, atomic_folder, plain_text, spreadsheet_text
from fairfolio.storage.ownership import RECORD


@given(st.text(alphabet="=+-@'\t aB1"))
def test_spreadsheet_text_is_never_a_formula_and_reads_back(text):
    cell = spreadsheet_text(text)
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert plain_text(cell) == text


def write_and_fail(manager):
    with manager as scratch:
        (scratch / "half.csv" if scratch.is_dir() else scratch).write_text("half")
        raise KeyError


def test_a_failure_leaves_no_folder_and_keeps_an_old_file(tmp_path):
    (tmp_path / "old.csv").write_text("old")
    for manager in (atomic_folder(tmp_path / "a" / "b"), atomic_file(tmp_path / "old.csv")):
        with pytest.raises(KeyError):
            write_and_fail(manager)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.csv", "old")]


def test_writing_into_a_folder_keeps_the_users_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with atomic_folder(tmp_path) as scratch:
        (scratch / "values.csv").write_text("new")
    assert sorted(path.name for path in tmp_path.iterdir()) == [RECORD, "notes.txt", "values.csv"]


def test_a_file_in_the_folders_place_is_refused(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match="is a file"), atomic_folder(tmp_path / "taken" / "out"):
        pass
