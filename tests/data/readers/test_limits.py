"""Small files that would take gigabytes, read in a process whose memory is capped."""

import re
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from fairfolio.data import load_market
from fairfolio.strategy import load_strategy

_CAPPED = """
import re, resource, sys
from fairfolio import InputError
from fairfolio.data import load_market
from fairfolio.strategy import load_strategy
import python_calamine

size = int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
resource.setrlimit(resource.RLIMIT_AS, (size + 2**28, size + 2**28))
for path in sys.argv[1:]:
    try:
        load_strategy(path) if path.endswith(".toml") else load_market(path)
    except InputError as error:
        print(str(error).splitlines()[0])
"""
_ODS = (
    "<table:table><table:table-row table:number-rows-repeated='999999'/><table:table-row>"
    "<table:table-cell table:number-columns-repeated='99'/>"
    "<table:table-cell office:value-type='float' office:value='1'/></table:table-row></table:table>"
)
STRATEGIES = {
    "key": ".".join("a" * 30_000) + " = 1",
    "quoted": "[" + " . ".join(['"a"'] * 10_000) + "]",
    "lists": "only = " + "[" * 5000 + "]" * 5000,
    "tables": "x = " + "{a = " * 5000,
    "long": "#" * 2_000_000,
}


def workbook(path, change=lambda xml: xml, **cells):
    book = openpyxl.Workbook()
    for row in (["Date", "AAA"], ["2021-03-15", 1.5]):
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
        book.active[place].number_format = "0.0"
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, change(xml))
    return path


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_they_are_refused_in_256_megabytes(tmp_path):
    changes = [str, lambda xml: re.sub("<dimension[^>]*>", '<dimension ref="A1:B2"/>', xml)]
    paths = [workbook(tmp_path / f"{n}.xlsx", x, CV1000000=1) for n, x in enumerate(changes)]
    with zipfile.ZipFile(tmp_path / "2.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", _ODS)
    paths.append(tmp_path / "2.ods")
    for name, text in STRATEGIES.items():
        paths.append(tmp_path / f"{name}.toml")
        paths[-1].write_text(text)
    lines = subprocess.check_output([sys.executable, "-c", _CAPPED, *paths], text=True).splitlines()
    for path, line in zip(paths, lines, strict=True):
        assert line.startswith(str(path))
        assert "limit" in line
    assert all("row 1,000,000 and column 100" in line for line in lines[:3])


def test_far_formatting_and_a_near_remark_are_no_obstacle(tmp_path):
    path = workbook(tmp_path / "book.xlsx", CV1000000=None, E5000="checked")
    assert load_market(path, {"AAA": "Oil"}).prices["AAA"].tolist() == [1.5]


def test_dots_and_brackets_in_text_are_not_nesting(tmp_path):
    name = "[." * 40
    (tmp_path / "s.toml").write_text(f'# {name}\nname = "{name}"\n[search]\nmu = [0.5, 1.5]')
    assert load_strategy(tmp_path / "s.toml").name == name
