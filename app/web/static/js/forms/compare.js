// The dialog that asks for a comparison of models.

import { startJob } from "../api.js";
import { modelNames } from "../catalog.js";
import { h } from "../dom.js";
import { names } from "../format.js";
import { go } from "../route.js";
import { actionForm, slot } from "../slot.js";
import { button, checkbox, field, openDialog } from "../widgets.js";
import { horizonInput } from "./request.js";

const USUAL_RIVALS = ["auto", "volt", "magpie"];

export function compareModels(forecast) {
  const series_ids = forecast.members.map((member) => member.series_id);
  const own = forecast.model;

  async function start(fields) {
    const { backtest_id } = await startJob("backtests", {
      series_ids,
      models: fields.getAll("model").map((name) => (name === own.name ? own : name)),
      horizon: Number(fields.get("horizon")),
      origins: Number(fields.get("origins")),
      as_of: forecast.as_of,
    });
    dialog.close();
    go(`backtests/${backtest_id}`);
  }

  const models = slot();
  models.show(async () => {
    const box = (name) =>
      checkbox(name, {
        name: "model",
        value: name,
        checked: [own.name, ...USUAL_RIVALS].includes(name),
      });
    return h("fieldset", h("legend", "Models"), h("div.fields", (await modelNames(forecast.kind)).map(box)));
  });
  const errors = h("div.stack");
  const origins = h("input", {
    name: "origins",
    type: "number",
    min: 1,
    max: 10_000,
    value: 25,
    required: true,
  });
  const dialog = openDialog(
    "Compare models",
    h(
      "p",
      `Each model is refitted at past dates of ${names(series_ids)}, and scored on what followed. A simple baseline is always included.`,
    ),
    actionForm(
      errors,
      start,
      h(
        "div.fields",
        field("Steps ahead", horizonInput(forecast.horizon)),
        field("Past dates", origins),
      ),
      models.element,
      errors,
      h(
        "footer",
        button("Cancel", () => dialog.close()),
        h("button.primary", { type: "submit" }, "Compare"),
      ),
    ),
  );
}
