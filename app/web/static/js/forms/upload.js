// Takes a dropped or chosen file, shows how it is read, and stores it.

import { read, send } from "../api.js";
import { storedSeries } from "../catalog.js";
import { fill, h } from "../dom.js";
import { actionForm, slot } from "../slot.js";
import { previewOf } from "../views/preview.js";
import { button, checkbox, field, openDialog, select } from "../widgets.js";

const KINDS = [
  ["stock", "Stock or index"],
  ["fx", "Exchange rate"],
  ["wind", "Wind speed"],
  ["power", "Wind power"],
  ["generic", "Other values"],
];
const DETECT = ["", "Detect"];

/** Listens for a drop anywhere, and returns a function that opens the file picker. */
export function acceptFiles(horizon, stored) {
  const open = (file) =>
    file && !document.querySelector("dialog") && uploadDialog(file, horizon, stored);
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const highlight = (on) => document.body.classList.toggle("dropping", on);
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(!document.querySelector("dialog"));
  });
  addEventListener("dragleave", (event) => event.relatedTarget || highlight(false));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(false);
    open(event.dataTransfer.files[0]);
  });
  const picker = h("input", { type: "file", hidden: true });
  picker.addEventListener("change", () => {
    open(picker.files[0]);
    picker.value = "";
  });
  document.body.append(picker);
  return () => picker.click();
}

/** Each label has the option's name, since that is what the server's errors use. */
function readingOptions(columns) {
  const text = (name, hint, more) =>
    field(name, h("input", { name, autocomplete: "off", ...more }), hint);
  const pick = (name, hint, options) => field(name, select({ name }, options), hint);
  const plain = (...values) => values.map((value) => [value, value]);
  return h(
    "details",
    h("summary", "Reading options"),
    h(
      "div.stack",
      checkbox("all_series: store every series, and forecast them jointly", {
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

function uploadDialog(file, horizon, stored) {
  async function post(more, signal) {
    const body = new FormData();
    for (const [name, value] of new FormData(form)) if (value) body.set(name, value);
    for (const [name, value] of Object.entries(more)) body.set(name, value);
    body.set("file", file);
    return [await read(await send("series", { method: "POST", body, signal }))].flat();
  }

  const preview = slot();
  const showPreview = () =>
    preview.show(async (signal) => {
      try {
        let previews = await post({ preview: true }, signal);
        // Whatever it is called, such a file holds wind.
        if (previews[0].read.format === "uscrn" && kind.value === "stock") {
          kind.value = "wind";
          previews = await post({ preview: true }, signal);
        }
        fill(
          columns,
          previews[0].read.columns.map((value) => h("option", { value })),
        );
        id.placeholder = previews.length > 1 ? "Their own" : previews[0].id;
        return previewOf(previews, Boolean(id.value));
      } catch (error) {
        if (error.status === 422) options.open = true;
        throw error;
      }
    });

  async function store() {
    const receipts = await post({}).catch((error) => {
      if (error.status === 409) options.open = true;
      throw error;
    });
    for (const receipt of receipts) storedSeries.set(receipt.id, receipt);
    horizon.value = steps.value;
    // Closing the dialog cannot take an upload back, but it does call off the forecast.
    if (!dialog.open) return;
    dialog.close();
    stored(receipts.map((receipt) => receipt.id));
  }

  const columns = h("datalist", { id: "file-columns" });
  const options = readingOptions(columns);
  const id = h("input", { name: "id", autocomplete: "off", maxlength: 128 });
  const steps = h("input", {
    type: "number",
    min: horizon.min,
    max: horizon.max,
    value: horizon.value,
    required: true,
  });
  const errors = h("div.stack");
  const kind = select({ name: "kind" }, KINDS, /^CRNS|wind/i.test(file.name) ? "wind" : "stock");
  const form = actionForm(
    errors,
    store,
    h("div.fields", field("Kind", kind), field("Name", id), field("Steps ahead", steps)),
    preview.element,
    options,
    columns,
    errors,
    h(
      "footer",
      button("Cancel", () => dialog.close()),
      h("button.primary", { type: "submit" }, "Store and forecast"),
    ),
  );
  let timer;
  form.addEventListener("input", ({ target }) => {
    if (target === steps) return;
    // Only a file of its own kind can join a series.
    if (target === id) kind.value = storedSeries.get(id.value)?.kind ?? kind.value;
    fill(errors);
    clearTimeout(timer);
    timer = setTimeout(() => dialog.open && showPreview(), 400);
  });
  const dialog = openDialog(`Upload ${file.name}`, form);
  showPreview();
}
