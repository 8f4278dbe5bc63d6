// The request bodies that would make a stored result again.

import { idsOf } from "./past.js";

const USUAL_LEVELS = "0.025,0.05,0.1,0.25,0.5,0.75,0.9,0.95,0.975";

const given = (fields) =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value != null));

function brief(model) {
  const options = given(model);
  return Object.keys(options).length > 1 ? options : model.name;
}

/** The model uses distances only if every series has a place. */
const coordinatesOf = ({ joint, members }) =>
  joint && members.every(({ latitude }) => latitude != null)
    ? Object.fromEntries(members.map((each) => [each.series_id, [each.latitude, each.longitude]]))
    : null;

export function forecastRequest(record) {
  const { joint, kind, source, horizon, n_paths, seed, lookback, backtest_origins } = record;
  const by = source === "upload" ? "series_id" : kind === "wind" ? "station_id" : "ticker";
  const named = joint ? { [`${by}s`]: idsOf(record) } : { [by]: record.series_id };
  return given({
    ...(record.portfolio ? { portfolio_id: record.portfolio_id } : named),
    coordinates: coordinatesOf(record),
    horizon,
    model: brief(record.model),
    quantiles: String(record.quantiles) === USUAL_LEVELS ? null : record.quantiles,
    n_paths,
    seed,
    lookback,
    backtest_origins,
    as_of: record.as_of ?? (record.status === "succeeded" ? record.origin : null),
  });
}

export function comparisonRequest(record) {
  const { series_ids, horizon, origins, stride, n_paths, seed, as_of, lookback } = record;
  const baseline = brief(record.baseline);
  const rivals = record.models
    .map(brief)
    .filter((model) => JSON.stringify(model) !== JSON.stringify(baseline));
  const models = rivals.length ? rivals : [baseline];
  return given({
    series_ids,
    horizon,
    models,
    baseline,
    ...(record.portfolio && {
      portfolio_id: record.portfolio_id,
      models: record.models.map(brief),
      series_ids: null,
      baseline: null,
    }),
    origins,
    stride,
    n_paths,
    seed,
    as_of,
    lookback,
  });
}
