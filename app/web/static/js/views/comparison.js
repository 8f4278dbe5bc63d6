// A finished comparison of models.

import { apiUrl } from "../address.js";
import { get, toJson } from "../api.js";
import { calibrationChart } from "../charts/calibration.js";
import { chart, swatch } from "../charts/chart.js";
import { curl } from "../curl.js";
import { announce, h } from "../dom.js";
import { count, names, number, percent, signedPercent } from "../format.js";
import { card, disclosure, gauge, table, warnings } from "../widgets.js";
import { conditionsNote, conditionsTable } from "./conditions.js";
import { testsTable } from "./record.js";
import { comparisonRequest } from "./requests.js";
import { command, downloadMenu, heading } from "./sharing.js";
import { isPriced } from "./subjects.js";

const COLORS = 6;
const WHOLE_STEPS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000];
const TABLES = {
  scores: "Scores",
  by_lead: "Scores by step",
  by_series: "Scores by series",
  by_condition: "Coverage by condition",
  value_at_risk: "Value-at-risk tests",
  curve: "Calibration curves",
};

export async function comparisonView(record, signal) {
  const path = `backtests/${record.id}`;
  const [curves, leads, conditions, tests] = await Promise.all(
    ["curve", "by_lead", "by_condition", "value_at_risk"].map((name) =>
      get(`${path}/${name}`, {}, signal),
    ),
  );
  const models = record.scores
    .map((row, n) => ({
      ...row,
      color: row.model === row.baseline ? "muted" : `series-${n % COLORS}`,
      dash: n >= COLORS ? [6, 3] : undefined,
    }))
    .sort((a, b) => a.crps - b.crps);
  const [best] = models;
  const line = ({ model, color, dash }) => ({ name: model, color, dash });
  const own = (rows, { model }) => rows.filter((row) => row.model === model);

  const stem = `comparison-${record.id.slice(0, 8)}`;
  const files = [
    ...Object.entries(TABLES).map(([name, label]) => [
      `${label} (CSV)`,
      `${path}/${name}`,
      { format: "csv" },
      `${stem}-${name}.csv`,
    ]),
    ...["png", "svg"].map((type) => [
      `Chart (${type.toUpperCase()})`,
      `${path}/plot.${type}`,
      {},
      `${stem}.${type}`,
    ]),
  ];
  const errors = h("div.stack");
  announce("The comparison is ready.");
  return [
    heading(
      `Models compared on ${names(record.series_ids)}`,
      [
        `${count(record.horizon, "step")} ahead`,
        `${count(best.origins, "past forecast")} each`,
        `baseline ${best.baseline}`,
      ],
      downloadMenu(() => files, errors, signal),
    ),
    errors,
    warnings(
      record.skipped_series.map(({ series, reason }) => `${series} was left out. ${reason}`),
    ),
    card(
      "Scores",
      h("p.verdict", h("b", `${best.model} scored best. `), best.summary),
      scoresTable(models),
      h(
        "small",
        "Lower CRPS, NLL and calibration error are better. Skill is how much lower CRPS is than the baseline’s: where its bar crosses the tick, the difference may be chance.",
      ),
      disclosure("Each model in words", () =>
        models.map(({ model, summary }) => h("p", h("b", `${model}: `), summary)),
      ),
    ),
    h(
      "div.columns.close",
      card(
        "Calibration",
        calibrationChart(
          models.map((model) => ({ ...line(model), points: own(curves, model) })),
          signal,
          300,
        ),
      ),
      card(
        "Skill by step",
        chart(
          {
            label: "Skill by step",
            yLabel: "Skill over the baseline",
            height: 300,
            x: own(leads, best).map((row) => row.step),
            xLabel: "Steps ahead",
            xFormat: number,
            xSteps: WHOLE_STEPS,
            xTitle: (step) => `${count(step, "step")} ahead`,
            format: signedPercent,
            tickFormat: (share) => `${number(100 * share)}%`,
            lines: models.map((model) => ({
              ...line(model),
              dots: record.horizon === 1,
              values: own(leads, model).map((row) => row.skill),
            })),
          },
          signal,
        ),
      ),
    ),
    isPriced(record) &&
      tests.length > 0 &&
      card("Value at risk", testsTable(tests.filter((test) => (test.series ?? test.series_id) == null))),
    conditions.length > 0 &&
      card(
        "Coverage by condition",
        models.map((model) => {
          const rows = own(conditions, model);
          return h(
            "div.stack",
            h("h3", model.model),
            warnings(rows.map((row) => row.warning).filter(Boolean)),
            conditionsTable(`Conditions of ${model.model}`, rows, model.color),
          );
        }),
        conditionsNote(),
      ),
    card(
      "From a terminal",
      command("These scores", curl(apiUrl(`${path}/scores`, { format: "csv" }))),
      command(
        "Run this comparison again",
        curl(apiUrl("backtests"), toJson(comparisonRequest(record))),
      ),
    ),
  ];
}

function scoresTable(models) {
  const ends = models.flatMap(({ skill_low, skill_high }) => [skill_low ?? 0, skill_high ?? 0]);
  const [min, max] = [Math.min(0, ...ends), Math.max(0, ...ends)];
  const place = (skill) => (skill - min) / (max - min || 1);
  const rows = models.map((row) => {
    const { skill_low: low, skill_high: high, color } = row;
    const isBaseline = row.model === row.baseline;
    const bounded = low != null && !isBaseline;
    return [
      [swatch(color), row.model],
      row.crps.toPrecision(4),
      isBaseline
        ? "baseline"
        : h(`span${low > 0 ? ".good" : high < 0 ? ".bad" : ""}`, signedPercent(row.skill)),
      bounded && `${signedPercent(low)} to ${signedPercent(high)}`,
      bounded && gauge({ from: place(low), to: place(high), mark: place(0), color }),
      percent(row.coverage_90),
      row.calibration_error.toFixed(3),
      row.nll.toFixed(2),
    ];
  });
  return table(
    "Scores",
    [
      "Model",
      "CRPS",
      "Skill",
      "95% interval",
      h("span.unseen", "The interval as a bar"),
      "90% band held",
      "Calibration error",
      "NLL",
    ],
    rows,
  );
}
