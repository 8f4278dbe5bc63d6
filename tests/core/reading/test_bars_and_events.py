"""The open, high and low beside a close, and files of scheduled news."""

import numpy as np
import pytest

from volt_core import DataError, read_events, read_series

BAR = [[10, 12, 9]]


def bars(text, **options):
    found = read_series(text.encode(), **options).bars
    return None if found is None else found.tolist()


@pytest.mark.parametrize(
    "header",
    [
        "Date,Open,High,Low,Close",
        "Date, Open, High, Low, Close/Last",
        "Date,Open,High,Low,Price",
        "<DATE>,<OPEN>,<HIGH>,<LOW>,<CLOSE>",
        "date,1. open,2. high,3. low,4. close",
        "date,PX_OPEN,PX_HIGH,PX_LOW,PX_LAST",
        "date,adjOpen,adjHigh,adjLow,adjClose",
        "Index,LOW.Open,LOW.High,LOW.Low,LOW.Close",
        "Datum,Eröffnung,Hoch,Tief,Schlusskurs",
        "Date,Ouverture,Plus haut,Plus bas,Cours de clôture",
        "Fecha,Apertura,Máximo,Mínimo,Último",
        "Data,Abertura,Máxima,Mínima,Fechamento",
        "Data,Apertura,Massimo,Minimo,Chiusura",
        "Datum,Openingskoers,Hoogste,Laagste,Slotkoers",
        "Data,Otwarcie,Najwyższy,Najniższy,Zamknięcie",
        "Дата,Открытие,Максимум,Минимум,Закрытие",
        "Price,Open,High,Low,Close\nTicker,OPEN,OPEN,OPEN,OPEN\nDate,,,,",
    ],
)
def test_the_names_of_a_bar(header):
    assert bars(f"{header}\n2024-03-01,10,12,9,11\n") == BAR


@pytest.mark.parametrize(
    "header",
    ["Date,Open,High,Low,Close,Adj Close", "Index,A.Open,A.High,A.Low,A.Close,A.Adjusted"],
)
def test_an_adjusted_close_adjusts_its_bar(header):
    text = f"{header}\n2024-03-01,20,24,18,22,11\n"
    assert bars(text) == BAR
    assert bars(text, column=header.split(",")[4]) == [[20, 24, 18]]
    assert bars(text, column=header.split(",")[1]) is None


def test_bars_that_cannot_belong_to_the_values_are_left_out():
    assert bars("Date,Open,High,Low,Adj Close\n2024-03-01,20,24,18,11\n") is None
    assert bars("Date,OPEN,HIGH,LOW,AAPL\n2024-03-01,10,12,9,11\n", column="AAPL") is None
    assert bars("Date,Open,High,Low,Close\n2024-03-01,10,12,9,11\n", kind="generic") is None


def test_each_series_of_a_file_has_its_own_bars():
    long = "date,ticker,open,high,low,close\n2024-03-01,A,1,2,1,2\n2024-03-01,B,10,12,9,11\n"
    wide = "Price,Close,Close,High,High,Low,Low,Open,Open\nTicker,D,B,D,B,D,B,D,B\nDate,,,,,,,,\n"
    assert (
        bars(long, series="B") == bars(f"{wide}2024-03-01,2,11,2,12,1,9,1,10\n", series="B") == BAR
    )


def test_a_broken_bar_refuses_nothing_and_each_stays_with_its_close():
    rows = (
        "05.03.2024;1,5;oops;0;2,5\n04.03.2024;1;3;1;2\n04.03.2024;1;5;1;4\n13.02.2024;;3,5;1;3\n"
    )
    text = f"Date;Open;High;Low;Close\n{rows}"
    nan = np.nan
    np.testing.assert_equal(
        bars(text, duplicates="last"), [[nan, 3.5, 1], [1, 5, 1], [1.5, nan, 0]]
    )
    assert np.isnan(bars(text, duplicates="mean")[1]).all()


@pytest.mark.parametrize(
    "text",
    [
        "2024-05-23\n2024-02-22",
        "\ufeffreport\r\n2024-02-22\r\n\r\n2024-05-23\r\n2024-05-23\r\n",
        "2024-02-22, 2024-05-23\n",
        "Feb 22, 2024\nMay 23, 2024\n",
        "Datum;EPS\n22.02.2024;1,5\n23.05.2024;\n",
        "ticker,date\nA,2024-02-22\nA,2024-05-23\n",
        '["2024-02-22", "2024-05-23"]',
        '[{"date": "2024-02-22"}, {"date": "2024-05-23"}]',
    ],
)
def test_a_file_of_dates(text):
    assert read_events(text.encode()) == ["2024-02-22", "2024-05-23"]


def test_an_announcement_keeps_its_clock():
    text = b"2024-02-22\n2024-05-01 20:00:00-04:00\n2024-08-01 16:30\n"
    assert read_events(text) == ["2024-02-22", "2024-05-01T20:00:00-04:00", "2024-08-01T16:30:00"]
    assert read_events(text, timezone="Europe/Paris")[2] == "2024-08-01T16:30:00+02:00"


def test_a_file_of_events_is_not_guessed_at():
    firms = b"ticker,date\nA,2024-02-22\nB,2024-05-23\n"
    assert read_events(firms, series="B") == ["2024-05-23"]
    with pytest.raises(DataError, match="'A', 'B'"):
        read_events(firms)
    with pytest.raises(DataError, match="Row 3"):
        read_events(b"date\n2024-02-22\n2024-05-2x\n")
