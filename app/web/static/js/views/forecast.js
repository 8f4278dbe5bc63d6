// A finished forecast.

import { apiUrl } from "../address.js";
import { toJson } from "../api.js";
import { curl } from "../curl.js";
import { announce, fill, h } from "../dom.js";
import { count, names, number, time } from "../format.js";
import { compareModels } from "../forms/compare.js";
import { viewControls, viewOf } from "../forms/settings.js";
import { remember, setting } from "../route.js";
import { slot } from "../slot.js";
import { button, card, choices, disclosure, facts, field, select } from "../widgets.js";
import { bandsCard, headlines } from "./bands.js";
import { chanceCard } from "./chance.js";
import { allWarnings, correlationsCard, linkedWeights, weightsForm } from "./joint.js";
import { idsOf } from "./past.js";
import { questionsCard } from "./questions.js";
import { forecastRequest } from "./requests.js";
import { riskCard } from "./risk.js";
import { command, downloadMenu, heading } from "./sharing.js";
import { isPriced, loadPortfolio, loadSeries } from "./subjects.js";
import { trustCard } from "./trust.js";

const MOST_BUTTONS = 7;
// No series has an empty id.
const PORTFOLIO = "";

export async function forecastView(record, signal) {
  const ids = idsOf(record);
  const hasPortfolio = Boolean(ids.length > 1 || record.portfolio) && record.has_paths;
  let chosen = ids.includes(setting("series"))
    ? setting("series")
    : hasPortfolio
      ? PORTFOLIO
      : ids[0];
  let subject;

  const body = slot(signal);
  const show = () =>
    body.show(async (signal) => {
      subject = await (chosen === PORTFOLIO
        ? loadPortfolio(record, linkedWeights(record), signal)
        : loadSeries(record, chosen, signal));
      return sections(subject, signal);
    });
  const weights = hasPortfolio && weightsForm(record, show);
  function choose(id) {
    chosen = id;
    remember({ series: id || null, above: null, below: null, at: null });
    if (weights) weights.hidden = id !== PORTFOLIO;
    show();
  }
  if (weights) weights.hidden = chosen !== PORTFOLIO;
  await show();

  const options = [
    ...(hasPortfolio ? [[PORTFOLIO, isPriced(record) ? "Portfolio" : "Total"]] : []),
    ...ids.map((id) => [id, id]),
  ];
  const errors = h("div.stack");
  announce(`The forecast of ${names(ids)} is ready.`);
  return [
    heading(
      record.portfolio_id ?? names(ids),
      [
        `${count(record.horizon, "step")} from ${time(record.origin)}`,
        `${record.joint ? "joint " : ""}model ${record.model.name}`,
        count(record.n_paths, "path"),
      ],
      button("Compare models", () => compareModels(record)),
      downloadMenu(() => (subject ? filesOf(subject) : []), errors, signal),
    ),
    errors,
    allWarnings(record),
    options.length > 1 &&
      h(
        "div.row",
        options.length > MOST_BUTTONS
          ? field(
              "Show",
              select({ onchange: ({ target }) => choose(target.value) }, options, chosen),
            )
          : choices("Show", options, chosen, choose),
      ),
    weights,
    viewControls(record, () => chosen || ids[0], show, signal),
    body.element,
  ];
}

function sections(subject, signal) {
  const { record, path, query, id } = subject;
  const member = record.members.find((each) => each.series_id === id);
  const only = { series_id: query.series_id };
  const bands = bandsCard(subject, signal);
  const chanceCommand = h("div.stack");
  const asked = (question, level) => {
    bands.markLevel(level);
    fill(
      chanceCommand,
      command("The chance of crossing the level", curl(apiUrl(`${path}/probability`, question))),
    );
  };
  return [
    headlines(subject),
    bands.element,
    (isPriced(record) || (record.portfolio && !id)) && riskCard(subject, signal),
    record.members.length > 1 && correlationsCard(record, signal),
    member && trustCard({ ...subject, query: only }, signal),
    chanceCard(subject, asked, signal),
    questionsCard(subject, signal),
    card(
      "From a terminal",
      command("These bands", curl(apiUrl(`${path}/${subject.table}`, { ...query, format: "csv" }))),
      member && command("Their calibration", curl(apiUrl(`${path}/calibration`, only))),
      chanceCommand,
      command(
        "Make this forecast again",
        curl(apiUrl("forecasts"), toJson(forecastRequest(record))),
      ),
      disclosure("How it was fitted", () => fit(record, member)),
    ),
  ];
}

function fit(record, member) {
  const { name, ...options } = record.model;
  const { data_range: range, parameters, calendar, source } = member ?? record;
  return facts([
    ["Model", name],
    ...Object.entries(options),
    ["Fitted on", range && `${count(range.observations, "value")} from ${time(range.start)}`],
    ["Source", source],
    ["Calendar", calendar],
    ["Seed", record.seed],
    ["Version", record.code_version],
    ["Device", record.device],
    ...Object.entries(parameters ?? {}).map(([key, value]) => [key, number(value)]),
  ]);
}

function filesOf({ record, path, query, table, id, volatility }) {
  const stem = `${id ?? "portfolio"}-${record.origin.slice(0, 10)}`;
  const file = (label, name, format, query) => [
    label,
    `${path}/${name}`,
    { ...query, format },
    `${stem}-${name}.${format}`,
  ];
  const picture = (type) => [
    `Chart (${type.toUpperCase()})`,
    `${path}/chart.${type}`,
    query,
    `${stem}.${type}`,
  ];
  const own = id ? query : viewOf(record);
  return [
    file("Bands (CSV)", table, "csv", query),
    record.has_paths && file("Sample paths (CSV)", "paths", "csv", own),
    record.has_paths && file("Sample paths (Parquet)", "paths", "parquet", own),
    volatility && file("Volatility (CSV)", "volatility", "csv", { ...own, unit: null }),
    file("History (CSV)", "history", "csv", own),
    file("Actuals (CSV)", "actuals", "csv", own),
    record.joint && file("Correlations (CSV)", "correlations", "csv"),
    ...(id ? [picture("png"), picture("svg")] : []),
  ].filter(Boolean);
}
