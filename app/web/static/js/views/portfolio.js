// A saved portfolio: its latest risk, its holdings, and how that risk has held.

import { get, optional, startJob } from "../api.js";
import { announce, h } from "../dom.js";
import { count, time } from "../format.js";
import { editPortfolio, takeWarnings } from "../forms/portfolio.js";
import { go } from "../route.js";
import { actionForm, slot } from "../slot.js";
import { button, card, warnings } from "../widgets.js";
import { bandsCard, headlines } from "./bands.js";
import { missingView } from "./empty.js";
import { holdingsTable, keptNote } from "./holdings.js";
import { allWarnings } from "./joint.js";
import { varRecord } from "./record.js";
import { riskCard } from "./risk.js";
import { downloadMenu, heading } from "./sharing.js";
import { loadPortfolio } from "./subjects.js";

// Enough for a hundred paths in the worst 1%.
const FORECAST = { horizon: 10, n_paths: 10_000 };
const MOST_PATH_VALUES = 25_000_000;

export async function portfolioView(path, signal) {
  const portfolio = await optional(get(path, {}, signal));
  if (!portfolio) return missingView();
  const { id, latest, series_ids } = portfolio;
  const record = latest && (await get(`forecasts/${latest.forecast_id}`, {}, signal));
  const subject = record?.has_paths && (await loadPortfolio(record, null, signal));
  const errors = h("div.stack");
  const start = (label, kind, request) =>
    actionForm(
      errors,
      async () => {
        const accepted = await startJob(`${kind}s`, { portfolio_id: id, ...request });
        go(`${kind}s/${accepted[`${kind}_id`]}`);
      },
      h("button", { type: "submit" }, label),
    );
  const room = Math.floor(MOST_PATH_VALUES / FORECAST.horizon / series_ids.length);
  const files = [
    ...(subject ? ["latest/bands", "latest/value-at-risk", "latest/contributions"] : []),
    "profit-and-loss",
  ].map((name) => tableFile(path, name, id));
  announce(`The portfolio ${id} is ready.`);
  return [
    heading(
      id,
      [
        `Portfolio of ${count(series_ids.length, "holding")}`,
        latest && `forecast from ${time(latest.origin)}`,
      ],
      start("Forecast it", "forecast", { ...FORECAST, n_paths: Math.min(FORECAST.n_paths, room) }),
      start("Backtest it", "backtest"),
      button("Edit", () => editPortfolio(portfolio)),
      downloadMenu(() => files, errors, signal),
    ),
    errors,
    allWarnings({
      members: record?.members,
      warnings: [...takeWarnings(id), ...portfolio.warnings, ...(record?.warnings ?? [])],
    }),
    subject
      ? [headlines(subject), bandsCard(subject, signal).element, riskCard(subject, signal)]
      : h(
          "p.verdict",
          latest ? "The latest forecast’s sample paths have expired." : "It has no forecast yet.",
          " Choose Forecast it to see its risk.",
        ),
    loadingCard("Backtest", (signal) => latestBacktest(id, signal), signal),
    loadingCard("Live record", (signal) => liveRecord(path, signal), signal),
    card("Holdings", holdingsTable(portfolio)),
  ];
}

export async function portfolioBacktestView(record, signal) {
  const path = `backtests/${record.id}`;
  const stem = record.portfolio_id;
  const files = [
    ...["value-at-risk", "profit-and-loss"].map((name) => tableFile(path, name, stem)),
    ["Chart (PNG)", `${path}/plot.png`, {}, `${stem}.png`],
  ];
  const errors = h("div.stack");
  announce("The backtest is ready.");
  return [
    heading(
      `Backtest of ${stem}`,
      [`model ${record.models.map(({ name }) => name).join(", ")}`, count(record.n_paths, "path")],
      downloadMenu(() => files, errors, signal),
    ),
    errors,
    warnings(record.warnings),
    card("Profit and loss against VaR", await varRecord(path, record.value_at_risk, signal)),
    card("Holdings", keptNote(record), holdingsTable(record.portfolio)),
  ];
}

function tableFile(path, name, stem) {
  const words = name.replace("latest/", "").replaceAll("-", " ");
  const label = `${words[0].toUpperCase()}${words.slice(1)} (CSV)`;
  return [label, `${path}/${name}`, { format: "csv" }, `${stem}-${words.replaceAll(" ", "-")}.csv`];
}

function loadingCard(title, build, signal) {
  const content = slot(signal, h("div.stack"));
  content.show(build);
  return card(title, content.element);
}

async function latestBacktest(id, signal) {
  const query = { portfolio_id: id, status: "succeeded", limit: 1 };
  const [newest] = await get("backtests", query, signal);
  if (!newest) return h("p.muted", "None yet. Choose Backtest it to test the last 250 steps.");
  const path = `backtests/${newest.id}`;
  return [
    await varRecord(path, await get(`${path}/value-at-risk`, {}, signal), signal),
    h(
      "small",
      h("a", { href: `#/${path}` }, "This backtest"),
      ` is of the holdings as they were on ${time(newest.created_at.slice(0, 10))}.`,
    ),
  ];
}

async function liveRecord(path, signal) {
  const tests = await get(`${path}/calibration`, {}, signal);
  return tests.length
    ? varRecord(path, tests, signal)
    : h("p.muted", "No outcome has arrived for every holding since a forecast was requested.");
}
