// Loads what a fan chart is about: one series of a forecast, or a portfolio of them all.

import { get, optional } from "../api.js";
import { levelsOf } from "../charts/levels.js";
import { numbersLike } from "../format.js";
import { viewOf } from "../forms/settings.js";
import { idsOf } from "./past.js";

export const PORTFOLIO_VALUE = 100;
// With more, a portfolio has no history, which would be a large download.
const MOST_WITH_HISTORY = 12;

export const isPriced = ({ kind }) => kind === "stock" || kind === "fx";

function subjectOf(record, parts) {
  const { history, bands } = parts;
  const last = history.findLast((row) => row.value != null);
  const start = last?.value ?? parts.start;
  const size = Math.max(
    Math.abs(start ?? 0),
    ...levelsOf(bands[0]).columns.map((name) => Math.abs(bands[0][name]) / 2),
  );
  // Wind is measured to a few digits, however light it is.
  const format = numbersLike(record.kind === "wind" ? 100 : size);
  return {
    ...parts,
    record,
    path: `forecasts/${record.id}`,
    isPrice: isPriced(record) && start > 0,
    start,
    startTime: last?.time ?? record.origin,
    format,
  };
}

export async function loadSeries(record, id, signal) {
  const query = { series_id: record.joint ? id : null, ...viewOf(record) };
  const table = (name, more) =>
    get(`forecasts/${record.id}/${name}`, { ...query, ...more }, signal);
  const own = record.members.find((member) => member.series_id === id)?.unit;
  const speedUnit = record.kind === "wind" ? (query.unit ?? own) : null;
  const [history, bands, volatility, outcomes, events, covariates] = await Promise.all([
    table("history"),
    table("bands"),
    optional(table("volatility", { unit: null })),
    optional(table("actuals")),
    isPriced(record) ? table("events", { unit: null }) : [],
    isPriced(record) ? [] : table("covariates", { unit: speedUnit }),
  ]);
  return subjectOf(record, {
    name: id,
    id,
    query,
    table: "bands",
    history,
    bands,
    volatility,
    events,
    covariates,
    outcomes: outcomes ?? [],
  });
}

/** A saved portfolio's holdings, or else percent `weights` of prices, or a sum of other kinds. */
export async function loadPortfolio(record, weights, signal) {
  const ids = idsOf(record);
  const priced = isPriced(record);
  const held = weights
    ? { shares: ids.map((id, n) => `${id}:${Number((weights[n] / 100).toPrecision(12))}`) }
    : { portfolio: "equal" };
  const view = viewOf(record);
  const position = priced ? { ...held, value: PORTFOLIO_VALUE } : { portfolio: "total" };
  const query = { ...(!record.portfolio && position), ...view };
  const each = (amount) => Object.fromEntries(ids.map((id, n) => [id, amount(n)]));
  const { shares, units, value } =
    record.portfolio ??
    (priced
      ? { shares: each((n) => (weights ? weights[n] / 100 : 1 / ids.length)), value: PORTFOLIO_VALUE }
      : { units: each(() => 1) });
  const table = (name, query) => get(`forecasts/${record.id}/${name}`, query, signal);
  const few = ids.length <= MOST_WITH_HISTORY;
  const [bands, parts, observed, actuals] = await Promise.all([
    table("quantiles", query),
    priced && units ? table("contributions", { ...query, step: 1 }) : null,
    few ? table("history", view) : [],
    few ? optional(table("actuals", view)) : null,
  ]);

  const latest = new Map(
    observed.filter((row) => row.value != null).map((row) => [row.series_id, row.value]),
  );
  const worth = (values) => {
    if (!ids.every((id) => values?.has(id))) return null;
    const sum = (term) => ids.reduce((total, id) => total + term(values.get(id), id), 0);
    return shares
      ? (value ?? 1) * (1 + sum((x, id) => shares[id] * (x / latest.get(id) - 1)))
      : sum((x, id) => units[id] * x);
  };
  const history = [...byTime(observed, "value")].map(([time, values]) => ({
    time,
    value: worth(values),
  }));
  // The API values the position at each series' last observation, even a late one's.
  if (history.length) history.at(-1).value = worth(latest);
  const known = byTime(actuals ?? [], "outcome");
  return subjectOf(record, {
    name: priced ? "the portfolio" : "the total",
    query,
    table: "quantiles",
    history,
    bands,
    start: shares ? (value ?? 1) : parts?.reduce((total, row) => total + row.exposure, 0),
    outcomes: bands.map(({ time }) => ({ time, outcome: worth(known.get(time)) })),
  });
}

function byTime(rows, column) {
  const times = new Map();
  for (const row of rows) {
    if (!times.has(row.time)) times.set(row.time, new Map());
    if (row[column] != null) times.get(row.time).set(row.series_id, row[column]);
  }
  return times;
}
