"""The currency that a price is quoted in, as far as its unit or its ticker tells."""

import re

from volt_core.data.kinds import PRICE_KINDS, Kind

# The currency of which each of these is a hundredth.
MAJOR = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS"}

_SIGNS = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY", "GBX": "GBp", "p": "GBp"}
# Yahoo's and Stooq's suffixes, and index symbols.
_MARKS = {
    "EUR": ".DE .F .PA .AS .BR .MI .MC .LS .VI .HE .IR .AT ^GDAXI ^FCHI ^STOXX50E ^AEX ^IBEX",
    "GBp": ".L .UK",
    "GBP": "^FTSE",
    "JPY": ".T .JP ^N225",
    "HKD": ".HK ^HSI",
    "CNY": ".SS .SZ",
    "INR": ".BO .NS ^BSESN ^NSEI",
    "CAD": ".TO .V ^GSPTSE",
    "AUD": ".AX ^AXJO",
    "CHF": ".SW ^SSMI",
    "KRW": ".KS .KQ ^KS11",
    "TWD": ".TW .TWO ^TWII",
    "BRL": ".SA ^BVSP",
    "SEK": ".ST",
    "NOK": ".OL",
    "DKK": ".CO",
    "PLN": ".WA",
    "MXN": ".MX",
    "SGD": ".SI",
    "NZD": ".NZ",
    "TRY": ".IS",
    "ZAc": ".JO",
    "ILA": ".TA",
}
_BY_MARK = {mark: currency for currency, marks in _MARKS.items() for mark in marks.split()}


def currency_of(name: str, kind: Kind, *stated: str | None) -> str | None:
    """The first currency among `stated`, or else the ticker's. With no suffix, that is USD."""
    if kind not in PRICE_KINDS:
        return None
    for label in filter(None, stated):
        if label in _SIGNS or label in MAJOR or re.fullmatch("[A-Z]{3}", label):
            return _SIGNS.get(label, label)
    ticker = name.upper()
    pair = re.fullmatch(r"(?:[A-Z]{3}-?)?([A-Z]{3})(?:=X)?", ticker)
    if pair and (kind == "fx" or ticker.endswith("=X") or "-" in ticker):
        return pair[1]
    if kind == "fx":
        return None
    return _BY_MARK.get(ticker[ticker.rfind(".") :] if "." in ticker else ticker, "USD")
