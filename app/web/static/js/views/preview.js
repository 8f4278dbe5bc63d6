// How the server read a file.

import { storedSeries } from "../catalog.js";
import { h } from "../dom.js";
import { count, names, number, time } from "../format.js";
import { disclosure, facts, table, warnings } from "../widgets.js";

const SEPARATORS = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces" };
const DATE_ORDERS = { dmy: "Day first", mdy: "Month first", ymd: "Year first" };

const total = (counts) => Object.values(counts).reduce((sum, n) => sum + n, 0);

/** What storing it would do to the series that have its id. */
function clashes(previews) {
  const named = previews.some(({ merges }) => merges);
  const taken = previews.map(({ id }) => storedSeries.get(id)).filter(Boolean);
  const note = (series, effect) =>
    series.length ? [`Already stored: ${names(series.map(({ id }) => id))}. ${effect}`] : [];
  if (!named) {
    return note(taken, "This file will be stored apart. To add to what is stored, tick Merge.");
  }
  return [
    ...note(
      taken.filter(({ source }) => source === "upload"),
      "This file’s values will replace those at the same times.",
    ),
    ...note(
      taken.filter(({ source }) => source !== "upload"),
      "This file will replace all of the fetched history, which will no longer be refreshed.",
    ),
  ];
}

export function previewOf(previews) {
  const notes = [...previews.flatMap((preview) => preview.warnings), ...clashes(previews)];
  return [previews.length > 1 ? several(previews) : one(previews[0]), warnings(notes)];
}

function one({ read, rows, calendar }) {
  const format = [read.format, read.encoding, SEPARATORS[read.separator] ?? read.separator];
  const skipped = read.skipped.map(
    ({ reason, count: n, rows }) =>
      `Skipped ${count(n, "row")} (${rows.join(", ")}${n > rows.length ? ", …" : ""}): ${reason}.`,
  );
  return [
    h(
      "p.verdict",
      { role: "status" },
      `Read ${count(read.observations, "row")} of “${read.column}”, from ${time(read.start)} to ${time(read.end)}.`,
    ),
    facts([
      ["Format", format.filter(Boolean).join(", ")],
      ["Sheet", read.sheet],
      ["Series", read.series],
      ["Times from", read.time_columns.join(", ") || null],
      ["Date order", DATE_ORDERS[read.date_order]],
      ["Time zone", read.timezone],
      ["Unit", read.unit],
      ["Decimal mark", { ".": "Point", ",": "Comma" }[read.decimal]],
      ["Frequency", read.frequency],
      ["Calendar", calendar],
      ["Missing values", total(read.missing)],
    ]),
    skipped.map((text) => h("p.muted", text)),
    Object.assign(
      disclosure("First and last rows", () =>
        table(
          "First and last rows",
          ["Time", "Value"],
          rows.map((row) => [time(row.time), number(row.value, 10)]),
        ),
      ),
      { open: innerHeight > 800 },
    ),
  ];
}

const several = (previews) => [
  h("p.verdict", { role: "status" }, `Read ${previews.length} series.`),
  table(
    "Series in the file",
    ["Series", "Rows", "Missing", "From", "To"],
    previews.map(({ id, read }) => [
      id,
      number(read.observations, 10),
      total(read.missing),
      time(read.start),
      time(read.end),
    ]),
  ),
];
