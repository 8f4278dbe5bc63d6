"""Weather services' short codes for the wind, which in another file could name anything."""

from dataclasses import replace

from volt_core.reading.header import Heading
from volt_core.reading.layout import Table
from volt_core.reading.vocabulary import names_wind, plain

# Columns that mark a file as the German, Dutch, French or Austrian service's.
_MARKS = frozenset({"qn", "eor", "messdatum", "stn", "ddvec", "fhvec", "numposte", "ddm", "ffx"})
_SPEEDS = frozenset({"f", "fm", "fg", "fh", "ffm", "ffam"})


def with_codes_named(table: Table) -> Table | None:
    """None unless only a code names the speed or direction. The columns keep their own names."""
    names = [heading.name for heading in table.columns]
    if any(map(names_wind, names)) or _MARKS.isdisjoint(map(plain, names + table.time_headings)):
        return None
    meanings = {"d": ("direction",), **dict.fromkeys(_SPEEDS, ("wind speed",))}
    if meanings.keys().isdisjoint(map(plain, names)):
        return None
    columns = {
        Heading(heading.name, heading.parts + meanings.get(plain(heading.name), ())): cells
        for heading, cells in table.columns.items()
    }
    return replace(table, columns=columns)
