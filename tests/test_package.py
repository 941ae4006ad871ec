"""The built package works away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import fairfolio

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Build the source archive, and the wheel from it, so that one test covers both."""
    folder = tmp_path_factory.mktemp("dist")
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_carries_its_files_and_writes_a_report_elsewhere(wheel, tmp_path):
    site = tmp_path / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    assert (site / "fairfolio" / "py.typed").exists()
    for folder in ("data", "strategies"):
        carried = site / "fairfolio" / "_bundled" / folder
        assert {path.name for path in carried.iterdir()} == {
            path.name for path in (ROOT / folder).iterdir()
        }

    program = "import fairfolio.cli as cli; print(cli.__file__); raise SystemExit(cli.main())"
    arguments = ["backtest", "--method", "corr", "--threshold", "0.2", "--out", "run"]
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site))
    assert "simulated" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_every_public_name_resolves():
    assert all(getattr(fairfolio, name) for name in fairfolio.__all__)
    assert callable(fairfolio.backtest)
    with pytest.raises(AttributeError, match="no attribute 'missing'"):
        _ = fairfolio.missing
