// The list of portfolios, and the dialog that saves or deletes one.

import { get, read, send } from "../api.js";
import { fill, h } from "../dom.js";
import { count } from "../format.js";
import { currentRoute, go } from "../route.js";
import { actionForm, errorNotice } from "../slot.js";
import { button, card, field, openDialog, select } from "../widgets.js";

export const portfolioPath = (id) => `portfolios/${encodeURIComponent(id)}`;

let justSaved;

/** Given once, since only the answer to a save says how its file was read. */
export function takeWarnings(id) {
  const texts = justSaved?.id === id ? justSaved.warnings : [];
  justSaved = null;
  return texts;
}

export function portfolioList() {
  const list = h("ul.list", { hidden: true });
  async function refresh() {
    const portfolios = await get("portfolios").catch(() => []);
    const entry = ({ id, series_ids }) => {
      const path = portfolioPath(id);
      const link = { href: `#/${path}`, "aria-current": path === currentRoute().path && "page" };
      return h("li", h("a", link, h("b", id), h("small", count(series_ids.length, "holding"))));
    };
    fill(list, portfolios.map(entry)).hidden = !portfolios.length;
  }
  const add = button("New portfolio", () => editPortfolio(), ".link");
  return { element: card("Portfolios", list, add), refresh };
}

const quoted = (id) => (/[",;|]/.test(id) ? `"${id.replaceAll('"', '""')}"` : id);

export function editPortfolio(portfolio) {
  const { id, shares, units, value } = portfolio ?? {};
  const name = h("input", { required: true, value: id, readonly: Boolean(id) });
  const rows = h(
    "textarea",
    { rows: 8, placeholder: "AAPL, 60%\nXOM, -40%", spellcheck: "false" },
    Object.entries(shares ?? units ?? {})
      .map(([each, amount]) => `${quoted(each)}, ${amount}`)
      .join("\n"),
  );
  const file = h("input", { type: "file" });
  const held = select(
    { name: "held" },
    [
      ["", "As they look"],
      ["shares", "Shares"],
      ["units", "Units"],
    ],
    shares ? "shares" : units ? "units" : "",
  );
  const errors = h("div.stack");

  async function save(body) {
    const path = portfolioPath(name.value.trim());
    if (!id && (await get("portfolios", { limit: 1000 })).some((p) => portfolioPath(p.id) === path))
      return fill(errors, h("p.notice", "That name is taken. Choose another, or edit that one."));
    body.set("file", file.files[0] ?? new Blob([rows.value]));
    justSaved = await read(await send(path, { method: "PUT", body }));
    finish(path);
  }

  function finish(path) {
    dialog.close();
    if (path === currentRoute().path) dispatchEvent(new Event("hashchange"));
    else go(path);
  }

  function remove({ currentTarget }) {
    if (!currentTarget.dataset.sure) {
      currentTarget.dataset.sure = currentTarget.textContent = "Delete it and its live record";
      return;
    }
    send(portfolioPath(id), { method: "DELETE" }).then(
      () => finish(""),
      (error) => fill(errors, errorNotice(error)),
    );
  }

  const dialog = openDialog(
    id ? "Edit the portfolio" : "New portfolio",
    actionForm(
      errors,
      save,
      field("Name", name),
      field("Holdings", rows, "A series and its amount on each line. Shares are fractions of the value, units are counts, and a negative amount is short."),
      field("Or a holdings file", file),
      h(
        "div.row.ask",
        field("The amounts are", held),
        field("Value, for shares", h("input", { type: "number", name: "value", step: "any", value })),
      ),
      errors,
      h(
        "footer",
        id && button("Delete", remove),
        button("Cancel", () => dialog.close()),
        h("button.primary", { type: "submit" }, "Save"),
      ),
    ),
  );
}
