// The scheduled news of a forecast's series, and the dialog that sets it.

import { get, send } from "../api.js";
import { h } from "../dom.js";
import { count, time } from "../format.js";
import { actionForm, slot } from "../slot.js";
import { button, field, openDialog } from "../widgets.js";
import { forecastAgain } from "./again.js";

const MOST_NAMED = 4;

export function eventsRow({ record, id, events }, signal) {
  const coming = events.filter((row) => row.step > 0);
  const named = coming.slice(0, MOST_NAMED).map((row) => `${time(row.time)} (step ${row.step})`);
  if (coming.length > MOST_NAMED) named.push(`${coming.length - MOST_NAMED} more`);
  const past = count(events.length - coming.length, "past event");
  const text = events.length
    ? `Events ahead: ${named.join(", ") || "none"}. The history has ${past}.`
    : "No events, such as earnings dates, fall in this forecast or its history.";
  return h(
    "div.row.apart",
    h("small", text),
    button("Set events", () => setEvents(record, id, signal)),
  );
}

function setEvents(record, id, signal) {
  const path = `series/${encodeURIComponent(id)}/events`;
  const body = slot(signal);
  const dialog = openDialog(`Events of ${id}`, body.element);
  const errors = h("div.stack");

  async function save(fields) {
    const file = fields.get("file");
    const times = fields.get("times").split(/[\n,;]/).map((text) => text.trim());
    const form = new FormData();
    form.set("file", file);
    const typed = {
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(times.filter(Boolean)),
    };
    await send(path, { method: "PUT", ...(file.name ? { body: form } : typed) });
    await forecastAgain(record, dialog);
  }
  body.show(async (signal) =>
    actionForm(
      errors,
      save,
      field(
        "Dates or times",
        h("textarea", { name: "times", rows: 8 }, (await get(path, {}, signal)).join("\n")),
        "One a line, past and future. 2024-05-03 is the session whose close first shows the " +
          "news, and 2024-05-02T16:30-04:00 is the announcement itself.",
      ),
      field("Or a file of them", h("input", { type: "file", name: "file" })),
      errors,
      h(
        "div.row",
        h("button.primary", { type: "submit" }, "Save and forecast again"),
        button("Cancel", () => dialog.close()),
      ),
    ),
  );
}
