import random
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date
from babel.numbers import format_decimal

from tests.core.reading.test_layouts import FILES, LONG, TICKERS
from tests.support.files import read, refusal, rows, uscrn_line
from volt_core.data.times import parse_time
from volt_core.errors import DataError


def table(times, values=None, separator="\t"):
    lines = zip(["date", *times], ["value", *(values or ["1"] * len(times))], strict=True)
    return "\n".join(map(separator.join, lines))


def times(cells, **options):
    return [time for time, _ in rows(table(cells), **options)]


@pytest.mark.parametrize(
    "text",
    [
        *["2024/3/15", "20240315", "15.03.2024", "3/15/24", "15-Mar-24", "15MAR2024", "45366"],
        *["March 15th, 2024", "Fri, 15 Mar 2024", "15. März 2024", "15 de marzo de 2024"],
    ],
)
def test_dates(text):
    assert times([text], **{"date_order": "mdy"} if text == "3/15/24" else {}) == ["2024-03-15"]


@pytest.mark.parametrize(
    "text",
    [
        *["2024-03-15T15:30+01:00", "3/15/2024 2:30 PM", "15.03.2024 15:30 CET", "202403151430"],
        *["Fri, 15 Mar 2024 14:30:00 GMT", "1710513000", "1710513000000", "20240315T143000Z"],
        *["15 mars 2024 à 14h30", "2024-03-15 10:30:00.000-0400", "2024.03.15 14:30"],
        *["Fri Mar 15 14:30:00 2024", "Fri Mar 15 15:30:00 CET 2024", "Mar 15 15:30:00 +0100 2024"],
    ],
)
def test_times(text):
    assert times([text]) == ["2024-03-15T14:30:00Z"]


def test_a_bare_hour_and_a_padded_day():
    cells = ["2024-03-05T13", "2024-03-05T14Z", "Tue Mar  5 15:00:00 2024"]
    assert [times([cell]) for cell in cells] == [[f"2024-03-05T{n}:00:00Z"] for n in (13, 14, 15)]


@pytest.mark.parametrize("text", ["2024-04", "Apr 2024", "Apr-24", "2024Q2", "2024M04", "202404"])
def test_periods_begin_on_their_first_day(text):
    assert times([text]) == ["2024-04-01"]


def test_day_and_month_are_never_guessed():
    cells = ["01/01/2024", "01/02/2024"]
    assert "Row 3: '01/02/2024' can be read as dmy or as mdy" in refusal(table(cells))
    assert times(cells, date_order="dmy")[1] == "2024-02-01"
    assert times(cells, date_order="mdy")[1] == "2024-01-02"
    assert times([*cells, "13/02/2024"])[1] == "2024-02-01"
    assert "`date_order`" in refusal(table(["13/01/2024", "01/14/2024"]))
    assert "`date_order`" in refusal(table(["24/01/15", "24/01/16"]))


def test_local_times_cross_the_change_of_clocks():
    cells = [f"2024-10-27 0{hour}:30" for hour in (1, 2, 2, 3)]
    right = ["2024-10-26T23:30:00Z", *(f"2024-10-27T0{hour}:30:00Z" for hour in range(3))]
    assert times(cells, timezone="Europe/Paris") == right
    assert rows(table(cells[::-1], list("4321")), timezone="Europe/Paris") == list(
        zip(right, [1, 2, 3, 4], strict=True)
    )
    assert "`timezone`" in refusal(table(cells, list("1234")))
    assert "Row 2" in refusal(table(["2024-03-31 02:30"]), timezone="Europe/Paris")
    assert "`timezone`" in refusal(table(["2024-03-31 02:30 IST"]))
    assert "taken as UTC" in read(table(cells[:1])).report.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "-1,234.5",
        "-1.234,5",
        "\u22121 234,5",
        "-1'234.5",
        "($1,234.50)",
        "-1.2345E+03",
        "EUR -1234,5",
    ],
)
def test_numbers(text):
    assert rows(table(["2024-01-02"], [text]), "generic")[0][1] == -1234.5


@pytest.mark.parametrize(
    ("text", "separator", "point", "comma"),
    [("1,234", "\t", 1234, 1.234), ("1.234", ";", 1.234, 1234)],
)
def test_a_mark_that_could_be_either_is_asked_about(text, separator, point, comma):
    content = table(["2024-01-02"], [text], separator)
    assert "Row 2" in refusal(content)
    assert "`decimal`" in refusal(content)
    assert [rows(content, decimal=mark)[0][1] for mark in ".,"] == [point, comma]


def test_other_columns_can_show_the_decimal_mark():
    assert rows("date;open;close\n2024-01-02;1.233,5;1.234")[0][1] == 1234


def test_more_missing_markers_can_be_named():
    content = table(["2024-01-02", "2024-01-03", "2024-01-04"], ["0", "shut", "2"])
    assert [value for _, value in rows(content, missing="0|shut")] == [None, None, 2]


@pytest.mark.parametrize(
    "locale", ["en_US", "en_GB", "de", "de_CH", "fr", "es", "it", "pt_BR", "nl", "pl", "sv", "da"]
)
@pytest.mark.parametrize("style", ["short", "medium", "long", "full"])
def test_what_a_locale_writes_is_read_back(locale, style):
    rng = random.Random(locale + style)
    days = pd.date_range("2019-01-01", "2021-12-31")[sorted(rng.sample(range(1096), 60))]
    values = [round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 7), 2) for _ in days]
    values[rng.randrange(60)] = np.nan
    lines = [
        [
            format_date(day, style, locale),
            rng.choice(["", "N/A", "-"])
            if np.isnan(value)
            else format_decimal(value, locale=locale),
        ]
        for day, value in zip(days, values, strict=True)
    ]
    text = pd.DataFrame(lines[:: rng.choice([1, -1])], columns=["Date", "X"]).to_csv(
        sep=rng.choice(",;\t|"), index=False, header=rng.random() < 0.8, lineterminator="\r\n"
    )
    series = read(text.encode(rng.choice(["utf-8", "utf-16"])), "generic").series.to_pandas()
    assert list(series.index) == list(days)
    np.testing.assert_array_equal(series, values)


def test_damaged_files_are_read_or_refused_and_nothing_else():
    rng = random.Random(0)
    samples = [*FILES.values(), LONG, TICKERS, uscrn_line("0005", 1) + uscrn_line("0010", 2)]
    pieces = [b"", b"\n", b'"', b",", b";", b" ", b"\0", b"\xff", b"9", b"-", b":", b"[]", b"1e999"]
    outcomes = 0
    for sample in samples * 15:
        data = bytearray(sample.encode() if isinstance(sample, str) else sample)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([0, 1, 1, 8])] = rng.choice(pieces)
        with suppress(DataError):
            series = read(bytes(data), "generic").series.to_pandas()
            assert series.index.is_monotonic_increasing
            assert series.index.is_unique
            assert not np.isinf(series).any()
            outcomes += 1
    assert 0 < outcomes < len(samples) * 15


@pytest.mark.parametrize(
    ("head", "cells"),
    [
        ("time", "202406013"),
        ("time", "20240601300"),
        ("time", "2024:060:13:00:00"),
        ("time", "2024 060 13:00"),
        ("date,time", "2024/060,13:00"),
        ("year,doy,hour_utc", "2024,60,13"),
        ("Year_RTM,Day_RTM,Hour_Minute_RTM", "2024,60,1300"),
        ("n,unix_time", "1,1709211600"),
    ],
)
def test_more_ways_to_write_an_hour_of_the_year(head, cells):
    assert rows(f"{head},speed\n{cells},5\n", "wind") == [("2024-02-29T13:00:00Z", 5)]


@pytest.mark.parametrize(
    "times",
    [
        ["2024-03-01 01:00", "1970-01-01 00:00", "2024-03-01 02:00", "2024-03-01 03:00"],
        ["1970-01-20 18:47:31.2", "1970-01-20 18:47:34.8"],
        [50_000_000_000 + n for n in range(3)] + [1709211600000 + 60_000 * n for n in range(9)],
    ],
)
def test_1970_is_not_stored_for_a_lost_time(times):
    content = "time,speed\n" + "".join(f"{each},5\n" for each in times)
    assert "clock was not set" in refusal(content, "wind")


def test_a_history_may_start_in_1970():
    assert len(rows("date,close\n1970-01-01,1\n1970-01-02,2\n1970-01-05,3\n")) == 3


def test_a_unix_time_is_no_iso_time():
    with pytest.raises(ValueError, match="not an ISO"):
        parse_time("1710101200000")


def test_a_total_of_the_hours_is_no_time_of_day():
    content = "date,hour,speed\n2024-03-15,10,5\n2024-03-15,11,6\nTotal,231,11\n"
    assert rows(content, "wind")[0] == ("2024-03-15T10:00:00Z", 5)
