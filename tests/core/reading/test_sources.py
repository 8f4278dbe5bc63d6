"""Files as loggers, weather services and brokers write them."""

import numpy as np
import pandas as pd
import pytest

from tests.support.files import opened, read, refusal, rows

HOURS = [("2024-03-01T01:00:00Z", 2.5), ("2024-03-01T02:00:00Z", 3.5)]
DAYS = [("2024-03-01", 2.5), ("2024-03-02", 3.5)]


def epw(zone, per_hour, *records):
    head = [f"LOCATION,X,-,X,x,0,50,5,{zone},10", "DESIGN CONDITIONS,0", *["COMMENTS,0"] * 5]
    body = [f"2024,3,1,{clock},?,{'0,' * 14}250,{speed},5" for clock, speed in records]
    return "\n".join([*head, f"DATA PERIODS,1,{per_hour},Data,Friday,3/1,3/1", *body, "", ""])


HOURLY = {
    "colon": "time,T2m,WS10m\n20240301:0100,8,2.5\n20240301:0200,8,3.5",
    "bare hour": "time,ws\n20240301 01,2.5\n20240301 02,3.5",
    "joined": "time;ws\n2024030101:00;2.5\n2024030102:00;3.5",
    "day of year": "Year,DOY,Hour,ws\n2024,61,1,2.5\n2024,61,2,3.5",
    "logger": "Year,Day,HHMM,ws\n2024,61,100,2.5\n2024,61,200,3.5",
    "decimal hours": "Year\tDoY\tHour\tws\n2024\t61\t1.0\t2.5\n2024\t61\t2.0\t3.5",
    "fraction": "doy,ws,year\n61.0417,2.5,2024\n61.0833,3.5,2024",
    "ordinal": "time,ws\n2024-061T01:00Z,2.5\n2024-061T02:00Z,3.5",
    "compact ordinal": "date,hour,ws\n2024061,1,2.5\n2024061,2,3.5",
    "heights": "variable_name,pressure,wind_speed\nheight,0,80\n"
    "2024-03-01 01:00Z,9,2.5\n2024-03-01 02:00Z,9,3.5",
    "degrees": "time,Wind (°),Wind (m/s)\n2024-03-01 01:00,90,2.5\n2024-03-01 02:00,80,3.5",
    "DWD": "STATIONS_ID;MESS_DATUM;QN_3; F; D;eor\n1;2024030101;1;2.5;20;eor\n"
    "1;2024030102;1;3.5;20;eor",
    "MeteoSwiss": "time;fkl010h1;fkl010h0\n202403010100;9;2.5\n202403010200;9;3.5",
    "EPW": epw(1.0, 1, ("2,60", 2.5), ("3,0", 3.5)),
    "EPW by halves": epw(-0.5, 2, ("1,30", 2.5), ("2,30", 3.5)),
}
DAILY = {
    "floats": "year,month,day,wspd\n2024.0,3.0,1.0,2.5\n2024.0,3.0,2.0,3.5\nTotal,,,6",
    "day of year": "-BEGIN HEADER-\n-END HEADER-\nYEAR,DOY,WS10M\n2024,61,2.5\n\n2024,62,3.5\n",
    "DWD": "MESS_DATUM;QN_3;FX;FM\n20240301;1;9;2.5\n20240302;1;9;3.5",
    "KNMI": "# STN,YYYYMMDD,DDVEC,FG,FHX\n1,20240301,9,2.5,9\n1,20240302,9,3.5,9",
    "JMA": "年月日,平均風速(m/s),最大風速(m/s)\n2024/3/1,2.5,9\n2024/3/2,3.5,9".encode("cp932"),
    "GSOD": "STN--- WBAN   YEARMODA    TEMP      WDSP     MXSPD\n"
    "999001 99999  20240301    50.0 24    2.5  8    6.7\n"
    "999001 99999  20240302    50.0 24    3.5 24    6.8\n",
}


@pytest.mark.parametrize("name", HOURLY)
def test_hourly_wind(name):
    assert rows(HOURLY[name], "wind") == HOURS


@pytest.mark.parametrize("name", DAILY)
def test_daily_wind(name):
    assert rows(DAILY[name], "wind") == DAYS


@pytest.mark.parametrize("content", [HOURLY["colon"], HOURLY["EPW"], *DAILY.values()])
def test_wind_sent_as_prices_is_told_its_kind(content):
    assert "Set `kind` to wind" in refusal(content)


def test_tickers_and_stations_are_not_taken_for_codes():
    content = "date,D,DD,F,FF\n2024-03-01,1,2,2.5,4\n2024-03-02,1,2,3.5,4"
    assert len(opened(content).choices()) == 4
    assert rows(content, column="F") == DAYS
    assert "several columns" in refusal("date,D,E,F\n2024-03-01,1,2,3", "wind")


def test_a_decimal_comma_after_a_space_is_no_hour():
    assert rows("date close\n20240301 12,5\n20240302 13,5")[1] == ("2024-03-02", 13.5)


def test_a_height_chooses_among_speeds():
    content = "time,wind_speed,wind_speed\nheight,10,80\n2024-03-01,1,2.5\n2024-03-02,1,3.5"
    assert "'wind_speed 10', 'wind_speed 80'" in refusal(content, "wind")
    assert rows(content, "wind", column="80") == DAYS


@pytest.mark.parametrize("name", ["wind_direction", "WDIR", "DD", "Windrichtung", "Wind (deg)"])
def test_a_direction_is_not_a_speed(name):
    content = f"date,{name}\n2024-03-01,153"
    assert "is a direction" in refusal(content, "wind")
    assert "is a direction" in read(content, "wind", column=name).report.warnings[0]
    assert rows(content, "generic") == [("2024-03-01", 153)]


@pytest.mark.parametrize(
    ("values", "gaps"),
    [
        ([20] * 30 + [96, 99, 103, 20, 20, 99, 20], [35]),
        ([2000, 1500, 0, 99, 0, 999, 700, 9999], [7]),
        ([3, 99.9, 4, 999, -99, 5], [1, 3, 4]),
        ([80, 99, 99, 99, 85], [1, 2, 3]),
        ([99, 99], [0, 1]),
    ],
)
def test_a_99_is_kept_where_it_fits(values, gaps):
    content = pd.Series(values, pd.date_range("2024-01-01", periods=len(values))).to_csv()
    assert np.flatnonzero(np.isnan(read(content, "wind").series.values)).tolist() == gaps


def test_each_epoch_has_its_own_unit():
    days = pd.date_range("2024-03-01", periods=8)
    lines = [f"{int(day.timestamp()) * 1000 ** (n % 4)},1" for n, day in enumerate(days)]
    assert read("\n".join(["unix,close", *lines])).series.index.equals(days)
    assert "Row 10: '86400' is not a date" in refusal("\n".join(["unix,close", *lines, "86400,1"]))


def test_epochs_may_pass_through_1970():
    days = pd.date_range("1965-01-02", "1980", freq="30D")
    content = "unix,close\n" + "".join(f"{int(day.timestamp()) * 1000},1\n" for day in days)
    assert read(content).series.index.equals(days)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("year,doy,ws\n2023,365,1\n2023,366,1", "Row 3: '2023-366' is not a date"),
        ("year,n,ws\n2023,1,1\n2023,2,2", "Only the year was found"),
    ],
)
def test_a_refusal_of_times_names_its_cause(content, cause):
    assert cause in refusal(content, "wind")


@pytest.mark.parametrize("second", ["2023,7\n2024,8", "202401,7\n202402,8"])
def test_only_the_first_of_two_tables_is_read(second):
    content = f"Returns\n\n,Mkt\n202401,1\n202402,-2\n\nOthers\n,Mkt\n{second}\n\nEnd"
    assert rows(content, "generic") == [("2024-01-01", 1), ("2024-02-01", -2)]
    assert "Row 8 begins a second table" in read(content, "generic").report.warnings[0]


@pytest.mark.parametrize("order", ["ohlc", "ochl", "lhoc", "cohl"])
@pytest.mark.parametrize(("time", "mark"), [("%Y.%m.%d,%H:%M", ","), ("%Y%m%d;%H%M%S", ";")])
def test_bars_are_recognised_without_a_header(order, time, mark):
    path = (100 + np.random.default_rng(0).normal(size=41).cumsum()).round(2)
    bars = pd.DataFrame({"o": path[:-1], "c": path[1:]})
    bars = bars.assign(h=bars.max(axis=1) + 0.25, l=bars.min(axis=1) - 0.25, v=300)
    bars.index = pd.date_range("2024-03-01", periods=40, freq="h").strftime(time)
    content = bars[[*order, "v"]].to_csv(header=False, sep=mark).replace('"', "")
    series = read(content, "fx").series
    assert series.values.tolist() == bars.c.tolist()
    assert series.bars.tolist() == bars[["o", "h", "l"]].to_numpy().tolist()
    assert read(content, "fx", column="column 7").series.values[0] == 300


def test_four_series_are_not_a_bar():
    lines = [f"2024-03-0{n},100.{n},110.{n},95.{n},105.{n}" for n in range(1, 9)]
    assert "several columns" in refusal("\n".join(lines))


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("日期,前收盘,收盘价", "gbk"),
        ("日期,開盤價,收盤價", "big5"),
        ("日期,收盘,后复权收盘价", "utf-8"),
        ("日付,終値,調整後終値", "cp932"),
        ("날짜,시가,종가", "cp949"),
        ("วันที่,ราคาเปิด,ราคาปิด", "utf-8"),
        ("Ngày,Giá mở cửa,Giá đóng cửa", "utf-8"),
    ],
)
def test_the_close_is_found_in_asian_languages(header, encoding):
    assert rows(f"{header}\n2024-03-01,1,2.5\n2024-03-02,1,3.5".encode(encoding)) == DAYS


def test_a_column_that_is_passed_over_gets_its_true_cause():
    content = "Date,Close,Adj Close\n2024-02-28,1,-inf\n2024-02-29,1,-inf\n2024-03-01,1,2.5"
    assert "first 2 of 3 values are not finite numbers" in read(content).report.warnings[0]
    assert rows(content, missing="-inf")[-1] == DAYS[0]
