// The headline figures of a forecast, and the card with its fan chart.

import { get } from "../api.js";
import { fanCharts } from "../charts/fan.js";
import { levelsOf } from "../charts/levels.js";
import { h } from "../dom.js";
import { count, number, percent, signedPercent, time } from "../format.js";
import { remember, setting } from "../route.js";
import { slot } from "../slot.js";
import { checkbox, choices, disclosure, table, tiles } from "../widgets.js";
import { covariatesRow } from "./covariates.js";
import { eventsRow } from "./events.js";

const PATHS_DRAWN = 20;
const MOST_ROWS = 500;
const MOST_COLUMNS = 21;

export function headlines(subject) {
  const { bands, start, startTime, format, isPrice, volatility, outcomes } = subject;
  const last = bands.at(-1);
  const { pairs, median } = levelsOf(last);
  const band = pairs.find(({ width }) => width === 90) ?? pairs[0];
  const change = (value) => signedPercent(value / start - 1);
  const known = bands
    .map((row, i) => ({ ...row, outcome: outcomes[i]?.outcome }))
    .filter((row) => row.outcome != null);
  const inside =
    band && known.filter((row) => row[band.low] <= row.outcome && row.outcome <= row[band.high]);
  const now = volatility?.findLast((row) => row.step <= 0 && row.volatility != null);
  return tiles([
    start != null && [subject.id ? "Last value" : "Starting value", format(start), time(startTime)],
    median && [
      `Median on ${time(last.time)}`,
      format(last[median]),
      isPrice ? change(last[median]) : "Half the paths end above it",
    ],
    band && [
      `${band.width}% band`,
      `${format(last[band.low])} – ${format(last[band.high])}`,
      isPrice ? `${change(last[band.low])} to ${change(last[band.high])}` : "At the last step",
    ],
    known.length
      ? [
          `Actual on ${time(known.at(-1).time)}`,
          format(known.at(-1).outcome),
          band && `${inside.length} of ${known.length} in the ${band.width}% band`,
        ]
      : now &&
        isPrice && [
          "Volatility, annualized",
          percent(now.annualized, 1),
          `${percent(volatility.at(-1).annualized, 1)} expected at the last step`,
        ],
  ]);
}

export function bandsCard(subject, signal) {
  const { record, history, path, query } = subject;
  const recent = Math.max(3 * record.horizon, 40);
  const spans = { recent, longer: 5 * recent, all: Infinity };
  let span = Object.hasOwn(spans, setting("history")) ? setting("history") : "recent";
  const canDrawPaths = Boolean(subject.id) && record.has_paths;
  let withPaths = canDrawPaths && setting("paths") === "1";
  let paths, level;

  const charts = slot(signal, h("div.stack"));
  const draw = () =>
    charts.show(async (signal) => {
      if (withPaths) paths ??= await get(`${path}/paths`, { ...query, limit: PATHS_DRAWN }, signal);
      return fanCharts(
        subject,
        { shown: spans[span], paths: withPaths ? paths : null, level },
        signal,
      );
    });
  draw();

  function togglePaths({ target }) {
    withPaths = target.checked;
    remember({ paths: withPaths ? 1 : null });
    draw();
  }
  function chooseSpan(name) {
    span = name;
    remember({ history: name === "recent" ? null : name });
    draw();
  }
  const element = h(
    "section.card.stack",
    { "aria-label": "Forecast" },
    h(
      "div.row.apart",
      h("h2", "Forecast"),
      h(
        "div.row",
        canDrawPaths && checkbox("Sample paths", { checked: withPaths, onchange: togglePaths }),
        history.length > recent &&
          choices(
            "History shown",
            [
              ["recent", "Recent"],
              ["longer", "Longer"],
              ["all", "All"],
            ],
            span,
            chooseSpan,
          ),
      ),
    ),
    charts.element,
    subject.id && (subject.isPrice ? eventsRow : covariatesRow)(subject, signal),
    !subject.id &&
      !record.portfolio &&
      h(
        "small",
        "The backtests test each series alone, and not these bands. Choose a series to see its own.",
      ),
    disclosure("The bands as a table", () => bandsTable(subject)),
  );

  function markLevel(value) {
    if (value === level) return;
    level = value;
    draw();
  }
  return { element, markLevel };
}

function bandsTable({ bands, outcomes, format }) {
  const all = levelsOf(bands[0]).columns;
  const every = Math.ceil(all.length / MOST_COLUMNS);
  const columns = all.filter((_, n) => n % every === 0);
  const scored = outcomes.some((row) => row.outcome != null);
  const headings = [
    "Time",
    "Step",
    ...columns.map((name) => `${name.slice(1).replace("_", ".")}%`),
    ...(scored ? ["Actual"] : []),
  ];
  const rows = bands
    .slice(0, MOST_ROWS)
    .map((row, i) => [
      time(row.time),
      number(row.step),
      ...columns.map((name) => format(row[name])),
      ...(scored ? [format(outcomes[i].outcome)] : []),
    ]);
  const partial = bands.length > MOST_ROWS || every > 1;
  return [
    table("Bands", headings, rows),
    partial &&
      h(
        "small",
        `The download has all ${count(bands.length, "step")} and ${count(all.length, "level")}.`,
      ),
  ];
}
