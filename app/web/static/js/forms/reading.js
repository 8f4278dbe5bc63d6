// The options that settle how a file is read.

import { h } from "../dom.js";
import { checkbox, field, select } from "../widgets.js";

const DETECT = ["", "Detect"];

/** Each label has the option's name, since that is what the server's errors use. */
export function readingOptions(columns) {
  const text = (name, hint, more) =>
    field(name, h("input", { name, autocomplete: "off", ...more }), hint);
  const pick = (name, hint, options) => field(name, select({ name }, options), hint);
  const plain = (...values) => values.map((value) => [value, value]);
  return h(
    "details",
    h("summary", "Reading options"),
    h(
      "div.stack",
      checkbox("all_series: store every series in the file", {
        name: "all_series",
        value: "true",
      }),
      checkbox("overwrite: merge even if it contradicts much of what is stored", {
        name: "overwrite",
        value: "true",
      }),
      h(
        "div.fields",
        text("column", "The values", { list: columns.id }),
        text("series", "One series of several"),
        text("time_column", "The dates or times"),
        text("id_column", "What names each series"),
        pick("date_order", "As in 01/02/2024", [
          DETECT,
          ["dmy", "Day first"],
          ["mdy", "Month first"],
          ["ymd", "Year first"],
        ]),
        pick("decimal", "The decimal mark", [DETECT, [".", "Point"], [",", "Comma"]]),
        pick("duplicates", "If a time repeats", [
          ["", "Refuse"],
          ...plain("first", "last", "mean"),
        ]),
        text("timezone", "Such as Europe/Paris"),
        text("unit", "Such as knots or kW"),
        text("capacity", "Of power, in that unit", { type: "number", step: "any" }),
        text("missing", "Markers, as in 0|closed"),
        text("sheet", "Of a workbook"),
        text("encoding", "Such as cp1250"),
      ),
    ),
  );
}
