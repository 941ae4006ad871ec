import pandas as pd
import pytest

from fairfolio import InputError
from fairfolio.data.readers import loading
from fairfolio.data.readers.conventions import Conventions

DAYS = pd.DatetimeIndex(["2020-03-09", "2020-03-10"], name="date").as_unit("us")
FUNDS = pd.DataFrame({"IEF": [120.5, 119.25], "SPY": [274.0, 288.5]}, DAYS).rename_axis(
    columns="ticker"
)


def read_asset_prices(source, **options):
    return loading.read_asset_prices(source, Conventions(**options))[:2]


def test_a_file_a_frame_and_a_series_agree_and_need_no_sectors(tmp_path, monkeypatch):
    monkeypatch.delattr("fairfolio.data.readers.loading.sp500_sectors")
    (path := tmp_path / "funds.csv").write_text(
        "Date;spy;IEF\n10.03.2020;288,5;119,25\n09.03.2020;274;120,5\n"
    )
    pd.testing.assert_frame_equal(read_asset_prices(path, date_order="dmy")[0], FUNDS)
    pd.testing.assert_frame_equal(read_asset_prices(FUNDS.iloc[::-1])[0], FUNDS)
    pd.testing.assert_frame_equal(read_asset_prices(FUNDS["SPY"])[0], FUNDS[["SPY"]])


def test_a_plain_close_is_noted(tmp_path):
    FUNDS["SPY"].rename("Close").to_csv(tmp_path / "SPY.csv")
    prices, (note,) = read_asset_prices(tmp_path / "SPY.csv")
    pd.testing.assert_frame_equal(prices, FUNDS[["SPY"]])
    assert "no adjusted close" in note


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (FUNDS["SPY"].rename(None), "no ticker"),
        (FUNDS["SPY"].rename("Adj Close"), "no ticker"),
        (FUNDS.replace(274.0, -1.0), "SPY has a price of -1 on 2020-03-09"),
        (FUNDS.set_axis(DAYS[[0, 0]]), "2020-03-09 gives IEF two prices"),
        (FUNDS.reset_index(drop=True), "no column of dates"),
    ],
)
def test_bad_prices_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_asset_prices(source)
