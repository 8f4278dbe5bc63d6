// Energy by day or window, and the power that a curve makes of wind.

import { get } from "../api.js";
import { chart } from "../charts/chart.js";
import { announce, h } from "../dom.js";
import { number, time } from "../format.js";
import { field, table } from "../widgets.js";

// The curve outlives the form, so that it is typed once for all of a forecast's series.
const typed = { curve: "3:0, 6:350, 9:1250, 12:2000", cut_out: 25 };

export function curveFields() {
  const input = (name, more) => {
    const oninput = ({ target }) => (typed[name] = target.value);
    return h("input", { name, value: typed[name], required: true, oninput, ...more });
  };
  return [
    field("Your power curve (m/s:kW)", input("curve")),
    field("Cut-out (m/s)", input("cut_out", { type: "number", step: "any" })),
  ];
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
    "div.columns",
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
