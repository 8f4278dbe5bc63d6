"""What columns are called, in English and the main European and Asian languages."""

import re
import unicodedata

from volt_core.data.kinds import WEATHER_KINDS, Kind


def folded(text: str) -> str:
    """In lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def plain(name: str) -> str:
    """Only a name's letters, without any unit in brackets."""
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]|[\W\d_]", "", folded(name[:200]))


def _either(text: str) -> str:
    """A pattern for any of these words, as `plain` leaves them."""
    return "|".join(map(plain, text.split()))


def _names(text: str) -> frozenset[str]:
    return frozenset(map(plain, text.split()))


CLOCK_NAMES = _names(
    "time hour hours hr hh hhmm hora horautc heure ora uhrzeit zeit stunde tijd uur godzina czas "
    "tid klo время utctime timeutc hrmn hourending hourbeginning deliveryhour "
    "hourutc utchour hourofday timeofday hourminutertm "
    "hourminute 时间 時間 時刻 时刻 시간 시각 เวลา"
)
DATE_NAMES = _names(
    "timestamp timestamps datetime date dates ds datum data fecha dato päivämäärä дата day dia "
    "jour tag giorno period periode month year quarter week observationdate timeperiod tradedate "
    "messdatum zeitstempel fechahora datahora dateheure utcdate dateutc datetimeutc timestamputc "
    "opentime unix epoch t dt yyyymmdd yyyymmddhh yyyymmddhhmm aaaammjjhh "
    "unixtime unixtimestamp unixms dateunix epochtime epochs epochms timems timestampms "
    "valid gmttime localtime yearmoda yyyyddd yyyydoy yeardoy 日期 交易日期 交易日 "
    "日付 年月日 日時 年月日時 날짜 일자 일시 วันที่ ngày tanggal tarih"
)
TIME_NAMES = DATE_NAMES | CLOCK_NAMES
ID_NAMES = _names(
    "uniqueid ticker symbol series seriesid itemid station stationid stationsid stn wban wbanno "
    "isin permno pair instrument"
)
YEAR_NAMES = _names("year yy yyyy yr yearrtm jahr année año ano anno jaar rok 年 년")
MONTH_NAMES = _names("month m mo mm monat mois mes mese maand miesiąc 月 월")
DAY_NAMES = _names("day d dd dy tag jour dia giorno dag dzień 日 일")
DAY_OF_YEAR_NAMES = _names(
    "doy dayofyear dayoftheyear yday yearday jday julianday julian julday jd ddd ordinalday "
    "dayrtm decimaldoy dayno daynumber tagdesjahres jourjulien diajuliano díadelaño diadoano"
)
# What a further row of a header may say about each column.
LEVEL_NAMES = _names(
    "height heights hubheight sensorheight measurementheight level depth altitude elevation z unit "
    "units latitude longitude lat lon capacity channel höhe einheit hauteur altura"
)
QUARTER_NAMES = _names("quarter qtr quartal trimestre kwartaal kwartał")
MINUTE_NAMES = _names("minute min mm mn minuto")

# Patterns for plain names, best first.
_CLOSE = (
    "clos(e|ing)(last|price)?|schluss(kurs)?|(coursde)?clot(ure)?|(preciode)?cierre|cerrar"
    "|fechamento|fecho|chiusura|slot(koers)?|zamkniecie|закрытие|"
) + _either(
    "收盘 收盘价 收盘价格 收盤 收盤價 收市 收市价 收市價 終値 引値 종가 ราคาปิด ปิด đóngcửa "
    "giáđóngcửa penutupan hargapenutupan tutup kapan\u0131ş إغلاق الإغلاق बंद बंदभाव"
)
_ADJUSTED = "adj|ajus|bereinig|aggiustat|rettificat|aangepast|gecorrigeerd|skorygowan|" + _either(
    "复权 復權 还原 還原 调整 調整 修正 수정 điềuchỉnh"
)
_UNADJUSTED = f"(un|non|not?|nicht|nao|on|nie|不|未)({_ADJUSTED})"
_OTHER_FIELDS = "open|high|low|vol|factor|adjustment"
_ADJUSTED_CLOSES = (
    f".*adj(usted)?({_CLOSE})|adjcloseadjusted.*",
    f"(?!.*({_OTHER_FIELDS}))(?=.*({_CLOSE}|price|kurs|cours|koers|pre[cz])).*({_ADJUSTED}).*",
    # R writes the ticker first, and LOW is one.
    "(?!volume|.*return).*adjusted",
)
_PRICES = (
    f"({_CLOSE})(usd|eur|gbp)?",
    "(px)?last(price)?|dernier|ultimo|zuletzt|letzter|laatste|ostatnio|settle|prc|.+close|"
    + _either("最新价 最新價 現在値 현재가 ล่าสุด lầncuối terakhir"),
)
_WIND = (
    "(?!.*(gust|max|min|dir|std|flag|rajada|racha|rafale|raffica|boe|spitze))"
    "(.*wind.*(speed|spd|geschwindigkeit|snelheid).*|.*(velocidad|vitesse|velocita).*(vent|vient).*"
    "|.*(vent|vient).*(vel|vitesse).*|vel(media|vento|viento)|predkoscwiatru|vindhastighet"
    "|wind|wspd|wdsp|ws(ms?)?(avg|mean)?|awnd|sknt|ff|speed|vent|vento|viento)",
)
# These give way to a column such as `value`.
_OTHER_WIND = (
    f"(?!.*({_either('最大 最小 瞬 阵 陣 极 極 최대 순간 gust max')}))"
    f".*({_either('风速 風速 풍속')}).*"
    "|(avg|mean)?wi?nd(avg|mean|ms|mps|mph|kph|kmh|kts?|knots|spd|vel(ocity)?)|sfcwind|sped"
    f"|spd(m[nesw]*)?|wspeed|middelvind|tuulennopeus|{_either('скоростьветра')}",
)
# The codes of MeteoSwiss and ECMWF, in which the digits tell the mean speed from other things.
_NUMBERED_WIND = re.compile(r"(?i)(fkl|fu3|fve)010[zhdm]0|si100?|100?si")
_DIRECTION = re.compile(
    "(?!.*(speed|spd))((.*wi?nd|w)(dir|deg|bearing).*|(dir|wd)m?(avg|mean|deg)?|dd(vec)?|drct|wdf"
    "|azimuth|heading|(wind)?vane|wind(angle|from)"
    "|bearing|.*(direction|direccion|direcao|direzione|richtung|richting|riktning|retning|kierunek"
    f"|{_either('направление 风向 風向 풍향')}).*)"
)
_DEGREES = re.compile(r"(?i)[(\[] ?(°|deg(rees?)?|grad)( ?(true|[TN]))? ?[)\]]")
IN_SPEED_UNIT = re.compile(r"(?i)[(\[] ?(m/s|km/h|mph|knots) ?[)\]]")
_POWER = (
    "(?!.*(reactive|apparent|theoretical|factor|forecast|max|min|std|flag|curve|blind))"
    "(.*(power|leistung|puissance|potencia|potenza|vermogen).*|output|generation|production|[km]w)",
)
_ANY = ("values?|obsvalue|price|rate|wert|kurs|preis|valeur|cours|prix|valor|precio|preco"
        "|valore|prezzo|koers|цена|target",)  # fmt: skip

# Patterns for single words of a heading.
ADJUSTED_WORD = re.compile(rf"({_ADJUSTED})\w*")
PRICE_WORD = re.compile("price|px|kurs|preis|cours|prix|precio|preco|prezzo|koers|цена|plus|d[ei]?")
BAR_WORDS = {
    field: re.compile(f"({words})(price|kurs|koers)?")
    for field, words in {
        "open": "o|open(ing)?|eroffnung?s?|eroffn|erster|ouv(erture)?|premier|apertura|abrir"
        "|abertura|openings?|otwarcie|открытие|откр|"
        + _either("开盘 开盘价 開盤 開盤價 开市 開市 始値 시가 pembukaan aç\u0131l\u0131ş"),
        "high": "h|high|(tages)?hoch(st)?|haut|max(im[oa]|imum)?|massimo|hoog(ste)?|najwyzszy"
        "|maks(imum)?|максимум|макс|" + _either("最高 最高价 最高價 高 高値 고가 tertinggi yüksek"),
        "low": "l|low|(tages)?tief(st)?|bas|min(im[oa]|imum)?|laag(ste)?|najnizszy|минимум|мин|"
        + _either("最低 最低价 最低價 低 安値 저가 terendah düşük"),
        "close": f"c|{_CLOSE}|last|dernier|ultimo|zuletzt|letzter|laatste|ostatnio|settle",
    }.items()
}


def is_time_name(cell: str) -> bool:
    """Neither `Date: 2024-03-01`, which is a title, nor a time that holds the letter T."""
    return plain(cell) in TIME_NAMES and not re.match(r"[^(\[]*(\d\d|:$)", cell)


def is_direction(name: str) -> bool:
    return bool(_DIRECTION.fullmatch(plain(name)) or _DEGREES.search(name[:200]))


def names_wind(name: str) -> bool:
    """Whether it is a name or a code for the wind's speed."""
    return preference(name, "wind") is not None and preference(name, "stock") is None


def preference(name: str, kind: Kind) -> int | None:
    """How well a name fits the values of this kind, from 0 for the best."""
    if kind == "wind" and is_direction(name):
        return None
    name = "ff" if _NUMBERED_WIND.fullmatch(name) else name
    by_kind = {
        "wind": _WIND + _ANY + _OTHER_WIND,
        "power": _POWER + _ANY,
        "generic": _PRICES + _ANY + _WIND,
    }
    patterns = by_kind.get(kind, _PRICES + _ANY)
    if name == "y":  # Y is a ticker.
        return len(_ADJUSTED_CLOSES) + len(patterns)
    # A bracket may say that a close is adjusted. Otherwise it holds only a unit.
    letters, whole = plain(name), plain(re.sub(r"[()\[\]]", "", name[:200]))
    if re.match("prev|unadj", letters):
        return None
    may_be_adjusted = kind not in WEATHER_KINDS and not re.search(_UNADJUSTED, whole)
    fits = [
        may_be_adjusted and any(re.fullmatch(each, text) for text in (letters, whole))
        for each in _ADJUSTED_CLOSES
    ] + [bool(re.fullmatch(each, letters)) for each in patterns]
    return fits.index(True) if any(fits) else None
