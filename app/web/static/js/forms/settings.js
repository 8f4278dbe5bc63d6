// The unit and time zone that a forecast is shown in, and the dialog of a series' own settings.

import { get, send } from "../api.js";
import { h } from "../dom.js";
import { remember, setting } from "../route.js";
import { actionForm, slot } from "../slot.js";
import { button, field, openDialog, select } from "../widgets.js";

const FAMILIES = [
  ["m/s", "knots", "km/h", "mph"],
  ["W", "kW", "MW", "GW"],
  ["Wh", "kWh", "MWh", "GWh"],
];
// The name, label and hint of each setting, and whether it is a number.
const SETTINGS = [
  ["unit", "Unit", "What the stored values are in. They are not converted"],
  ["timezone", "Time zone", "Such as Europe/Paris. No stored time moves"],
  ["capacity", "Capacity", "Of power, in that unit", true],
  ["latitude", "Latitude", "Degrees north", true],
  ["longitude", "Longitude", "Degrees east", true],
];

/** The units that every series of the forecast converts to. */
const unitsOf = ({ members }) =>
  FAMILIES.find((units) => members.every(({ unit }) => units.includes(unit))) ?? [];

/** The parameters of every table shown. Series in several units are shown in the first one's. */
export function viewOf(record) {
  const units = unitsOf(record);
  const own = units.length ? record.members[0].unit : null;
  const mixed = record.members.some(({ unit }) => unit !== own);
  const unit = units.includes(setting("unit")) ? setting("unit") : mixed ? own : null;
  return { unit, timezone: setting("timezone") };
}

/** `chosen()` gives the id of the series that is shown. */
export function viewControls(record, chosen, show, signal) {
  const view = viewOf(record);
  const picker = (name, label, values, current) => {
    const onchange = ({ target }) => {
      // A level that was typed in one unit means nothing in another.
      remember({ [name]: target.value, ...(name === "unit" && { above: null, below: null }) });
      show();
    };
    const options = [...new Set(values.filter(Boolean))].map((value) => [value, value]);
    return options.length > 1 && field(label, select({ onchange }, options, current));
  };
  const zones = [
    "UTC",
    view.timezone,
    ...record.members.map(({ timezone }) => timezone),
    Intl.DateTimeFormat().resolvedOptions().timeZone,
  ];
  return h(
    "div.row",
    picker("unit", "Unit", unitsOf(record), view.unit ?? record.members[0].unit),
    record.origin.length > 10 && picker("timezone", "Time zone", zones, view.timezone ?? "UTC"),
    button("Series settings", () => editSettings(chosen(), signal)),
  );
}

function editSettings(id, signal) {
  const path = `series/${encodeURIComponent(id)}`;
  const body = slot(signal);
  const dialog = openDialog(`Settings of ${id}`, body.element);
  const errors = h("div.stack");

  async function save(fields) {
    const changes = SETTINGS.map(([name, , , isNumber]) => {
      const text = fields.get(name).trim();
      return [name, text ? (isNumber ? Number(text) : text) : null];
    });
    await send(path, {
      method: "PATCH",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(Object.fromEntries(changes)),
    });
    dialog.close();
    // The forecast may have a unit or a zone now.
    dispatchEvent(new HashChangeEvent("hashchange"));
  }
  body.show(async (signal) => {
    const series = await get(path, {}, signal);
    const input = ([name, label, hint, isNumber]) => {
      const numeric = isNumber && { type: "number", step: "any" };
      return field(label, h("input", { name, value: series[name] ?? "", ...numeric }), hint);
    };
    return actionForm(
      errors,
      save,
      h("div.fields", SETTINGS.map(input)),
      errors,
      h(
        "footer",
        button("Cancel", () => dialog.close()),
        h("button.primary", { type: "submit" }, "Save"),
      ),
    );
  });
}
