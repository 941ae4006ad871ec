"""What column names mean. In each list, an earlier name is preferred to a later one."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


def _names(text: str) -> dict[str, int]:
    return {name: rank for rank, name in enumerate(text.split())}


DATE = _names(
    "date dates tradedate tradingdate tradingday pricedate dlycaldt caldt datadate dtyyyymmdd "
    "yyyymmdd datetime timestamp asofdate datum fecha data dato 日付 日期 дата day dt time period"
)
TICKER = _names(
    "ticker tickers symbol symbols tickersymbol stockticker stocksymbol tradingsymbol actsymbol "
    "tic sym ric symbole simbolo kurzel stockcode tscode tickercode code"
)
# These hold tickers in some files, and names or numbers in others.
IDENTIFIER = _names(
    "stock instrument security asset constituent stockid instrumentid securityid secid assetid "
    "name company stockname securityname companyname permno isin cusip sedol figi wkn gvkey "
    "conid id variable"
)
ADJUSTED = _names(
    "adjclose adjustedclose closeadj closeadjusted adjcloseprice adjustedcloseprice "
    "adjustedclosingprice adjprice adjustedprice priceadjusted adjprc adjusted "
    "totreturnindexgrossdvds totalreturnindex splitadjustedclose bereinigterschluss "
    "bereinigterschlusskurs clotureajustee cierreajustado chiusuraaggiustata fechamentoajustado"
)
CLOSE = _names(
    "close closelast closeprice closingprice closing priceclose trpriceclose pxlast lastprice "
    "dlyclose dlyprc prccd prc price last schlusskurs schluss zuletzt kurs cloture dernier cierre "
    "ultimo chiusura fechamento zamkniecie slotkoers 終値 收盘 收盘价 pxclose closepx closingpx "
    "stangning stangningskurs slutkurs sluttkurs prezzo precio закрытие closeunadj unadjustedclose"
)
OTHER_FIELD = _names(
    "open high low volume vol adjopen adjhigh adjlow adjvolume pxopen pxhigh pxlow pxvolume "
    "dividends stocksplits openint change vwap return returns ret marketcap dividend splits volumes"
)
# A long table with no column of closes may have one of these instead.
VALUE = _names("value values px 0")
SECTOR = _names(
    "gicssector gicssectorname sector sectors sectorname gsector gics sektor secteur settore setor"
)
GROUP = _names("group industry branche category classification")
START = _names(
    "start startdate datestart from fromdate datefrom validfrom dateadded added addeddate "
    "datefirstadded mbrstartdt begin begindate joined entry entrydate optin indate since in"
)
END = _names(
    "end enddate dateend ending to todate dateto validto dateremoved removed removeddate mbrenddt "
    "thru through until left exit exitdate optout outdate deleted datedeleted out"
)

_TICKER_WORD = re.compile(r"(?i)\w+[ _](?:ticker|symbol)|(?:ticker|symbol)[ _](?:name|id)")
_JOINT = re.compile(r"[\s_.:|,-]+")
_TICKER_LIKE = re.compile(r"\^?[A-Za-z0-9&]{1,10}(?:[-./=][A-Za-z0-9]{1,4}){0,2}(?: \w\w Equity)?")


@lru_cache(maxsize=2**15)
def fold(name: str) -> str:
    """Reduce "5. Adj Close* (USD)" to "adjclose"."""
    text = unicodedata.normalize("NFKD", name).casefold()
    if "adj" in text and "unadj" not in text:
        text = re.sub(r"[(\[](adj\w*)\.?[)\]]", r"\1", text)
    text = re.sub(r"^\d+[a-z]?\. |(?<=.)[(\[].*[)\]]|\b(?:in )?(?:usd|eur|gbp)$", "", text)
    return "".join(filter(str.isalnum, text))


def find(names: Sequence[str], meaning: dict[str, int]) -> int | None:
    """Return the position of the name that best has a meaning."""
    ranked = [(meaning[key], at) for at, key in enumerate(map(fold, names)) if key in meaning]
    return min(ranked)[1] if ranked else None


def find_ticker(names: Sequence[str]) -> int | None:
    """Return the position of a name that means a ticker, or else of one such as "Yahoo Symbol"."""
    if (named := find(names, TICKER)) is not None:
        return named
    return next((at for at, name in enumerate(names) if _TICKER_WORD.fullmatch(name)), None)


def is_price(name: str) -> bool:
    """Tell whether a name means a close, adjusted or not."""
    return fold(name) in ADJUSTED or fold(name) in CLOSE


def is_field(name: str) -> bool:
    """Tell whether a name means any of a day's figures."""
    return is_price(name) or fold(name) in OTHER_FIELD


def looks_like_ticker(text: str) -> bool:
    """Tell a ticker from a company's name or a unit."""
    return _TICKER_LIKE.fullmatch(text) is not None and fold(text) != ""


def split_name(name: str) -> tuple[str, str]:
    """Split "AAPL_Close", "Adj Close AAPL" or "('Close', 'AAPL')" into field and ticker."""
    text = re.sub(r"[()']", " ", name).strip()
    cuts = [(text[: joint.start()], text[joint.end() :]) for joint in _JOINT.finditer(text)]
    pairs = [pair for cut in cuts for pair in (cut, cut[::-1]) if is_field(pair[0]) and pair[1]]
    # The longest field is the right one in "AAPL Adj Close" and in "LOW_Close".
    return max(pairs, key=lambda pair: (is_price(pair[0]), len(pair[0])), default=("", name))
