// The fan of a forecast over its history, and the volatility beneath it.

import { number, percent } from "../format.js";
import { newId } from "../widgets.js";
import { chart } from "./chart.js";
import { levelsOf } from "./levels.js";

const MOST_DOTS = 60;

export function fanCharts(subject, { shown, paths, level }, signal) {
  const { bands, start, format, outcomes, events = [], covariates = [] } = subject;
  const history = subject.history.slice(-shown);
  const origin = history.length - 1;
  const times = [...history, ...bands].map((row) => row.time);
  const past = (last = null) => history.map((_, i) => (i === origin ? last : null));
  // Everything that is forecast starts from the last observation.
  const ahead = (rows, column) => [
    ...past(history.at(-1)?.value),
    ...rows.map((row) => row[column]),
  ];
  const from = origin + 1;
  const { pairs, singles, median } = levelsOf(bands[0]);
  const pathNames = Object.keys(paths?.[0] ?? {}).filter((name) => name.startsWith("path_"));
  const dots = bands.length <= MOST_DOTS;
  // Wind shares the fan's axis. Any other covariate has a chart of its own.
  const [input] = covariateNames(covariates);
  const inFan = input === "speed" && subject.record.kind === "wind";
  const inputLine = input && {
    name: input === "speed" ? "Weather forecast" : input,
    color: "event",
    width: 1.5,
    dash: [6, 3],
    from,
    values: [...past(), ...covariates.map((row) => row[input])],
  };

  const lines = [
    history.length > 0 && {
      name: "History",
      color: "history",
      width: 1.5,
      values: [...history.map((row) => row.value), ...bands.map(() => null)],
    },
    ...pathNames.map((name, n) => ({
      name: n === 0 && "Sample paths",
      quiet: true,
      color: "path",
      width: 1,
      values: ahead(paths, name),
    })),
    median && { name: "Median", color: "accent", width: 2, from, values: ahead(bands, median) },
    ...singles.map(({ percent, column }) => ({
      name: `${percent}% quantile`,
      color: "accent",
      dash: [4, 4],
      from,
      values: ahead(bands, column),
    })),
    inFan && inputLine,
    outcomes.some((row) => row.outcome != null) && {
      name: "Actual",
      color: "actual",
      dots,
      from,
      values: ahead(outcomes, "outcome"),
    },
    level != null && {
      name: `Level ${number(level, 10)}`,
      quiet: true,
      color: "level",
      width: 1.25,
      dash: [5, 4],
      values: [...past(level), ...bands.map(() => level)],
    },
  ].filter(Boolean);

  const axisWidth = Math.max(46, 6.5 * format(start ?? bands[0][median]).length);
  const eventTimes = new Set(events.map((row) => row.time));
  const marks = times.flatMap((time, i) => (eventTimes.has(time) ? [i] : []));
  const shared = { times, origin, marks, axisWidth, sync: newId() };
  const fan = {
    ...shared,
    lines,
    format,
    label: `Forecast of ${subject.name}`,
    height: innerWidth < 600 ? 260 : 330,
    bands: pairs.map(({ width, low, high }) => ({
      name: `${width}% band`,
      from,
      low: ahead(bands, low),
      high: ahead(bands, high),
    })),
  };
  return [
    chart(fan, signal),
    input && !inFan && chart({ ...shared, ...covariateOf(inputLine, input) }, signal),
    subject.volatility && chart({ ...shared, ...volatilityOf(subject, times, origin) }, signal),
  ];
}

/** Those that have a value, with the wind speed first. */
export const covariateNames = (rows) =>
  Object.keys(rows[0] ?? {})
    .filter((name) => !["time", "step"].includes(name) && rows.some((row) => row[name] != null))
    .sort((a, b) => (b === "speed") - (a === "speed"));

function covariateOf(line, name) {
  const caption = name === "speed" ? "Wind speed in the weather forecast, m/s" : name;
  return { label: caption, caption, height: 130, format: number, lines: [line], bands: [] };
}

function volatilityOf({ volatility, isPrice }, times, origin) {
  const byTime = new Map(volatility.map((row) => [row.time, row]));
  const sample = volatility.find((row) => row.volatility > 0);
  const scale = isPrice && sample ? sample.annualized / sample.volatility : 1;
  const column = (name, keep) =>
    times.map((time, i) => {
      const value = keep(i) ? byTime.get(time)?.[i > origin ? name : "volatility"] : null;
      return value == null ? null : value * scale;
    });
  const future = (i) => i >= origin;
  const from = origin + 1;
  return {
    label: "Volatility",
    caption: isPrice ? "Volatility, annualized" : "Volatility per step, on the model’s scale",
    height: 130,
    format: isPrice ? (value) => percent(value, 1) : number,
    tickFormat: isPrice ? (value) => `${number(100 * value)}%` : number,
    yRange: (_, __, max) => [0, max * 1.05 || 1],
    lines: [
      {
        name: "Inferred",
        color: "history",
        width: 1.25,
        values: column("volatility", (i) => i <= origin),
      },
      { name: "Median", color: "accent", from, values: column("volatility", future) },
    ],
    bands: [{ name: "90% band", from, low: column("p5", future), high: column("p95", future) }],
  };
}
