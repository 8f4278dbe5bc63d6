// Takes dropped or chosen files, shows how they are read, and stores them.

import { read, send } from "../api.js";
import { storedSeries } from "../catalog.js";
import { fill, h } from "../dom.js";
import { names } from "../format.js";
import { go } from "../route.js";
import { actionForm, slot } from "../slot.js";
import { previewOf } from "../views/preview.js";
import { button, checkbox, field, openDialog, select } from "../widgets.js";
import { readingOptions } from "./reading.js";
import { startBatch } from "./selection.js";

const KINDS = [
  ["stock", "Stock or index"],
  ["fx", "Exchange rate"],
  ["wind", "Wind speed"],
  ["power", "Wind power"],
  ["generic", "Other values"],
];

/** Listens for a drop anywhere, and returns a function that opens the file picker. */
export function acceptFiles(horizon, stored) {
  const open = (files) =>
    files.length && !document.querySelector("dialog") && uploadDialog([...files], horizon, stored);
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
    open(event.dataTransfer.files);
  });
  const picker = h("input", { type: "file", multiple: true, hidden: true });
  picker.addEventListener("change", () => {
    open(picker.files);
    picker.value = "";
  });
  document.body.append(picker);
  return () => picker.click();
}

function uploadDialog(files, horizon, stored) {
  async function postOne(file, more, signal) {
    const body = new FormData();
    for (const [name, value] of new FormData(form)) if (value) body.set(name, value);
    for (const [name, value] of Object.entries(more)) body.set(name, value);
    body.set("file", file);
    if (merge.firstChild.checked && !id.value) {
      body.set("id", body.has("all_series") ? "{}" : ownNames.get(file) ?? "");
    }
    const answer = [await read(await send("series", { method: "POST", body, signal }))].flat();
    if (more.preview && !body.has("id") && !body.has("all_series")) ownNames.set(file, answer[0].id);
    return answer;
  }

  async function previewAll(signal) {
    const previews = [];
    for (const file of files) {
      previews.push(...(await postOne(file, { preview: true }, signal).catch(naming(file))));
    }
    return previews;
  }

  const naming = (file) => (error) => {
    if (files.length > 1 && error.status) error.message = `${file.name}: ${error.message}`;
    throw error;
  };

  /** A file of many series is a list. Two columns may as well be a value and its companion. */
  async function previewAsList(error, signal) {
    if (edited || !error.message.includes("`all_series`")) throw error;
    form.elements.all_series.checked = true;
    const previews = await previewAll(signal).catch(() => []);
    if (previews.length > 2 || previews.some(({ merges }) => merges)) return previews;
    form.elements.all_series.checked = false;
    throw error;
  }

  const storedKind = (previews) => previews.map(({ id }) => storedSeries.get(id)?.kind).find(Boolean);

  /** Until the user chooses, the kind is what the reader says, or that of the stored series. */
  async function previewAsLikelyKind(signal) {
    const look = () => previewAll(signal).catch((error) => previewAsList(error, signal));
    if (edited) return look();
    const guess = kind.value;
    let likely;
    try {
      const previews = await look();
      likely = previews[0].read.format === "uscrn" ? "wind" : storedKind(previews);
      if (!likely || likely === guess) return previews;
    } catch (error) {
      if (error.status !== 422 || edited) throw error;
      // A calm hour is no price, but any value is generic.
      kind.value = "generic";
      likely = /^The .* Set `kind` to wind/.test(error.message)
        ? "wind"
        : storedKind(await look().catch(() => []));
      kind.value = guess;
      if (!likely) throw error;
    }
    kind.value = likely;
    return look();
  }

  const preview = slot();
  const showPreview = () =>
    preview.show(async (signal) => {
      try {
        const previews = await previewAsLikelyKind(signal);
        fill(
          columns,
          previews[0].read.columns.map((value) => h("option", { value })),
        );
        id.placeholder = previews.length > 1 ? "Their own" : previews[0].id;
        const joins = previews.some(({ merges }) => merges);
        merge.hidden = !merge.firstChild.checked && (joins || !storedKind(previews));
        return previewOf(previews);
      } catch (error) {
        if (error.status === 422) options.open = true;
        throw error;
      }
    });

  async function store() {
    // After a refusal, only the files that are not yet stored are sent again.
    for (const file of files.filter((file) => !sent.has(file))) {
      sent.set(file, await postOne(file, {}).catch(openOptions).catch(naming(file)));
    }
    const receipts = [...sent.values()].flat();
    const ids = [...new Set(receipts.map((receipt) => receipt.id))];
    const isUpdate = ids.length > 1 && ids.some((id) => storedSeries.has(id));
    for (const receipt of receipts) storedSeries.set(receipt.id, receipt);
    horizon.value = steps.value;
    // Closing the dialog cannot take an upload back, but it does call off the forecast.
    if (!dialog.open) return;
    if (onlyStore) go("");
    else if (isUpdate) go(`?batch=${await startBatch(ids, steps.value)}`);
    else stored(ids);
    dialog.close();
  }

  function openOptions(error) {
    if (error.status === 409) options.open = true;
    throw error;
  }

  const [sent, ownNames] = [new Map(), new Map()];
  let edited, onlyStore;
  const merge = checkbox("Merge into the stored series of the same name");
  merge.hidden = true;
  const tags = h("input", { name: "tags", autocomplete: "off", placeholder: "book, tech" });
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
  const fileNames = names(files.map((file) => file.name), 1);
  const kind = select({ name: "kind" }, KINDS, /^CRNS|wind/i.test(fileNames) ? "wind" : "stock");
  const form = actionForm(
    errors,
    store,
    h(
      "div.fields",
      field("Kind", kind),
      field("Name", id),
      field("Tags", tags),
      field("Steps ahead", steps),
    ),
    preview.element,
    merge,
    options,
    columns,
    errors,
    h(
      "footer",
      button("Cancel", () => dialog.close()),
      button("Store only", () => {
        onlyStore = true;
        form.requestSubmit();
      }),
      h("button.primary", { type: "submit", onclick: () => (onlyStore = false) }, "Store and forecast"),
    ),
  );
  let timer;
  form.addEventListener("input", ({ target }) => {
    if (target === steps || target === tags) return;
    edited = true;
    // Only a file of its own kind can join a series.
    if (target === id) kind.value = storedSeries.get(id.value)?.kind ?? kind.value;
    fill(errors);
    clearTimeout(timer);
    timer = setTimeout(() => dialog.open && showPreview(), 400);
  });
  const dialog = openDialog(`Upload ${fileNames}`, form);
  showPreview();
}
