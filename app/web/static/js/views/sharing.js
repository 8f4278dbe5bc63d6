// Taking a result elsewhere: its link, its files and its commands.

import { download } from "../api.js";
import { announce, fill, h } from "../dom.js";
import { errorNotice } from "../slot.js";
import { button, field, openDialog } from "../widgets.js";

function copyButton(label, textOf) {
  const control = button(label, async () => {
    try {
      await navigator.clipboard.writeText(textOf());
    } catch {
      return copyByHand(textOf());
    }
    announce((control.textContent = "Copied"));
    setTimeout(() => (control.textContent = label), 1500);
  });
  return control;
}

// A page on plain HTTP has no clipboard, except on localhost.
function copyByHand(value) {
  const input = h("input", { readonly: true, value });
  const dialog = openDialog(
    "Copy",
    field("Press Ctrl-C or ⌘C", input),
    h(
      "footer",
      button("Close", () => dialog.close()),
    ),
  );
  input.select();
}

export function command(purpose, text) {
  const copy = copyButton("Copy", () => text);
  copy.setAttribute("aria-label", `Copy the command: ${purpose}`);
  return h("div.command", h("small", purpose), h("pre", h("code", text)), copy);
}

/** `filesOf()` gives [label, path, query, file name] for each download, when the menu opens. */
export function downloadMenu(filesOf, errors, signal) {
  const items = h("div");
  const summary = h("summary", { onclick: () => fill(items, filesOf().map(item)) }, "Download");
  const menu = h(
    "details.menu",
    { onkeydown: ({ key }) => key === "Escape" && close() },
    summary,
    items,
  );

  function close() {
    menu.open = false;
    summary.focus();
  }

  const item = ([label, path, query, name]) =>
    button(label, async () => {
      close();
      fill(errors, h("p.muted", { role: "status" }, `Preparing ${name}…`));
      try {
        await download(path, query, name);
        fill(errors);
      } catch (error) {
        fill(errors, errorNotice(error));
      }
    });

  for (const name of ["pointerdown", "focusin"]) {
    addEventListener(name, ({ target }) => menu.contains(target) || (menu.open = false), {
      signal,
    });
  }
  return menu;
}

export function heading(title, notes, ...actions) {
  document.title = `${title} · Volt`;
  return h(
    "header.row.apart",
    h("div", h("h1", title), h("p.muted", notes.filter(Boolean).join(" · "))),
    h(
      "div.row.actions",
      copyButton("Copy link", () => location.href),
      actions,
    ),
  );
}
