import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio.data.sectors import canonical_sector, gics_sectors, sector_scheme
from fairfolio.data.tickers import canonical_ticker
from fairfolio.storage.folders import spreadsheet_text


@pytest.mark.parametrize(
    "text", ["BRK.B", "brk-b", " BRK/B US Equity", "BRK B", "BRK_B", "brk-b.us", "NYSE:BRK.B"]
)
def test_spellings_of_a_share_class(text):
    assert canonical_ticker(text) == "BRK-B"


def test_the_padding_of_a_fixed_width_export_is_no_part_of_a_name():
    assert canonical_ticker("AAA US Equity\0\0") == "AAA"
    assert canonical_sector("Shipping \0") == "Shipping"


@pytest.mark.parametrize("text", ["BP.L", "7203.T", "BMW.F", "BT-A.L", "NA", "^GSPC", "US"])
def test_other_tickers_stay(text):
    assert canonical_ticker(text) == text


@given(st.text("ABUS=+@.-", min_size=1, max_size=6))
def test_a_ticker_survives_being_written_to_a_spreadsheet(text):
    assert canonical_ticker(spreadsheet_text(text)) == canonical_ticker(text)


def test_yahoos_sectors_map_onto_gics():
    yahoo = [
        *("Communication Services", "Consumer Cyclical", "Consumer Defensive", "Energy"),
        *("Financial Services", "Healthcare", "Industrials", "Technology", "Basic Materials"),
        *("Real Estate", "Utilities"),
    ]
    assert [canonical_sector(name.upper()) for name in yahoo] == gics_sectors()
    assert canonical_sector(" Deep  Sea ") == "Deep Sea"
    schemes = [sector_scheme(names) for names in (yahoo, gics_sectors(), ["Energy", "Deep Sea"])]
    assert schemes == ["Yahoo", "GICS", "custom"]
