import gzip
import json
from datetime import date, datetime, time

import pandas as pd
import pytest

from tests.support.files import opened, pairs, read, refusal, rows, uscrn_line, workbook, zipped
from volt_core.reading import limits
from volt_core.reading.uscrn import read_uscrn

A, B = "2024-01-12", "2024-01-15"
RIGHT = [(A, 1234.5), (B, 1240.25)]
CLEAN = f"date,close\n{A},1234.5\n{B},1240.25\n"
BODY = CLEAN.partition("\n")[2]
FRAME = pd.DataFrame({"Open": [1.0, 2], "Close": [1234.5, 1240.25]}, pd.to_datetime([A, B]))
SHEET = [["Prices"], [], ["Date", "Close"], [date(2024, 1, 12), 1234.5], [B, "1,240.25"], ["End"]]
FRENCH = "Date;Ouverture;Clôture\n12/01/2024;1;1 234,5 €\n15/01/2024;2;1\xa0240,25 €\n"
LONG = f"unique_id,ds,y\nX,{A},1\nX,{B},2\n007,{A},1234.5\n007,{B},1240.25\n"
TICKERS = (
    f"Price,Close,Close,Open,Open\nTicker,X,Z,X,Z\nDate,,,,\n{A},1,1234.5,5,6\n{B},2,1240.25,7,8"
)
CHART = {
    "timestamp": [1705017600, 1705276800],
    "indicators": {"quote": [{"close": [1, 2]}], "adjclose": [{"adjclose": [1234.5, 1240.25]}]},
}

FILES = {
    "no header": BODY,
    "old Mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": CLEAN.replace(",", "    "),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": f"Prices, daily, in USD\nExported,2024-02-01\n\n{CLEAN}",
    "dated title": f"2024-02-01\n\nWhen,Close\n{BODY}",
    "units": f"date,close\n,USD\n{BODY}",
    "footers": f"{CLEAN}\nAverage,1237.4\nSource: us, them, and others\n",
    "header again": f"date,close\n{A},1234.5\n\n,\ndate,close\n{B},1240.25",
    "newest first": 'Date, Close/Last\n01/15/2024, "$1,240.25"\n01/12/2024, "$1,234.50"\n',
    "index": f",date,AAPL\n0,{A},1234.5\n1,{B},1240.25\n",
    "time last": f"AAPL,day\n1234.5,{A}\n1240.25,{B}\n",
    "year first": f"Year,Date,Close\n2024,{A},1234.5\n2024,{B},1240.25\n",
    "parts": "Year,Month,Day,Close\n2024,1,12,1234.5\n2024,1,15,1240.25\n",
    "adjusted": f"Date,Close,Adj. Close*\n{A},9,1234.5\n{B},9,1240.25\n",
    "offsets": f"Date,Close\n{A} 00:00:00-05:00,1234.5\n{B} 00:00:00-04:00,1240.25\n",
    "HR": f"Date,HR,Close\n{A},21.35,1234.5\n{B},21.40,1240.25\n",
    "Stooq": "<TICKER>,<DATE>,<TIME>,<CLOSE>\nX,20240112,000000,1234.5\nX,20240115,000000,1240.25",
    "whole lines quoted": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "kept as text": f'date,close\n="{A}",="1234.5"\n="{B}",="1240.25"',
    "dividend": f"Date,Open,Close\n{A},0.2 Dividend\n{A},1,1234.5\n{B},1,1240.25",
    "json chart": json.dumps({"chart": {"result": [CHART]}}),
    "note": f'date,close,note\n{A},1234.5,"two\nlines"\n{B},1240.25,\n',
    **{name: FRENCH.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]},
    "cp1251": f"Дата;Открытие;Закрытие\n{A};1;1234,5\n{B};2;1240,25".encode("cp1251"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"a/prices.csv": CLEAN, "__MACOSX/a/._prices.csv": "x"}),
    "xlsx": workbook(Notes=[["About"]], Data=SHEET),
    "parquet": FRAME.to_parquet(),
    "parquet in Tokyo": FRAME.tz_localize("Asia/Tokyo").to_parquet(),
    "parquet levels": pd.concat({"X": FRAME}, axis=1).to_parquet(),
    **{
        f"json {orient}": FRAME.to_json(orient=orient, date_format="iso")
        for orient in ["columns", "index", "split", "table"]
    },
    "json lines": FRAME.reset_index().to_json(orient="records", lines=True, date_format="iso"),
    "json mapping": json.dumps(dict(RIGHT)),
    "json pairs": json.dumps(
        {"name": "X", "data": [[1705017600000, 1234.5], [1705276800000, 1240.25]]}
    ),
    "json envelope": json.dumps(
        {"Meta": {"a": "b"}, "Daily": {t: {"4. close": str(v)} for t, v in RIGHT}}
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_each_form_gives_the_same_series(name):
    assert rows(FILES[name]) == RIGHT


@pytest.mark.parametrize(
    ("content", "cause", "options"),
    [
        (f"date,a,b\n{A},1,1234.5\n{B},2,1240.25", "`column` to one of 'a', 'b'", {"column": "B"}),
        (LONG, "`series` to one of 'X', '007'", {"series": "007"}),
        (LONG.replace("unique_id", "firm"), "'firm' names 2", {"series": "007"}),
        (TICKERS, "'Close X', 'Close Z'", {"series": "Z"}),
        (f"{CLEAN}{A},7\n", f"Row 4 repeats the time {A} of row 2", {"duplicates": "first"}),
        (f"date,close\n{A},7\n{BODY}", "`duplicates`", {"duplicates": "last"}),
        (f"date,close\n{A},1234\n{A},1235\n{B},1240.25", "`duplicates`", {"duplicates": "mean"}),
        (workbook(One=[[A, 1]], Two=SHEET), "`sheet` to one of 'One', 'Two'", {"sheet": "Two"}),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_doubt_names_the_option_that_settles_it(content, cause, options):
    assert cause in refusal(content)
    assert rows(content, **options) == RIGHT


@pytest.mark.parametrize(("content", "name"), [(LONG, "007"), (TICKERS, "Z")])
def test_every_series_can_be_read(content, name):
    file = opened(content)
    found = {choice.name: pairs(file.read(choice)) for choice in file.choices()}
    assert found == {"X": [(A, 1), (B, 2)], name: RIGHT}


def test_dates_can_run_along_the_top():
    content = f"name,{A},{B},2024-01-16\nX,1,2,3\nZ,1234.5,1240.25,\n"
    assert rows(content, series="Z") == [*RIGHT, ("2024-01-16", None)]


def test_a_ticker_may_look_like_the_name_of_a_time():
    assert rows(f"Date,T,X\n{A},1234.5,1\n{B},1240.25,2", column="T") == RIGHT


def test_a_row_of_another_width_gets_a_warning():
    content = f"Date,Close,Volume\n{A},1234.5,7\n{B},1240.25,7\n2024-01-16,1100"
    assert "Row 4 has 2 cells" in read(content).report.warnings[0]


def test_skipped_rows_and_missing_markers_are_reported():
    report = read(f"Title\n{CLEAN}\n{B},1240.25\n2024-01-16,NaN\n2024-01-17,.\nTotal,9\n").report
    assert report.missing == {"NaN": 1, ".": 1}
    assert {each.reason: each.rows for each in report.skipped} == {
        "above the header": [1],
        "empty": [5],
        "repeats a time": [6],
        "below the data": [9],
    }
    assert (report.start, report.end, report.observations) == (A, "2024-01-17", 4)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"date,close\nsoon,1\n{BODY}", "Row 2: 'soon' is not a date"),
        (f"date,close\n{A},1\n,2\n{B},3", "Row 3: '' is not a date"),
        (f"{CLEAN}2024-01-1x,5", "Row 4"),
        (f"{CLEAN}2024-02-30,5", "Row 4"),
        (f"{CLEAN}2024-01-16,1,250.5", "row 4 has more cells"),
        (f"{CLEAN}2024-01-16,0", "2024-01-16 (row 4)"),
        (f'date,close,note\n{A},1,"open\n{B},2,\n2024-01-16,3,', "quote"),
        (f"date,close\n{A},$1\n{B},€2", "mix the units"),
        (f"date,close,volume\n{A},,100", "'close' holds no numbers"),
        ("name,height\nAda,1.7\nBo,1.8", "no series"),
        ("<!DOCTYPE html><p>Log in", "web page"),
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "2 files"),
        (uscrn_line("0005", 1).replace("\n", " 1.0" * 15), "no wind field"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_nothing_is_dropped_or_shifted_silently(content, cause):
    assert cause in refusal(content)


def test_wind_is_told_from_gusts_and_sentinels():
    content = (
        "ESTAÇÃO:;X\nFUNDAÇÃO:;03/10/08\nData;Hora UTC;VENTO, RAJADA;VENTO, VELOCIDADE (m/s);\n"
        "2020/01/01;0000 UTC;2;,9;\n2020/01/01;0100 UTC;3;-9999;\n"
    ).encode("latin-1")
    assert rows(content, "wind") == [("2020-01-01T00:00:00Z", 0.9), ("2020-01-01T01:00:00Z", None)]


def test_a_workbook_can_hold_date_and_time_apart():
    lines = [["Date", "Time", "Wind"], [datetime(2024, 1, 2), time(9, 30), 1.234]]
    assert rows(workbook(Data=lines), "wind", decimal=",") == [("2024-01-02T09:30:00Z", 1.234)]


def test_uscrn_keeps_good_wind_only():
    lines = [uscrn_line("0005", 1.5), " \0 " + uscrn_line("0010", -99), uscrn_line("0015", 9, 3)]
    content = "".join([*lines, uscrn_line("0020", 2)[:-5]])
    right = [(f"2024-03-01T00:{m}:00Z", v) for m, v in [("05", 1.5), ("10", None), ("15", None)]]
    reading = read(content, "wind")
    assert pairs(reading) == right
    assert "row 4" in reading.report.warnings[0]
    assert read_uscrn(content.encode()).equals(reading.series.to_pandas())


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(b" " * 200_000),
        zipped({"a.csv": " " * 200_000}),
        workbook(Data=[[f"{n}" + "x" * 30_000] for n in range(7)]),
        pd.DataFrame({"note": ["x" * 1000] * 200}).to_parquet(),
    ],
    ids=["gzip", "zip", "xlsx", "parquet"],
)
def test_the_unpacked_size_is_limited(monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    assert len(content) < 100_000
    assert "unpacks to over" in refusal(content)


def test_a_sheets_extent_is_limited():
    assert "1,000 columns" in refusal(workbook(Data=[{"A": A, "XFD": 1}]))


@pytest.mark.parametrize(
    ("after", "terms"),
    [([25.3, 25], "4-for-1"), ([990, 1000], "1-for-10"), ([50, 100], None), ([80, 81], None)],
)
def test_a_lasting_jump_by_a_round_ratio_looks_like_a_split(after, terms):
    prices = pd.Series(
        [99, 101, 100, *after], pd.bdate_range("2024-01-01", periods=5), name="close"
    )
    warnings = read(prices.to_csv()).report.warnings
    assert [f"2024-01-04, like an unadjusted {terms}" in w for w in warnings] == [True] * bool(
        terms
    )
