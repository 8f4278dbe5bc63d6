"""Write a member's results in one statement.

The ORM would take longer over these rows than the default model takes to fit.
"""

import io
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy import text
from sqlalchemy.orm import Session

from app.db.arrays import literal
from app.forecasts.models import CalibrationRecord, Member
from volt_core import result

_STORE = text("""
    WITH result AS (
        INSERT INTO forecast_results (
            forecast_id, member, parameters, warnings, converged, steps_per_year, paths,
            volatility, volatility_p5, volatility_p95
        ) VALUES (
            :forecast_id, :member, :parameters, :warnings, :converged, :steps_per_year, :paths,
            :volatility, :volatility_p5, :volatility_p95
        )
    ), calibration AS (
        INSERT INTO forecast_calibrations (
            forecast_id, member, origins, crps, nll, calibration_error, report, reason
        ) VALUES (
            :forecast_id, :member, :origins, :crps, :nll, :calibration_error, :report, :reason
        )
    ), provenance AS (
        UPDATE forecasts SET code_version = :code_version, device = :device
        WHERE id = :forecast_id AND code_version IS NULL
    )
    INSERT INTO forecast_quantiles (forecast_id, member, level, path)
    SELECT :forecast_id, :member, level, CAST(path AS float8[])
    FROM unnest(CAST(:levels AS float8[]), string_to_array(:bands, ' ')) AS band (level, path)
""")
_CALIBRATION_FIELDS = ("origins", "crps", "nll", "calibration_error", "reason")


def pack_paths(paths: np.ndarray) -> bytes:
    file = io.BytesIO()
    np.save(file, np.ascontiguousarray(paths, "<f8"), allow_pickle=False)
    return file.getvalue()


def store_result(
    session: Session,
    member: Member,
    forecast: result.Forecast,
    levels: Sequence[float],
    bands: np.ndarray,
    calibration: CalibrationRecord,
    code_version: str,
) -> None:
    """`bands` has a row for each level. The caller commits."""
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
        "paths": pack_paths(forecast.paths),
        "levels": literal(levels),
        "bands": " ".join(str(literal(band)) for band in bands.tolist()),
        "report": calibration.report and json.dumps(calibration.report),
        **{name: getattr(calibration, name) for name in _CALIBRATION_FIELDS},
        **_volatility(forecast),
    }
    session.connection().execute(_STORE, values)


def _volatility(forecast: result.Forecast) -> dict[str, Any]:
    names = ("volatility", "volatility_p5", "volatility_p95")
    if forecast.volatility is None or forecast.volatility_paths is None:
        return dict.fromkeys(names)
    low, median, high = result.path_quantiles(forecast.volatility_paths, [0.05, 0.5, 0.95])
    columns = np.concatenate([forecast.volatility, median]), low, high
    return {name: literal(column.tolist()) for name, column in zip(names, columns, strict=True)}
