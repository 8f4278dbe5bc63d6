"""JSON: rows, columns, pandas' layouts and JSON Lines, at the top or inside an envelope."""

from typing import Any

from pydantic_core import from_json

from volt_core.errors import DataError
from volt_core.reading.cells import Grid, column_of, columns_of
from volt_core.reading.json_shape import check_json
from volt_core.reading.limits import MAX_COLUMNS, MAX_SLOW_CELLS, check_shape
from volt_core.reading.report import listing
from volt_core.reading.spelling import is_date

_SHAPES = (
    'A JSON file must hold rows with the same fields, [{"time": ..., "value": ...}], '
    'or lists of the same length, {"timestamps": [...], "values": [...]}.'
)


def json_grid(data: bytes, decimal: str | None) -> Grid:
    check_json(data)
    try:
        content = from_json(data)
    except ValueError as error:
        check_shape(max(data.count(b"\n"), data.count(b"\r")), 1)
        try:
            lines = (line for line in data.splitlines() if line.strip())
            content = from_json(b"[%b]" % b",".join(lines))
        except ValueError:
            raise DataError(f"The file is not valid JSON: {error}. Save it again.") from None
    table = _table(content)
    if not table:
        raise DataError(_SHAPES)
    if isinstance(table, list):
        return Grid(columns_of(table, decimal))
    check_shape(max(map(len, table.values())), len(table))
    return Grid([column_of([name, *cells], decimal) for name, cells in table.items()], first_row=0)


def _table(content: Any) -> dict[str, list[Any]] | list[list[Any]] | None:
    """Named columns, or plain rows."""
    if isinstance(content, list):
        if _all(content, dict):
            return _records(content)
        return content if _all(content, list) else None
    if not isinstance(content, dict) or not content:
        return None
    if isinstance(content.get("chart"), dict):
        return _yahoo_chart(content["chart"])
    values = list(content.values())
    if _keyed_by_time(content):
        columns = _records(values) if _all(values, dict) else {"value": values}
        return {"timestamp": list(content)} | columns
    if _all(values, dict) and all(map(_keyed_by_time, values)) and not _all_nested(values):
        times = list(dict.fromkeys(time for cells in values for time in cells))
        check_shape(len(times), len(values), most=MAX_SLOW_CELLS)
        columns = {name: [cells.get(time) for time in times] for name, cells in content.items()}
        return {"timestamp": times} | columns
    if _all(values, dict) and all("0" in cells for cells in values):
        return _same_length({name: list(cells.values()) for name, cells in content.items()})
    lists = {name: cells for name, cells in content.items() if isinstance(cells, list)}
    if "columns" in lists and _all(lists.get("data"), list):
        rows = [lists["columns"], *lists["data"]]
        if len(index := ["timestamp", *lists.get("index", [])]) == len(rows) and index[1] != 0:
            return [[time, *row] for time, row in zip(index, rows, strict=True)]
        return rows
    if lists.keys() == {"index", "data"}:
        return _same_length({"timestamp": lists["index"], "value": lists["data"]})
    if len(lists) > 1 and not any(_all(cells, (dict, list)) for cells in lists.values()):
        return _same_length(lists)
    inner = {name: _table(value) for name, value in content.items() if name != "schema"}
    found = [name for name, table in inner.items() if table]
    if len(found) > 1:
        raise DataError(f"The JSON holds several tables: {listing(found)}. Send one of them.")
    return inner[found[0]] if found else None


def _yahoo_chart(chart: dict[str, Any]) -> dict[str, list[Any]] | None:
    match chart.get("result"):
        case [{"timestamp": list(times), "indicators": dict(indicators)}]:
            parts = [
                part[0]
                for part in indicators.values()
                if isinstance(part, list) and _all(part, dict)
            ]
            columns = {n: v for part in parts for n, v in part.items() if isinstance(v, list)}
            return _same_length({"timestamp": times} | columns)
    return None


def _all(items: Any, types: Any) -> bool:
    return bool(items) and all(isinstance(item, types) for item in items)


def _all_nested(mappings: list[dict[str, Any]]) -> bool:
    return all(_all(mapping.values(), dict) for mapping in mappings)


def _keyed_by_time(mapping: dict[str, Any]) -> bool:
    key = next(iter(mapping), "")
    return is_date(key) or (key.lstrip("-").isdigit() and len(key) > 8)


def _records(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    names: dict[str, Any] = {}
    for row in rows:
        names.update(row)
        if len(names) > MAX_COLUMNS:
            break
    check_shape(len(rows), len(names), most=MAX_SLOW_CELLS)
    columns: dict[str, list[Any]] = {}
    for name in names:
        cells = [row.get(name) for row in rows]
        if _all([cell for cell in cells if cell is not None], dict):
            inner = _records([cell or {} for cell in cells])
            columns |= {f"{name}.{field}": values for field, values in inner.items()}
        else:
            columns[name] = cells
        check_shape(len(rows), len(columns), most=MAX_SLOW_CELLS)
    return columns


def _same_length(columns: dict[str, list[Any]]) -> dict[str, list[Any]] | None:
    return columns if len({len(cells) for cells in columns.values()}) == 1 else None
