import subprocess
import sys

import pandas as pd
import pitindex
import pytest

from fairfolio.data import sp500
from fairfolio.data.sectors import gics_sectors
from fairfolio.data.sp500 import sp500_first_date, sp500_list_date, sp500_membership, sp500_sectors

pytestmark = pytest.mark.filterwarnings("ignore::pitindex.StaleDataWarning")


def members_on(day, table=None):
    table = sp500_membership() if table is None else table
    return table.ticker[(table.start <= day) & ~(table.end <= day)].tolist()


def roster(day):
    return pitindex.get_constituents(day).set_index("ticker").rename(lambda t: t.replace(".", "-"))


@pytest.mark.parametrize("day", ["2004-12-30", "2013-12-23", "2020-03-09", "2022-06-09"])
def test_members_are_pitindexs_own_roster_when_spelled_as_on_the_day(day):
    theirs = set(roster(day).index)
    ours = members_on(day, sp500_membership(theirs))
    assert len(ours) == len(set(ours)) == len(theirs)
    # The old Ingersoll Rand is now TT, and IR is another company.
    assert theirs - set(ours) <= {"IR"}


@pytest.mark.parametrize(
    ("ticker", "last_day_out", "first_day_in"),
    [("TSLA", "2020-12-18", "2020-12-21"), ("META", "2013-12-20", "2013-12-23")],
)
def test_a_company_is_a_member_from_the_day_it_joined(ticker, last_day_out, first_day_in):
    assert ticker not in members_on(last_day_out)
    assert ticker in members_on(first_day_in)


def test_the_end_is_the_first_day_out():
    assert "TWTR" in members_on("2022-10-27")
    end = sp500_membership().set_index("ticker").end["TWTR"]
    assert "TWTR" in roster(end - pd.Timedelta(days=1)).index
    assert "TWTR" not in roster(end).index


def test_renamed_companies_go_by_their_newest_ticker():
    members = set(members_on("2019-01-02"))
    assert {"META", "ELV", "RTX", "DOC", "TT", "HWM", "BRK-B", "WRK"} <= members
    assert not {"FB", "ANTM", "UTX", "HCP", "PEAK", "IR", "ARNC", "BRK.B", "SW"} & members


def test_an_older_files_tickers_are_recognised():
    tickers = ["FB", "FI", "ANTM", "ELV"]
    assert {"FB", "FI", "ELV"} <= set(members_on("2020-03-09", sp500_membership(tickers)))
    sectors = sp500_sectors(tickers)
    assert sectors["FB"] == "Communication Services"
    assert not {"META", "FISV", "ANTM"} & set(sectors.index)


def test_the_sectors_are_those_of_the_latest_roster():
    sectors = sp500_sectors()
    assert sectors.to_dict() == roster(sp500_list_date()).gics_sector.to_dict()
    assert sorted(sectors.unique()) == gics_sectors()


def test_the_dates_are_pitindexs():
    index = pitindex.PitIndex()
    assert sp500_first_date().date() == index.coverage_start
    assert sp500_list_date().date() == index.coverage_end


def test_changing_a_result_does_not_change_the_next():
    table = sp500_membership()
    table.loc[:, "ticker"] = "X"
    assert "AAPL" in members_on("2020-03-09")


def test_an_old_list_raises_no_warning():
    code = "from fairfolio.data.sp500 import sp500_sectors; sp500_sectors()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_kors_and_cpri_are_one_stock():
    stays = sp500_membership().query("ticker in ['KORS', 'CPRI']").astype(str)
    assert stays.to_numpy().tolist() == [["CPRI", "2013-11-13", "2020-05-12"]]
    assert "KORS" in members_on("2019-06-03", sp500_membership(["KORS"]))


def test_an_old_cache_of_pitindex_has_no_say(tmp_path, monkeypatch):
    (tmp_path / "build_metadata.json").write_text('{"end_date": "2020-01-02"}')
    installed = sp500_list_date()
    monkeypatch.setattr(pitindex._loader, "USER_CACHE", tmp_path)
    sp500._history.cache_clear()
    assert sp500_list_date() == installed
