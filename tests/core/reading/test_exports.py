"""Habits of brokers, central banks, weather services and spreadsheets."""

import json
from datetime import date

import pandas as pd
import pytest

from tests.support.files import read, refusal, rows, workbook

A, B = "2024-01-12", "2024-01-15"
RIGHT = [(A, 1.5), (B, 2.5)]


@pytest.mark.parametrize(
    ("other", "best"),
    [
        ("Close", "Close (adjusted)"),
        ("Close", "Adjusted Closing Price USD"),
        ("Close (USD)", "Adj Close (USD)"),
        ("Schlusskurs", "Schlusskurs bereinigt"),
        ("Clôture", "Cours ajusté"),
        ("Cerrar*", "Cierre ajus.**"),
        ("Chiusura", "Chiusura rettificata"),
        ("Slot", "Aangepaste slotkoers"),
        ("LOW.Close", "LOW.Adjusted"),
        ("Return (risk adjusted)", "Close"),
        ("Price adjustment", "Close"),
        ("Close price adjusted for splits.", "Adj Close Adjusted close price"),
        ("Close unadjusted", "Close"),
        ("Volume adjusted", "Close"),
        ("Price adjustment factor", "Close"),
    ],
)
def test_the_adjusted_close_wins_however_it_is_named(other, best):
    assert rows(f"Date,{other},{best}\n{A},9,1.5\n{B},9,2.5") == RIGHT


HOURS = pd.date_range("2024-03-13 22:00", periods=4, freq="h")
HOURLY = [(f"{hour:%Y-%m-%dT%H:%M:%SZ}", number) for number, hour in enumerate(HOURS)]


def hourly(header, line):
    lines = (line.format(t=t, end=t + pd.Timedelta(hours=1), v=v) for v, t in enumerate(HOURS))
    return "\n".join([header, *lines])


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("MTU,Price", "{t:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M},{v}"),
        ("Time,Price", "{t:%Y-%m-%d %H:%M}-{end:%H:%M},{v}"),
        ("Date,Hours,Price", "{t:%Y-%m-%d},{t:%H}-{end:%H},{v}"),
        ("Date,Hour,Price", "{t:%Y-%m-%d},{t:%H:%M} - {end:%H:%M},{v}"),
    ],
)
def test_a_span_is_read_as_its_start(header, line):
    assert rows(hourly(header, line), "generic") == HOURLY


def test_offsets_are_not_spans():
    lines = [f"{A} {hour:02}:00-0{5 + hour % 3}:00,1" for hour in range(0, 24)]
    assert rows("\n".join(lines))[0][0] == f"{A}T05:00:00Z"


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Date,Time,,Wind", "{t:%Y-%m-%d},{t:%I:%M},{t:%p},{v}"),
        ("Date,Hour,Minute,Half,Wind", "{t:%Y-%m-%d},{t:%I},0,{t:%p},{v}"),
        ("Day,Month,Year,Hour,Wind", "{t.day},{t.month},{t.year},{t.hour},{v}"),
        ("Month,Day,Year,Time,Wind", "{t.month},{t.day},{t.year},{t:%H:%M},{v}"),
        ("Year,m,d,Time,Wind", "{t.year},{t.month},{t.day},{t:%H:%M},{v}"),
        ("#YY MM DD hh mm WSPD\n#yr mo dy hr mn m/s", "{t:%Y %m %d %H %M} {v}"),
    ],
)
def test_a_time_can_be_spread_over_columns(header, line):
    assert rows(hourly(header, line), "wind") == HOURLY


def test_minutes_and_quarters_can_have_columns():
    assert rows(f"Date,Hour,Minute,Wind\n{A},9,5,2", "wind") == [(f"{A}T09:05:00Z", 2)]
    assert rows("Year,Quarter,Close\n2023,Q4,1\n2024,1,2") == [("2023-10-01", 1), ("2024-01-01", 2)]


@pytest.mark.parametrize(("name", "warnings"), [("Time (UTC+03:30)", 1), ("Time (UTC)", 0)])
def test_only_a_known_zone_in_a_header_settles_it(name, warnings):
    assert len(read(f"{name},Wind\n{A} 09:00,2", "wind").report.warnings) == warnings


def test_dates_that_a_spreadsheet_half_swapped_are_refused():
    def sheet(convert):
        cells = [convert(day) if day < 13 else f"{day}/03/2024" for day in range(10, 16)]
        return workbook(Data=[["Date", "Close"], *([cell, 1] for cell in cells)])

    assert "Row 2: '2024-10-03' is out of order" in refusal(sheet(lambda day: date(2024, day, 3)))
    assert rows(sheet(lambda day: date(2024, 3, day)))[0] == ("2024-03-10", 1)


@pytest.mark.parametrize("cell", ["########", "#VALUE!", "#N/A"])
def test_a_spreadsheets_error_is_not_a_comment(cell):
    content = f"Date,Close\n{A},1.5\n{cell},2\n{B},2.5"
    assert f"Row 3: '{cell}' is not a date" in refusal(content)
    assert rows(content.replace(cell, "# was")) == RIGHT


def test_a_header_that_changes_midway_is_refused():
    content = f"Datum|EUR|USD\n{A}|25,1|23,1\nDatum|AUD|EUR\n{B}|15,3|25,2"
    assert "Row 3 is a header with other columns" in refusal(content, "fx", column="EUR")


def test_tables_side_by_side_keep_their_own_dates():
    content = f"Date,X,,Date,Z\n2024-01-10,7,,{A},1.5\n2024-01-11,8,,{B},2.5\n{A},9,,,"
    assert "`time_column` to one of 'Date column 1', 'Date column 4'" in refusal(
        content, column="Z"
    )
    assert rows(content, time_column="Date column 4") == RIGHT
    assert rows(content, time_column="Date column 1")[-1] == (A, 9)
    assert rows(f"Date,X,Date,Z\n{A},7,{A},1.5\n{B},8,{B},2.5", column="Z") == RIGHT


def test_nested_json_fields_are_columns():
    content = json.dumps([{"time": t, "volume": 7, "mid": {"o": 1, "c": v}} for t, v in RIGHT])
    assert "'volume', 'mid.o', 'mid.c'" in refusal(content, "fx")
    assert rows(content, "fx", column="mid.c") == RIGHT


@pytest.mark.parametrize(("frequency", "second"), [("D", "2024-01-02"), ("M", "2024-02-01")])
def test_pandas_periods_in_parquet(frequency, second):
    index = pd.period_range("2024-01-01", periods=2, freq=frequency, name="date")
    content = pd.DataFrame({"close": [1.5, 2.5]}, index).to_parquet()
    assert rows(content) == [("2024-01-01", 1.5), (second, 2.5)]


def test_a_dated_title_is_not_a_short_row():
    content = f"Founded:;2008-10-03\nDate;Open;Close\n{A};1;1,5\n{B};1;2,5"
    assert read(content).report.warnings == []


@pytest.mark.parametrize("names", ["timestamp", "date  time"])
def test_aligned_text_keeps_a_date_with_its_time(names):
    content = hourly(f"{names}  temp  wind  flag", "{t:%Y-%m-%d %H:%M}  11.5  {v}  G")
    assert rows(content, "wind") == HOURLY


@pytest.mark.parametrize("note", ["Source :;ECB;ECB", "Last update;2024-02-01;2024-02-01"])
def test_names_can_stand_above_notes(note):
    content = f"Title;Dollar;Yen\nDecimals;4;2\nUnit;One;One\n{note}\n{A};1,5;160\n{B};2,5;161"
    assert rows(content, "fx", column="Dollar") == RIGHT


@pytest.mark.parametrize("unit", ["p", " GBp", " €/MWh", " EUR/MWh", " pts"])
@pytest.mark.parametrize("marker", ["MM", "mq", "#BEZUG!", "#NAME?", "$ -", "- €"])
def test_units_and_missing_markers(unit, marker):
    content = f"Date;X\n{A};1,5{unit}\n{B};2,5{unit}\n2024-01-16;{marker}"
    assert rows(content) == [*RIGHT, ("2024-01-16", None)]


def test_iso_weeks_begin_on_monday():
    assert rows("TIME_PERIOD,OBS_VALUE\n2020-W53,1\n2021-W01,2") == [
        ("2020-12-28", 1),
        ("2021-01-04", 2),
    ]


def test_hours_can_be_one_number():
    assert rows(hourly("POSTE;AAAAMMJJHH;FF", "75114001;{t:%Y%m%d%H};{v}"), "wind") == HOURLY


def test_a_named_zone_asks_for_the_option():
    content = "date,close\n20240112 09:30:00 US/Eastern,1"
    assert "Set `timezone`" in refusal(content)
    assert rows(content, timezone="US/Eastern") == [(f"{A}T14:30:00Z", 1)]


@pytest.mark.parametrize(
    ("header", "line", "name"),
    [
        (",Date,X,Date.1,Z", "0,{long},7,{short},{value}", "Date.1"),
        ("X,Date,Z,Date", "7,{long},{value},{short}", "Date column 4"),
    ],
)
def test_a_short_table_beside_a_long_one(header, line, name):
    cells = [*RIGHT, *[("", "")] * 7]
    lines = [
        line.format(long=f"2023-01-0{day}", short=short, value=value)
        for day, (short, value) in enumerate(cells, 1)
    ]
    assert rows("\n".join([header, *lines]), time_column=name) == RIGHT


def test_min_beside_max_is_not_the_minute():
    content = hourly("Date,Hour,Min,Max,Wind", "{t:%Y-%m-%d},{t.hour},1,9,{v}")
    assert rows(content, "wind") == HOURLY


def test_an_empty_row_for_the_hour_that_never_was_is_skipped():
    content = "Time,Price\n2024-03-31 01:00,1\n2024-03-31 02:00,\n2024-03-31 03:00,2"
    zone = {"timezone": "Europe/Berlin"}
    assert rows(content, **zone) == [("2024-03-31T00:00:00Z", 1), ("2024-03-31T01:00:00Z", 2)]
    assert read(content, **zone).report.skipped[0].rows == [3]
    assert "Row 3" in refusal(content.replace(",\n", ",5\n"), **zone)
