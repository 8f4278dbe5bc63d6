// Forecasts, tags or deletes the series that are ticked in the overview.

import { get, optional, send, startJob } from "../api.js";
import { loadSeries } from "../catalog.js";
import { fill, h } from "../dom.js";
import { names } from "../format.js";
import { remember, setting } from "../route.js";
import { actionForm, errorNotice } from "../slot.js";
import { button, field, openDialog, warnings } from "../widgets.js";

/** Forecasts each alone. The overview follows the batch that its link names. */
export const startBatch = async (series_ids, horizon) =>
  (await startJob("batches", { series_ids, horizon: Number(horizon) })).batch_id;

async function followBatch(id, status, signal) {
  const path = `batches/${encodeURIComponent(id)}`;
  let batch;
  while ((batch = await optional(get(path, {}, signal)))) {
    if (!["queued", "running"].includes(batch.status)) break;
    const text = `Forecasting: ${batch.counts.succeeded} of ${batch.size} done.`;
    fill(status, h("p.verdict", text));
    await get(`jobs/${batch.job_id}`, { wait: 2 }, signal);
  }
  const failed = batch ? await get(`${path}/items`, { status: "failed" }, signal) : [];
  remember({ batch: null });
  fill(
    status,
    batch && h("p.verdict", `Forecast ${batch.counts.succeeded} of ${batch.size} series.`),
    warnings(failed.slice(0, 5).map(({ name, error }) => `${name}: ${error}`)),
  );
}

function confirmDialog(title, verb, act, ...content) {
  const errors = h("div.stack");
  const cancel = button("Cancel", () => dialog.close());
  const footer = h("footer", cancel, h("button.primary", { type: "submit" }, verb));
  const submit = (fields) => act(fields).then(() => dialog.close());
  const dialog = openDialog(title, actionForm(errors, submit, content, errors, footer));
}

export function selectionBar(horizon, reload, signal) {
  const chosen = new Set();
  const status = h("div.stack", { role: "status" });
  const total = h("b");
  const report = (error) => signal.aborted || fill(status, errorNotice(error));
  const follow = (id) => followBatch(id, status, signal).then(reload);

  async function forecast() {
    const batch = await startBatch([...chosen], horizon.value);
    remember({ batch });
    await follow(batch);
  }

  async function changeTags(fields) {
    const list = (name) => fields.get(name).match(/[^,\s]([^,]*[^,\s])?/g) ?? [];
    const body = { series_ids: [...chosen], add: list("add"), remove: list("remove") };
    const headers = { "Content-Type": "application/json" };
    await send("tags", { method: "POST", headers, body: JSON.stringify(body) });
    await reload();
  }

  async function remove() {
    try {
      for (const id of [...chosen]) {
        await optional(send(`series/${encodeURIComponent(id)}`, { method: "DELETE" }));
      }
    } finally {
      await Promise.all([reload(), loadSeries()]);
    }
  }

  const tagField = (label, name) =>
    field(label, h("input", { name, autocomplete: "off" }), "With commas between");
  const bar = h(
    "div.row.verdict",
    total,
    button("Forecast each", () => forecast().catch(report)),
    button("Tag", () =>
      confirmDialog(
        `Tag ${names([...chosen])}`,
        "Save",
        changeTags,
        h("div.fields", tagField("Add tags", "add"), tagField("Remove tags", "remove")),
      ),
    ),
    button("Delete", () =>
      confirmDialog(
        `Delete ${names([...chosen])}?`,
        `Delete ${chosen.size} series`,
        remove,
        h("p", "Their data and live record go for good. Their past forecasts stay."),
      ),
    ),
  );

  /** Checkboxes for these rows. A series that is no longer shown is no longer chosen. */
  function offer(ids) {
    for (const id of chosen) if (!ids.includes(id)) chosen.delete(id);
    const box = (label, some) =>
      h("input", {
        type: "checkbox",
        "aria-label": label,
        onchange({ target }) {
          for (const id of some) chosen[target.checked ? "add" : "delete"](id);
          draw();
        },
      });
    const all = box("Select all", ids);
    const boxes = ids.map((id) => box(`Select ${id}`, [id]));
    function draw() {
      boxes.forEach((each, n) => (each.checked = chosen.has(ids[n])));
      all.checked = chosen.size === ids.length;
      total.textContent = `${chosen.size} selected`;
      bar.hidden = !chosen.size;
    }
    draw();
    return { all, boxes };
  }

  if (setting("batch")) follow(setting("batch")).catch(report);
  return { element: [status, bar], offer };
}
