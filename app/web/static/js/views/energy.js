// Energy by day or window, and the power that a curve makes of wind.

import { get } from "../api.js";
import { chart } from "../charts/chart.js";
import { announce, h } from "../dom.js";
import { number, time } from "../format.js";
import { disclosure, field, table } from "../widgets.js";
import { idsOf } from "./past.js";

const MOST_OWN_CURVES = 30;
// What was typed outlives the form. An id holds no slash, so `curve/ID` names one site's own.
const typed = { curve: "3:0, 6:350, 9:1250, 12:2000", cut_out: 25 };

export function curveFields({ id, record }) {
  const input = (name, more) => {
    const oninput = ({ target }) => (typed[name] = target.value);
    return h("input", { name, value: typed[name], oninput, ...more });
  };
  const pair = (suffix, label, required) => [
    field(`${label} (m/s:kW)`, input(`curve${suffix}`, { required })),
    field("Cut-out (m/s)", input(`cut_out${suffix}`, { required, type: "number", step: "any" })),
  ];
  const sites = id ? [] : idsOf(record).slice(0, MOST_OWN_CURVES);
  return [
    h("div.row.ends.ask", pair("", "Your power curve", true)),
    sites.length > 1 &&
      disclosure("Sites with their own curve", () =>
        sites.map((site) => h("div.row.ends.ask", pair(`/${site}`, `Curve of ${site}`))),
      ),
  ];
}

/** Gathers the fields of the curves into the API's `curve` and `cut_out`. */
export function withCurves(fields) {
  if (!fields.curve) return fields;
  // The unit that is shown is one of speed.
  const query = { curve: [], cut_out: [], unit: null };
  for (const [key, value] of Object.entries(fields)) {
    const [name, site] = key.split("/");
    if (Array.isArray(query[name])) {
      query[name].push(`${site ? `${site}=` : ""}${value.replace(/\s/g, "")}`);
    } else if (name !== "unit") query[name] = value;
  }
  return query;
}

export async function energyAnswer(subject, query, rows, signal) {
  const unit = rows[0].unit ?? "the series’ unit times hours";
  const line = (row) => [
    time(row.time),
    `${number(row.hours)}${row.partial ? " (partial)" : ""}`,
    ...[row.p5, row.p50, row.p95].map((value) => number(value)),
    `${number(row.mean)} ± ${number(row.mean_error, 2)}`,
  ];
  announce(`The energy of ${subject.name} is ready.`);
  return h(
    "div.stack.loose",
    h(
      "div.stack",
      table("Energy", ["From", "Hours", "5%", "Median", "95%", "Mean"], rows.map(line)),
      h("small", `Energy in ${unit}. The ± is the sampling error of the mean.`),
    ),
    query.curve && (await powerChart(subject, query, signal)),
  );
}

async function powerChart({ path }, { by, stamp, window_from, window_to, ...query }, signal) {
  const rows = await get(`${path}/quantiles`, query, signal);
  const column = (name) => rows.map((row) => row[name]);
  return chart(
    {
      label: "Power through the curve",
      caption: "Power (kW)",
      height: 200,
      times: column("time"),
      format: (value) => number(value),
      lines: [{ name: "Median", color: "accent", dots: rows.length === 1, values: column("p50") }],
      bands: [{ name: "90%", low: column("p5"), high: column("p95") }],
    },
    signal,
  );
}
