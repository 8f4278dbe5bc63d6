// How the model did on this series: in a backtest, and live.

import { get, optional } from "../api.js";
import { calibrationChart } from "../charts/calibration.js";
import { h } from "../dom.js";
import { count, names, NONE, number, percent, signedPercent } from "../format.js";
import { slot } from "../slot.js";
import { card, gauge, table } from "../widgets.js";
import { conditionsNote, conditionsTable } from "./conditions.js";
import { testsTable } from "./record.js";

export function trustCard({ path, query, id, isPrice }, signal) {
  const evidence = slot(signal);
  evidence.show(async (signal) => {
    const [backtest, live] = await Promise.all([
      get(`${path}/calibration`, query, signal),
      optional(get(`series/${encodeURIComponent(id)}/calibration`, {}, signal)),
    ]);
    const curves = [
      { name: "Backtest", color: "accent", points: backtest.curve },
      { name: "Live", color: "actual", points: live?.curve ?? [] },
    ].filter(({ points }) => points.length);
    return [
      h("div.columns", backtestPart(backtest), livePart(live)),
      backtest.by_condition.length > 0 &&
        h(
          "div.stack",
          h("h3", "Backtest by condition"),
          conditionsTable("Coverage by condition", backtest.by_condition, "accent"),
          conditionsNote(),
        ),
      isPrice &&
        backtest.value_at_risk?.length > 0 &&
        h("div.stack", h("h3", "Value at risk in the backtest"), testsTable(backtest.value_at_risk)),
      curves.length > 0 &&
        h(
          "div.columns",
          calibrationChart(curves, signal),
          h(
            "div.stack",
            h(
              "p.muted",
              "On the diagonal, a tenth of outcomes fall below the 10% quantile, and so on. ",
              "Above it, forecasts ran high, and below it, low. ",
              "A flatter middle means that bands were too narrow, and a steeper one too wide.",
            ),
            scores(backtest, live),
          ),
        ),
    ];
  });
  return card("Can I trust this?", evidence.element);
}

function coverageTable(label, coverage, color) {
  const rows = Object.entries(coverage).map(([width, share]) => [
    `${width}% band`,
    gauge({ to: share, mark: width / 100, color }),
    percent(share),
  ]);
  return table(label, ["Promised", h("span.unseen", "Held against promised"), "Held"], rows);
}

/** The server's own sentence follows this one, with the figures and how thin they are. */
function verdict({ coverage, origins, baseline, skill_low, skill_high }) {
  const rival = `the ${baseline.replaceAll("_", " ")} baseline`;
  const held = `In ${count(origins, "past forecast")}, the 90% band held ${percent(coverage[90])} of outcomes.`;
  if (skill_low == null) return held;
  if (skill_low > 0) return `${held} The model beat ${rival}.`;
  return `${held} The model ${skill_high < 0 ? "did worse than" : "could not be told apart from"} ${rival}.`;
}

function overRawWeather({ skill, skill_low, skill_high }) {
  const range =
    skill_low == null
      ? "from too few forecasts to be sure"
      : `with a 95% interval of ${signedPercent(skill_low)} to ${signedPercent(skill_high)}`;
  return `Skill over the raw weather forecast was ${signedPercent(skill)}, ${range}.`;
}

function backtestPart(report) {
  return h(
    "div.stack",
    h("h3", "Backtest"),
    report.origins
      ? [
          h("p.verdict", verdict(report)),
          report.raw_weather?.skill != null && h("p.verdict", overRawWeather(report.raw_weather)),
          coverageTable("Coverage in the backtest", report.coverage, "accent"),
          h("small", report.summary, " ", report.backtest_of),
        ]
      : h("p.verdict", report.reason),
  );
}

function livePart(live) {
  return h(
    "div.stack",
    h("h3", "Live record"),
    h("p.verdict", live?.summary ?? "This series was deleted, and its live record with it."),
    live?.points > 0 && [
      coverageTable("Live coverage", live.coverage, "actual"),
      h(
        "small",
        `From ${count(live.forecasts, "forecast")} of this series, made before Volt had the outcomes. Models: ${names(live.by_model.map(({ model }) => model))}.`,
      ),
    ],
  );
}

function scores(backtest, live) {
  const both = (format) =>
    [backtest, live].map((report) => (report?.points ? format(report) : NONE));
  return table(
    "Scores",
    ["Score", "Backtest", "Live"],
    [
      ["Skill over the baseline", ...both(({ skill }) => signedPercent(skill))],
      ["CRPS", ...both(({ crps }) => number(crps, 3))],
      ["Calibration error", ...both((report) => report.calibration_error.toFixed(3))],
      ["Independent windows", ...both((report) => report.independent_windows)],
    ],
  );
}
