"""Write a member's results in two statements.

The ORM would take longer over these rows than the default model takes to fit.
"""

import io
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic_core import to_json
from sqlalchemy import text
from sqlalchemy.orm import Session

from app.db.arrays import literal
from app.db.packing import compress, pack_columns
from app.db.writes import Write
from app.forecasts.models import CalibrationRecord, Member
from volt_core import result

_STORE = text("""
    WITH result AS (
        INSERT INTO forecast_results (
            forecast_id, member, parameters, warnings, converged, steps_per_year, paths
        ) VALUES (
            :forecast_id, :member, :parameters, :warnings, :converged, :steps_per_year, :paths
        )
    ), calibration AS (
        INSERT INTO forecast_calibrations (
            forecast_id, member, origins, crps, nll, calibration_error, report, lists, reason
        ) VALUES (
            :forecast_id, :member, :origins, :crps, :nll, :calibration_error, :report, :lists,
            :reason
        )
    )
    UPDATE forecasts SET code_version = :code_version, device = :device
    WHERE id = :forecast_id AND code_version IS NULL
""")
_STORE_BANDS = """
    INSERT INTO forecast_quantiles (forecast_id, member, level, path)
    SELECT :forecast_id, :member, level, CAST(path AS float8[])
    FROM unnest(CAST(:levels AS float8[]), string_to_array(:bands, ' ')) AS band (level, path)
"""
_STORE_VOLATILITY = """
    UPDATE forecast_results SET packed_volatility = :packed
    WHERE forecast_id = :forecast_id AND member = :member
"""
_CALIBRATION_FIELDS = ("origins", "crps", "nll", "calibration_error", "reason")


def _pack_paths(paths: np.ndarray) -> bytes:
    """As `numpy.save` would, with one copy."""
    header, ordered = io.BytesIO(), np.ascontiguousarray(paths, "<f8")
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(ordered))
    return b"".join([header.getvalue(), ordered.data])


def store_result(
    session: Session,
    member: Member,
    forecast: result.Forecast,
    calibration: CalibrationRecord,
    code_version: str,
) -> None:
    """All that needs no sorting of the paths. The caller commits."""
    conditions = (calibration.report or {}).get("by_condition", [])
    doubts = [row["warning"] for row in conditions if row["warning"]]
    values = {
        "forecast_id": member.forecast_id,
        "member": member.member,
        "code_version": code_version,
        "device": forecast.device,
        "parameters": json.dumps(forecast.parameters),
        "warnings": [*member.warnings, *forecast.warnings, *doubts],
        "converged": bool(forecast.converged),
        "steps_per_year": forecast.history.steps_per_year,
        "paths": _pack_paths(forecast.paths),
        **_report(calibration.report),
        **{name: getattr(calibration, name) for name in _CALIBRATION_FIELDS},
    }
    session.connection().execute(_STORE, values)


def bands_write(member: Member, levels: Sequence[float], bands: np.ndarray) -> Write:
    """`bands` has a row for each level."""
    values = {
        "forecast_id": member.forecast_id,
        "member": member.member,
        "levels": literal(levels),
        "bands": " ".join(str(literal(band)) for band in bands.tolist()),
    }
    return Write(_STORE_BANDS, values)


def _report(report: dict[str, Any] | None) -> dict[str, Any]:
    """The SQL views read its single figures. Its lists are long, so they are compressed."""
    if report is None:
        return {"report": None, "lists": None}
    lists = {name: value for name, value in report.items() if isinstance(value, list)}
    figures = {name: value for name, value in report.items() if name not in lists}
    return {"report": json.dumps(figures), "lists": compress(to_json(lists))}


def volatility_writes(member: Member, forecast: result.Forecast) -> list[Write]:
    """For after `store_result`. Empty if the model has no volatility."""
    if forecast.volatility is None or forecast.volatility_paths is None:
        return []
    low, median, high = result.path_quantiles(forecast.volatility_paths, [0.05, 0.5, 0.95])
    columns = np.concatenate([forecast.volatility, median]), low, high
    packed = pack_columns(*(np.asarray(column, float) for column in columns))
    key = {"forecast_id": member.forecast_id, "member": member.member}
    return [Write(_STORE_VOLATILITY, key | {"packed": packed})]
