// The small parts that the views and forms share.

import { h } from "./dom.js";

let lastId = 0;
export const newId = () => `part-${++lastId}`;

export const button = (text, onclick, style = "") =>
  h(`button${style}`, { type: "button", onclick }, text);

export function field(label, control, hint) {
  control.id ||= newId();
  const note = hint && h("small", { id: newId() }, hint);
  if (note) control.setAttribute("aria-describedby", note.id);
  return h("div.field", h("label", { for: control.id }, label), control, note);
}

export const checkbox = (label, attributes) =>
  h("label.check", h("input", { type: "checkbox", ...attributes }), label);

/** `options` are [value, text] pairs, as in `choices`. */
export const select = (attributes, options, chosen) =>
  h(
    "select",
    attributes,
    options.map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
  );

export function choices(label, options, chosen, choose) {
  const buttons = options.map(([value, text]) => {
    const onclick = ({ currentTarget }) => {
      for (const each of buttons) each.setAttribute("aria-pressed", each === currentTarget);
      choose(value);
    };
    return h("button", { type: "button", "aria-pressed": String(value === chosen), onclick }, text);
  });
  return h("div.choices", { role: "group", "aria-label": label }, buttons);
}

export function card(title, ...content) {
  const id = newId();
  return h("section.card.stack", { "aria-labelledby": id }, h("h2", { id }, title), content);
}

/** The first cell of each row is its heading. */
export function table(label, headings, rows) {
  const line = ([first, ...rest]) =>
    h(
      "tr",
      h("th", { scope: "row" }, first),
      rest.map((cell) => h("td", cell)),
    );
  const head = h(
    "thead",
    h(
      "tr",
      headings.map((text) => h("th", { scope: "col" }, text)),
    ),
  );
  return h(
    "div.scroll",
    { tabindex: 0, role: "group", "aria-label": label },
    h("table", { "aria-label": label }, head, h("tbody", rows.map(line))),
  );
}

/** [name, value] pairs. One with no value is left out. */
export const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.map(([name, value]) => value != null && h("div", h("dt", name), h("dd", String(value)))),
  );

export const tiles = (entries) =>
  h(
    "dl.tiles",
    entries
      .filter(Boolean)
      .map(([name, value, note]) =>
        h("div", h("dt", name), h("dd", h("b", value), h("small", note))),
      ),
  );

/** A bar with a tick, placed by fractions. The figures are always beside it as text. */
export function gauge({ from = 0, to, mark, color }) {
  const at = (share) => `${100 * share}%`;
  return h("span.gauge", {
    "--from": at(from),
    "--to": at(to),
    "--mark": at(mark),
    "--hue": color && `var(--${color})`,
  });
}

/** The server's messages put an option's name in backticks. */
export const withCode = (text) =>
  text.split(/`(\w+)`/).map((part, n) => (n % 2 ? h("code", part) : part));

export const warnings = (texts) =>
  texts.length > 0 &&
  h(
    "div.notice",
    [...new Set(texts)].map((text) => h("p", withCode(text))),
  );

/** Builds its content when it is first opened. */
export function disclosure(summary, build) {
  const details = h("details", h("summary", summary));
  details.addEventListener("toggle", () => details.append(h("div.stack", build())), { once: true });
  return details;
}

/** Opens a modal dialog, which removes itself when it closes. */
export function openDialog(title, ...content) {
  const id = newId();
  const dialog = h(
    "dialog",
    { "aria-labelledby": id, onclose: () => dialog.remove() },
    h("div.stack.loose", h("h2", { id }, title), content),
  );
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}
