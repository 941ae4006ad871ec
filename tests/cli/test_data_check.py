import json

import pytest

from fairfolio.cli import main

FAULTY = "Date;AAA;[red]B\n01/03/2021;10,5;5\n02/03/2021;105;\n02/03/2021;105;\n03/03/2021;104;5\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "prices.csv").write_text(FAULTY + "03/03/2021;103;5\n")
    (tmp_path / "sectors.csv").write_text("ticker,sector\nAAA,Energy\n")
    (tmp_path / "members.csv").write_text("ticker,start,end\nAAA,2020-01-01,\nOLD,2020-01-01,\n")

    def run(words=""):
        return main(["data", "check", *words.split()]), *capsys.readouterr()

    return run


def test_with_no_prices_it_checks_the_sample_and_says_so(run):
    status, out, _ = run()
    assert status == 0
    assert "simulated" in out
    assert "Histories that end (1)" in out


def test_a_file_with_conflicting_dates_gets_a_report(run):
    status, out, err = run("--prices prices.csv --sectors sectors.csv --date-order dmy")
    assert (status, err) == (0, "")
    assert "AAA: 2021-03-03 is listed more than once, with different prices" in out
    assert "AAA: +900% on 2021-03-02" in out
    assert "[RED]B: no sector" in out


def test_json_stands_alone_on_standard_output(run):
    flags = "--sectors sectors.csv --membership members.csv --decimal , --encoding cp1252"
    _, out, _ = run(f"--prices prices.csv --date-order dmy --json {flags}")
    report = json.loads(out)
    assert (report["format"], report["stocks"], report["simulated"]) == (1, 2, False)
    assert {item["kind"] for item in report["findings"]} >= {"duplicate", "jump", "gap"}
    assert report["coverage"]["without_prices"] == ["OLD"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--prices prices.csv", "--date-order dmy"),
        ("--prices absent.csv", "absent.csv"),
        ("--prices sectors.csv", "no column of dates"),
        ("--prices prices.csv --decimal x", "--decimal"),
    ],
)
def test_bad_input_gives_status_2_and_one_line(run, words, message):
    status, out, err = run(words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_it_prints_what_it_detected_and_takes_the_same_flags(run, tmp_path):
    rows = "".join(f"7,202103{day},AAA,-{day}.5,2,{day}\n" for day in (15, 16, 17))
    (tmp_path / "crsp.csv").write_text(f"PERMNO,date,TICKER,PRC,CFACPR,Mid\n{rows}")
    flags = "--column date=date --column id=PERMNO --column ticker=TICKER --column value="
    assert f"{flags}PRC --column factor=CFACPR --values prices" in run("--prices crsp.csv")[1]
    stated = f"{flags}Mid --values prices"
    out = run(f"--prices crsp.csv {stated} --column factor=none --timezone UTC --json")[1]
    assert json.loads(out)["detected"] == {"crsp.csv": stated}


def test_it_lists_every_bad_cell(run, tmp_path):
    rows = "".join(f"2021-03-{day:02},1.5,{'#REF!' if day > 1 else 2.5}\n" for day in range(1, 29))
    (tmp_path / "bad.csv").write_text(f"date,AAA,BBB\n{rows}")
    status, out, _ = run("--prices bad.csv")
    assert (status, out.count("#REF!")) == (0, 27)
