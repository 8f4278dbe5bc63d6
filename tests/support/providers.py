"""One loopback server that stands in for every provider, with made-up data."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import numpy as np
import pandas as pd

from app.providers import PROVIDER_CLASSES
from tests.support.api import prices

CLOSES = prices(300)
# Each price of a bar, as a multiple of its close.
BAR = {"open": 0.998, "high": 1.005, "low": 0.99, "close": 1}
LAST_DAY = "2021-02-23"
KEY = "stand-in-key-4f9c"
ZONE = "America/New_York"
HTML = b"<!DOCTYPE html><html><body>Please prove that you are human</body></html>"
STATIONS = """\
WBAN|STATE|LOCATION|VECTOR|NAME|LATITUDE|LONGITUDE|ELEVATION|CLOSING|NETWORK
03047|TX|Dune City|6 ENE|Sand Park|31.0|-102.0|1000||USCRN
27516|AK|Utqiaġvik St. Mary|4 N|Ice Lab|71.0|-156.0|UN||USCRN
54851|OH|Oldtown|8 NNE|Dune Farm|32.0|-102.0|10|2016-09-18 20:00:00.0|USCRN
UN|AK|Testing|1 N|No number|60.0|-150.0|10||USCRN
03074|NM|Windless|2 S|Regional|33.0|-106.0|10||USRCRN
""".replace("|", "\t")
FILE_NAMES = {
    "03047": "TX_Dune_City_6_ENE",
    "27516": "AK_Utqiagvik_St._Mary_4_N",
    "54851": "OH_Oldtown_8_NNE",
}


class StandIn:
    def __init__(self):
        self.reset()

    def reset(self):
        self.closes, self.files, self.requests = {}, {}, []
        # Opens by symbol, in place of the usual; and whether `Range` is heeded.
        self.opens, self.ranges = {}, True
        # New York times by symbol, or a (status, body, headers); and the symbols that are no firm.
        self.earnings, self.funds = {}, set()
        # A (status, body, headers) for every request, and something to do before a data request.
        self.fault, self.before = None, lambda: None
        self.bell = pd.Timestamp("2020-01-02 16:00", tz=ZONE)

    def asked(self, text):
        return [path for path, _ in self.requests if text in path]

    def put_wind(self, station, wind, flags=None):
        for time, speed in wind.items():
            year = (time - pd.Timedelta(minutes=5)).year
            path = f"/uscrn/subhourly01/{year}/CRNS0101-05-{year}-{FILE_NAMES[station]}.txt"
            self.files[path] = self.files.get(path, "") + (
                f"{station} {time:%Y%m%d %H%M %Y%m%d %H%M} 3 -102.00 31.00 5.0 0.0 0 0 4.0 C 0 "
                f"50 0 -99.000 -9999.0 1100 0 {speed:6.2f} {(flags or {}).get(time, 0)}\n"
            )

    def answer(self, target, headers):
        url = urlsplit(target)
        path, query = unquote(url.path), parse_qs(url.query)
        if "period1" in query or "startDate" in query or "subhourly" in path:
            self.before()
        if self.fault:
            return self.fault
        if path.startswith("/yahoo/v8/finance/chart/"):
            return self._chart(path.rpartition("/")[2])
        if path == "/openmeteo/v1/forecast":
            return self._weather({name: value for name, (value,) in query.items()})
        if path == "/airports/cgi-bin/request/asos.py":
            return self._reports(query)
        if path == "/yahoo/calendar/earnings":
            return self._earnings(query["symbol"][0])
        if path.startswith("/tiingo/tiingo/daily/"):
            return self._tiingo(path.split("/")[4], query, headers)
        pages = {"/yahoo/v1/test/getcrumb": "crumb", "/uscrn/stations.tsv": STATIONS} | self.files
        if path not in pages:
            return 404, b"{}", {}
        body = pages[path].encode()
        if self.ranges and headers["Range"]:
            part = body[int(headers["Range"].removeprefix("bytes=").removesuffix("-")) :]
            return 206 if part else 416, part, {}
        return 200, body, {}

    def _weather(self, query):
        """Each value is the days by which its run preceded it, plus 5 m/s. It fills every hour."""
        if query.get("apikey", KEY) != KEY:
            return _json(400, {"error": True, "reason": f"Invalid key {query['apikey']}"})
        times = pd.date_range(query["start_date"], f"{query['end_date']} 23:00", freq="h")
        names, in_ms = query["hourly"].split(","), query.get("wind_speed_unit") == "ms"
        values = {name: 5 + int(name.partition("_previous_day")[2] or 0) for name in names}
        hourly = {name: [(1 if in_ms else 3.6) * values[name]] * len(times) for name in names}
        units = {name: "m/s" if in_ms else "km/h" for name in names if "speed" in name}
        hourly = {"time": list(times.strftime("%Y-%m-%dT%H:%M"))} | hourly
        return _json(200, {"utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly})

    def _reports(self, query):
        """KDSM reports its hour of the day in knots at 54 minutes past, and nothing at 03:54."""
        start, end = (pd.Timestamp(query[name][0]) for name in ("sts", "ets"))
        times = pd.date_range(start.floor("h") + pd.Timedelta("54min"), end, freq="h")
        lines = [
            f"DSM,{t:%Y-%m-%d %H:%M},-93.6531,41.5339,{'M' if t.hour == 3 else f'{t.hour}.00'}\n"
            for t in times
            if query["station"] == ["KDSM"] and t >= start
        ]
        return 200, "".join(["station,valid,lon,lat,sknt\n", *lines]).encode(), {}

    def _chart(self, symbol):
        if symbol not in self.closes:
            error = {"code": "Not Found", "description": "No data found, symbol may be delisted"}
            return _json(404, {"chart": {"result": None, "error": error}})
        closes = self.closes[symbol]
        opens = (closes.index + pd.Timedelta(hours=9.5)).tz_localize(ZONE)
        adjusted = [None if pd.isna(value) else value for value in closes]
        quote = {name: [v and 2 * v * by for v in adjusted] for name, by in BAR.items()}
        if symbol in self.opens:
            quote["open"] = list(2 * self.opens[symbol])
        start, end = int(self.bell.normalize().timestamp()), int(self.bell.timestamp())
        hours = {"start": start, "end": end, "timezone": "EST", "gmtoffset": -18000}
        result = {
            "meta": {
                "currency": "USD",
                "instrumentType": "ETF" if symbol in self.funds else "EQUITY",
                "exchangeTimezoneName": ZONE,
                "validRanges": ["1d", "max"],
                "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), hours),
            },
            "timestamp": [int(time.timestamp()) for time in opens],
            "indicators": {
                "quote": [quote | {"volume": quote["close"]}],
                "adjclose": [{"adjclose": adjusted}],
            },
        }
        return _json(200, {"chart": {"result": [result], "error": None}})

    def _earnings(self, symbol):
        times = self.earnings.get(symbol, ["2019-10-30 16:00"])
        if isinstance(times, tuple):
            return times
        dates = pd.DatetimeIndex(times).tz_localize(ZONE).strftime("%B %d, %Y at %I %p %Z")
        rows = {"Symbol": symbol, "Company": "Acme", "Earnings Date": dates, "EPS Estimate": "-"}
        return 200, pd.DataFrame(rows).to_html(index=False).encode(), {}

    def _tiingo(self, symbol, query, headers):
        if headers["Authorization"] != f"Token {KEY}":
            return _json(403, {"detail": f"Invalid token: {headers['Authorization']}"})
        if symbol not in self.closes:
            return _json(404, {"detail": f"Error: Ticker '{symbol}' not found"})
        rows = [
            {"date": f"{day:%Y-%m-%d}T00:00:00.000Z", "close": 2 * value}
            | {f"adj{name.title()}": value * by for name, by in BAR.items()}
            for day, value in self.closes[symbol].dropna().items()
        ]
        return _json(200, rows if "startDate" in query else rows[-1:])


def _json(status, document):
    return status, json.dumps(document).encode(), {}


@contextmanager
def run_stand_in():
    stand_in = StandIn()
    stand_in.escapes = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            stand_in.requests.append((self.path, self.headers))
            status, body, headers = stand_in.answer(self.path, self.headers)
            with suppress(ConnectionError):  # The client may have timed out.
                self.send_response(status)
                for name, value in ({"Content-Length": len(body)} | headers).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

        def do_CONNECT(self):
            """It is the tests' proxy too, so a request for a real host would end here."""
            stand_in.escapes.append(self.path)
            self.send_error(403)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        stand_in.url = f"http://127.0.0.1:{server.server_port}"
        stand_in.urls = {name: f"{stand_in.url}/{name}" for name in PROVIDER_CLASSES}
        thread = threading.Thread(target=server.serve_forever, args=(0.05,))
        thread.start()
        try:
            yield stand_in
        finally:
            server.shutdown()
            thread.join()


def by_day(series):
    return {f"{day:%Y-%m-%d}": None if np.isnan(value) else value for day, value in series.items()}


def wind(end, count):
    speeds = np.random.default_rng(0).gamma(4, 1, count).round(2)
    return pd.Series(speeds, pd.date_range(end=end, periods=count, freq="5min", tz="UTC"))
