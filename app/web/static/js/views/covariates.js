// The covariates that a forecast used, and the dialog that adds a file of them.

import { read, send } from "../api.js";
import { covariateNames } from "../charts/fan.js";
import { fill, h } from "../dom.js";
import { count, names } from "../format.js";
import { actionForm } from "../slot.js";
import { button, field, openDialog } from "../widgets.js";
import { forecastAgain } from "./again.js";

export function covariatesRow({ record, id, covariates }) {
  const what = record.kind === "generic" ? "covariates" : "a weather forecast";
  const used = covariateNames(covariates);
  const reached = covariates.filter((row) => row[used[0]] != null).length;
  const text = used.length
    ? `Given ${names(used)} for ${reached} of ${count(record.horizon, "step")}.`
    : `These steps were forecast without ${what}.`;
  return h(
    "div.row.apart",
    h("small", text),
    button(`Add ${what}`, () => addCovariates(record, id)),
  );
}

function addCovariates(record, id) {
  const errors = h("div.stack");
  const notes = h("div.stack", { role: "status" });

  async function save(body) {
    const path = `series/${encodeURIComponent(id)}/covariates`;
    const { columns, rows, warnings } = await read(await send(path, { method: "POST", body }));
    if (!warnings.length) return forecastAgain(record, dialog);
    fill(
      notes,
      h("p", `Stored ${names(columns)}. The series now has ${count(rows, "row")} of covariates.`),
      warnings.map((warning) => h("p.muted", warning)),
      actionForm(
        errors,
        () => forecastAgain(record, dialog),
        h("button.primary", { type: "submit" }, "Forecast again"),
      ),
    );
  }
  const dialog = openDialog(
    `Covariates of ${id}`,
    actionForm(
      errors,
      save,
      field(
        "File",
        h("input", { type: "file", name: "file", required: true }),
        "A time, when the row was issued, and numbers such as speed and direction. " +
          "Include past forecasts, which the model learns from.",
      ),
      field("Time zone", h("input", { name: "timezone" }), "Of times with no offset. Default: UTC"),
      field("Site", h("input", { name: "series" }), "If the file has several"),
      errors,
      h(
        "div.row",
        h("button.primary", { type: "submit" }, "Save and forecast again"),
        button("Cancel", () => dialog.close()),
      ),
    ),
    notes,
  );
}
