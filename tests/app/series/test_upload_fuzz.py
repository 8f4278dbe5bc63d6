"""Damaged files of each format are read or refused in words: never a crash, and never a hang."""

import faulthandler
import gzip
import re
import sys
from urllib.parse import quote

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.api import create_app
from tests.support.api import post_file, prices, problem, serve
from tests.support.files import parts_of, uscrn_line, with_shared_strings, workbook, zipped
from tests.support.fuzzing import fuzzing

CLOSES = prices(12).round(2).rename("Close").rename_axis("Date")
HOURLY = CLOSES.set_axis(pd.date_range("2024-03-31", periods=12, freq="h", tz="Europe/Paris"))
WIDE = pd.DataFrame({"AAA": CLOSES, "BBB": CLOSES * 2})
LONG = WIDE.reset_index().melt("Date", var_name="Ticker", value_name="Close")
XLSX = with_shared_strings(workbook(Prices=[["Date", "Close"], *CLOSES.items()], Notes=[["No"]]))
GERMAN = "".join(f"{day:%d.%m.%Y %H:%M};1.{value:03.0f},50 €\n" for day, value in CLOSES.items())

FILES = {
    "csv": CLOSES.to_csv().encode(),
    "csv with offsets": HOURLY.rename_axis("time").to_csv().encode(),
    "german csv": f"Kurse\n\nDatum;Schluss\n{GERMAN}Ende\n".encode("cp1252"),
    "american csv": WIDE.to_csv(date_format="%b %d, %Y %I:%M %p", quoting=1).encode(),
    "dates in parts": b"year,month,day,hour,value\n"
    + b"".join(b"2024,3,%d,0,1.5\n" % day for day in range(1, 9)),
    "long tsv in utf-16": LONG.to_csv(sep="\t", index=False).encode("utf-16"),
    "two header rows": pd.concat({"Close": WIDE, "Open": WIDE}, axis=1).to_csv().encode(),
    "json rows": CLOSES.reset_index().to_json(orient="records", date_format="iso").encode(),
    "json lines": LONG.to_json(orient="records", lines=True, date_format="iso").encode(),
    "json split": WIDE.to_json(orient="split", date_format="iso").encode(),
    "json by epoch": b'{"Close":{"1709251200000":1.5,"1709337600000":2,"1709424000000":null}}',
    "yahoo chart": b'{"chart":{"result":[{"timestamp":[1709303400,1709562600],'
    b'"indicators":{"quote":[{"close":[1.5,2]}]}}]}}',
    "uscrn": "".join(uscrn_line(f"00{5 * n:02}", n) for n in range(8)).encode(),
    "parquet": LONG.to_parquet(compression=None),
    "xlsx": XLSX,
    "gzip": gzip.compress(CLOSES.to_csv().encode(), mtime=0),
    "zip": zipped({"prices.csv": CLOSES.to_csv()}),
}
TOKENS = [
    *(bytes([mark]) for mark in b"\0\xff\x80\n\r\t ,;|\"'[]{}<>&:-+./\\%("),
    *b"0 -1 00 13 24 60 1677 2262 9999 0001 1e308 1e999 1e-400 4294967295 NaN inf null".split(),
    *b"true [] {} [[1]] Z T +99:99 24:00 PM Date Close Ticker \\ud800 \\u0000 2024-02-30".split(),
    *(text.encode() for text in ("", "9" * 19, "9" * 5000, "²", "٣", "\ufeff", "\u2028", "İ")),
]
PLACE = st.integers(0, 2**16)
EDITS = st.lists(
    st.tuples(
        st.sampled_from(
            ["word", "word", "all", "insert", "overwrite", "flood", "repeat", "drop", "cut"]
        ),
        PLACE,
        st.sampled_from(TOKENS) | st.binary(min_size=1, max_size=4),
    ),
    min_size=1,
    max_size=3,
)
OPTIONS = (
    st.just({})
    | st.fixed_dictionaries(
        {},
        optional={
            "all_series": st.just("true"),
            "kind": st.sampled_from(["wind", "fx", "generic"]),
            "duplicates": st.sampled_from(["mean", "last"]),
            "timezone": st.sampled_from(["America/New_York", "Pacific/Apia"]),
            "date_order": st.sampled_from(["dmy", "mdy"]),
        },
    )
    | st.dictionaries(
        st.sampled_from(["column", "series", "time_column", "id_column", "missing", "encoding"]),
        st.sampled_from(
            ["Close", "Date", "Ticker", "AAA", "(", "\0", "utf-16", "utf-7", "idna", "hex"]
        ),
        max_size=2,
    )
)


def edited(data, edits):
    for how, place, token in edits:
        at = place * 7919 % (len(data) + 1)
        words = list(re.finditer(rb"[0-9]+|[A-Za-z]+", data))
        start, end = words[place % len(words)].span() if words else (at, at)
        data = {
            "word": data[:start] + token + data[end:],
            "all": data.replace(data[start:end] or b"0", token[:20]),
            "insert": data[:at] + token + data[at:],
            "overwrite": data[:at] + token + data[at + len(token) :],
            "flood": data[:start] + token[:4] * 25_000 + data[start:],
            "repeat": data[:at] + data[at : at + 1 + place % 40] * 30 + data[at:],
            "drop": data[:at] + data[at + 1 + place % 40 :],
            "cut": data[:at],
        }[how]
    return data


@pytest.fixture(scope="module")
def client(make_settings):
    with make_settings() as settings, serve(create_app(settings)) as client:
        yield client


def check(client, content, options):
    # A loop in native code would hold the interpreter, and so the client's timeout too.
    faulthandler.dump_traceback_later(120, exit=True, file=sys.__stderr__)
    try:
        response = post_file(client, content, **options)
    finally:
        faulthandler.cancel_dump_traceback_later()
    if response.is_error:
        assert response.status_code in (409, 422), (content[:2000], options)
        problem(response, response.status_code)
        return
    receipts = response.json()
    for receipt in receipts if isinstance(receipts, list) else [receipts]:
        url = f"/series/{quote(receipt['id'], safe='')}"
        assert len(client.get(f"{url}/observations").json()) == receipt["observations"]
        client.delete(url).raise_for_status()


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file(client, name):
    kind = "wind" if name == "uscrn" else "stock"
    whole = post_file(client, FILES[name], kind=kind, all_series="true", preview="true")
    assert whole.status_code == 200, whole.text

    @fuzzing(10)
    @given(EDITS, OPTIONS)
    def check_one(edits, options):
        check(client, edited(FILES[name], edits), {"kind": kind} | options)

    check_one()


@pytest.mark.parametrize(
    "content",
    [
        b'"' + b"," * 500_000,
        b'"' + b'"",' * 200_000 + b"x",
        b"Date Close\n2024-03-01 1\n" * 300 + b"2024-03-04" + b" \t" * 250_000 + b"2\n",
    ],
    ids=["commas", "quotes", "blanks"],
)
def test_a_long_line_is_not_scanned_again_from_each_character(client, content):
    check(client, content, {})


def test_a_date_that_makes_the_workbook_parser_panic(client):
    parts = parts_of(XLSX)
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b"43831", b"-1e18")
    problem(post_file(client, zipped(parts)), 422)


@fuzzing(40)
@given(st.sampled_from(["sheet1.xml", "sharedStrings.xml", "workbook.xml", "styles.xml"]), EDITS)
def test_a_workbook_with_a_damaged_part(client, part, edits):
    parts = parts_of(XLSX)
    damaged = {name: edited(data, edits) for name, data in parts.items() if name.endswith(part)}
    check(client, zipped(parts | damaged), {})
