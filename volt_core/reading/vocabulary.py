"""What columns are called, in English and the main European languages."""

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


def _names(text: str) -> frozenset[str]:
    return frozenset(map(plain, text.split()))


CLOCK_NAMES = _names(
    "time hour hours hr hh hhmm hora horautc heure ora uhrzeit zeit stunde tijd uur godzina czas "
    "tid klo время utctime timeutc hrmn hourending hourbeginning deliveryhour"
)
DATE_NAMES = _names(
    "timestamp timestamps datetime date dates ds datum data fecha dato päivämäärä дата day dia "
    "jour tag giorno period periode month year quarter week observationdate timeperiod tradedate "
    "messdatum zeitstempel fechahora datahora dateheure utcdate dateutc datetimeutc timestamputc "
    "opentime unix epoch t dt yyyymmdd yyyymmddhh yyyymmddhhmm aaaammjjhh "
    "valid gmttime localtime"
)
TIME_NAMES = DATE_NAMES | CLOCK_NAMES
ID_NAMES = _names(
    "uniqueid ticker symbol series seriesid itemid station stationid stationsid stn wban wbanno "
    "isin permno pair instrument"
)
YEAR_NAMES = _names("year yy yyyy yr jahr année año ano anno jaar rok")
MONTH_NAMES = _names("month m mo mm monat mois mes mese maand miesiąc")
DAY_NAMES = _names("day d dd dy tag jour dia giorno dag dzień")
QUARTER_NAMES = _names("quarter qtr quartal trimestre kwartaal kwartał")
MINUTE_NAMES = _names("minute min mm mn minuto")

# Patterns for plain names, best first.
_CLOSE = (
    "clos(e|ing)(last|price)?|schluss(kurs)?|(coursde)?clot(ure)?|(preciode)?cierre|cerrar"
    "|fechamento|fecho|chiusura|slot(koers)?|zamkniecie|закрытие"
)
_ADJUSTED = "adj|ajus|bereinig|aggiustat|rettificat|aangepast|gecorrigeerd|skorygowan"
_UNADJUSTED = f"(un|non|not?|nicht|nao|on|nie)({_ADJUSTED})"
_OTHER_FIELDS = "open|high|low|vol|factor|adjustment"
_ADJUSTED_CLOSES = (
    f".*adj(usted)?({_CLOSE})|adjcloseadjusted.*",
    f"(?!.*({_OTHER_FIELDS}))(?=.*({_CLOSE}|price|kurs|cours|koers|pre[cz])).*({_ADJUSTED}).*",
    # R writes the ticker first, and LOW is one.
    "(?!volume|.*return).*adjusted",
)
_PRICES = (
    f"({_CLOSE})(usd|eur|gbp)?",
    "(px)?last(price)?|dernier|ultimo|zuletzt|letzter|laatste|ostatnio|settle|prc|.+close",
)
_WIND = (
    "(?!.*(gust|max|min|dir|std|flag|rajada|racha|rafale|raffica|boe|spitze))"
    "(.*wind.*(speed|spd|geschwindigkeit|snelheid).*|.*(velocidad|vitesse|velocita).*(vent|vient).*"
    "|.*(vent|vient).*(vel|vitesse).*|vel(media|vento|viento)|predkoscwiatru|vindhastighet"
    "|wind|wspd|wdsp|ws(ms?)?(avg|mean)?|awnd|sknt|ff|speed|vent|vento|viento)",
)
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
        "|abertura|openings?|otwarcie|открытие|откр",
        "high": "h|high|(tages)?hoch(st)?|haut|max(im[oa]|imum)?|massimo|hoog(ste)?|najwyzszy"
        "|maks(imum)?|максимум|макс",
        "low": "l|low|(tages)?tief(st)?|bas|min(im[oa]|imum)?|laag(ste)?|najnizszy|минимум|мин",
        "close": f"c|{_CLOSE}|last|dernier|ultimo|zuletzt|letzter|laatste|ostatnio|settle",
    }.items()
}


def is_time_name(cell: str) -> bool:
    """Neither `Date: 2024-03-01`, which is a title, nor a time that holds the letter T."""
    return plain(cell) in TIME_NAMES and not re.match(r"[^(\[]*(\d\d|:$)", cell)


def preference(name: str, kind: Kind) -> int | None:
    """How well a name fits the values of this kind, from 0 for the best."""
    by_kind = {"wind": _WIND + _ANY, "power": _POWER + _ANY, "generic": _PRICES + _ANY + _WIND}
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
