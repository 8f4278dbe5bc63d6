"""NOAA's list of stations, and searches of it."""

import csv
import io
import math
import re
import unicodedata

from pydantic import BaseModel, Field

EARTH_RADIUS_KM = 6371.0088
METRES_PER_FOOT = 0.3048


class Station(BaseModel):
    station_id: str = Field(pattern=r"^[0-9]{5}$", description="Its WBAN number.")
    name: str = Field(description="The state, the nearest town, and miles and bearing from it.")
    site: str
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    elevation_m: float | None
    closed: str | None = Field(pattern=r"^\d{4}-\d\d-\d\d$", description="The date, if it has.")


class FoundStation(Station):
    distance_km: float | None = Field(description="From the point, if one was given.")


def parse_stations(data: bytes) -> list[Station]:
    """Those that measure wind and have a number. Test sites have none."""
    rows = csv.DictReader(
        io.StringIO(data.decode(errors="replace")),
        delimiter="\t",
        quoting=csv.QUOTE_NONE,
        restval="",
    )
    stations = []
    for row in rows:
        try:
            if row["NETWORK"] == "USCRN":
                stations.append(_station(row))
        except (KeyError, ValueError):
            continue
    return stations


def _station(row: dict[str, str]) -> Station:
    feet = row["ELEVATION"]
    known = re.fullmatch(r"-?\d+(\.\d+)?", feet)
    return Station(
        station_id=row["WBAN"],
        name=f"{row['STATE']} {row['LOCATION']} {row['VECTOR']}",
        site=row["NAME"],
        latitude=float(row["LATITUDE"]),
        longitude=float(row["LONGITUDE"]),
        elevation_m=round(float(feet) * METRES_PER_FOOT) if known else None,
        closed=row["CLOSING"][:10] or None,
    )


def words(text: str) -> list[str]:
    """In ASCII, as NOAA's file names have them."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.findall(r"[A-Za-z0-9][A-Za-z0-9.'-]*", plain)


def search(
    stations: list[Station], query: str, point: tuple[float, float] | None
) -> list[FoundStation]:
    """Those with a word that starts with each word of the query: nearest first, or best first."""
    terms = words(query.lower())
    if query.strip() and not terms:
        return []
    ranked = []
    for station in stations:
        number = station.station_id
        names = [number, number.lstrip("0"), *words(station.name.lower())]
        known = names + words(station.site.lower())
        if all(any(word.startswith(term) for word in known) for term in terms):
            distance = None if point is None else round(_distance(station, *point), 1)
            rank = (distance or 0, -sum(term in names for term in terms), station.name)
            ranked.append((rank, FoundStation(**station.model_dump(), distance_km=distance)))
    return [station for _, station in sorted(ranked, key=lambda pair: pair[0])]


def _distance(station: Station, latitude: float, longitude: float) -> float:
    here, there = math.radians(station.latitude), math.radians(latitude)
    across = math.sin(math.radians(longitude - station.longitude) / 2)
    haversine = math.sin((there - here) / 2) ** 2 + math.cos(here) * math.cos(there) * across**2
    return 2 * EARTH_RADIUS_KM * math.asin(min(math.sqrt(haversine), 1))
