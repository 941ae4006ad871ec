"""A stand-in for Yahoo that the real yfinance talks to. Its session opens no socket."""

import json
from collections import defaultdict
from typing import NamedTuple
from urllib.parse import parse_qs, unquote, urlsplit

import numpy as np
import pandas as pd
import requests
import yfinance as yf

from fairfolio.data.yahoo import client, days, protocol

CHART = "/v8/finance/chart/"
PROFILE = "/v10/finance/quoteSummary/"
RATIOS = "/ws/fundamentals-timeseries/"
NEW_YORK = ("America/New_York", "9h30min")


def _error(code, description):
    return {"chart": {"result": None, "error": {"code": code, "description": description}}}


NOT_FOUND = (404, _error("Not Found", "No data found, symbol may be delisted"))
TOO_MANY = (429, "Too Many Requests")
SERVER_ERROR = (500, _error("Internal Server Error", "Backend failed"))
DOWN_PAGE = (503, "<html><body>Will be right back...</body></html>")
GATEWAY_PAGE = (502, "<html><body>Bad gateway</body></html>")
UNAUTHORISED = (401, {"finance": {"result": None, "error": {"code": "Unauthorized"}}})
NO_NETWORK = (None, None)


class Asked(NamedTuple):
    ticker: str
    start: pd.Timestamp
    end: pd.Timestamp


def walk(seed, first="2019-01-02", last="2021-12-31"):
    """Return made-up closes on weekdays, less a few holidays."""
    dates = pd.bdate_range(first, last, name="date").as_unit("us")
    dates = dates[~dates.strftime("%m-%d").isin(["01-01", "07-04", "12-25"])]
    steps = np.random.default_rng(seed).normal(0.0003, 0.015, len(dates))
    return pd.Series(50 * np.exp(steps.cumsum()), dates)


class Replay(requests.adapters.BaseAdapter):
    """Answers from ``closes`` and ``sectors``; any other ticker is unknown to it.

    ``fault`` answers every request in their place. ``faults`` and ``profile_faults`` hold a queue
    of replies a ticker (None: the true one). yfinance repeats a refused request once itself.
    """

    def __init__(self, closes=(), sectors=()):
        super().__init__()
        self.closes = {client.REFERENCE_TICKER: walk(0), **dict(closes)}
        self.sectors = dict(sectors)
        self.openings, self.facts, self.dividends = {}, {}, defaultdict(lambda: 7)
        self.fault = None
        self.ratios_fault = None
        self.faults, self.profile_faults = defaultdict(list), defaultdict(list)
        self.before_chart = lambda ticker: None
        self.addresses, self.unknown, self.charts, self.profiles = [], [], [], []
        self.session = requests.Session()
        self.session.trust_env = False
        self.session.adapters.clear()
        self.session.mount("", self)

    def install(self, patch, folder, now="2022-01-03 12:00"):
        """Make this the session of every download, stop the clock and record pauses."""
        yf.set_tz_cache_location(str(folder))
        yf.data.SingletonMeta._instances.clear()
        self.now, self.pauses = now, []
        patch.setattr(client, "default_session", lambda: self.session)
        patch.setattr(client, "sleep", self.pauses.append)
        self.paces = []
        patch.setattr(protocol, "sleep", self.paces.append)
        patch.setattr(days, "now", lambda: pd.Timestamp(self.now))
        return self

    def forget(self):
        for log in (self.addresses, self.charts, self.profiles):
            log.clear()

    @property
    def tickers_asked(self):
        return [chart.ticker for chart in self.charts]

    def send(self, request, **options):
        self.addresses.append(request.url)
        status, body = self.fault or self._answer(urlsplit(request.url))
        if status is None:
            raise requests.ConnectionError(f"no route to {request.url}")
        response = requests.Response()
        response.status_code, response.url, response.request = status, request.url, request
        response.encoding = "utf-8"
        response._content = (body if isinstance(body, str) else json.dumps(body)).encode()
        return response

    def close(self):
        pass

    def _answer(self, url):
        ticker = unquote(url.path.rpartition("/")[2])
        if url.netloc in ("fc.yahoo.com", "guce.yahoo.com"):
            return 200, "<html></html>"
        if url.netloc in ("query1.finance.yahoo.com", "query2.finance.yahoo.com"):
            if url.path == "/v1/test/getcrumb":
                return 200, "crumb"
            if url.path == CHART + url.path.rpartition("/")[2]:
                return self._chart(ticker, parse_qs(url.query))
            if url.path.startswith(PROFILE):
                return self._profile(ticker)
            if url.path == "/v7/finance/quote":
                return 200, {"quoteResponse": {"result": [{"quoteType": "EQUITY"}], "error": None}}
            if url.path.startswith(RATIOS):
                return self.ratios_fault or (200, {"timeseries": {"result": [], "error": None}})
        self.unknown.append(url.geturl())
        return NO_NETWORK

    def _chart(self, ticker, query):
        zone, opening = self.openings.get(ticker, NEW_YORK)
        bounds = [int(query[key][0]) for key in ("period1", "period2") if key in query]
        if bounds:
            self.before_chart(ticker)
            self.charts.append(Asked(ticker, *pd.to_datetime(bounds, unit="s")))
        if self.faults[ticker] and (fault := self.faults[ticker].pop(0)):
            return fault
        if ticker not in self.closes:
            return NOT_FOUND
        closes = self.closes[ticker]
        stamps = (closes.index + pd.Timedelta(opening)).tz_localize(zone).as_unit("s").asi8
        if bounds and bounds[1] < stamps[0]:
            words = f"Data doesn't exist for startDate = {bounds[0]}, endDate = {bounds[1]}"
            return 400, _error("Bad Request", words)
        rows = (stamps >= bounds[0]) & (stamps < bounds[1]) if bounds else slice(-5, None)
        bars = _bars(closes[rows], stamps[rows], zone, self.dividends[ticker])
        bars["meta"] |= self.facts.get(ticker, {})
        return 200, {"chart": {"result": [bars], "error": None}}

    def _profile(self, ticker):
        self.profiles.append(ticker)
        if self.profile_faults[ticker]:
            return self.profile_faults[ticker].pop(0)
        if ticker not in self.sectors:
            return 404, {"quoteSummary": {"result": None, "error": {"code": "Not Found"}}}
        profile = {"assetProfile": {"maxAge": 86400, "sector": self.sectors[ticker]}}
        return 200, {"quoteSummary": {"result": [profile], "error": None}}


def _bars(closes, stamps, zone, dividends):
    meta = {
        "currency": "USD",
        "instrumentType": "EQUITY",
        "exchangeTimezoneName": zone,
        "validRanges": ["1d", "5d", "max"],
    }
    if closes.empty:
        return {"meta": meta, "indicators": {"quote": [{}], "adjclose": [{}]}}
    adjusted = [None if np.isnan(close) else close for close in closes.tolist()]
    # The raw close differs, so a test notices if it is taken for the adjusted one.
    raw = [close and abs(close) + dividends for close in adjusted]
    quote = dict.fromkeys(("open", "high", "low", "close"), raw) | {"volume": [100] * len(raw)}
    indicators = {"quote": [quote], "adjclose": [{"adjclose": adjusted}]}
    return {"meta": meta, "timestamp": stamps.tolist(), "indicators": indicators}
