// The first screen: saved portfolios, and every series with what needs attention first.

import { get, getPage } from "../api.js";
import { fill, h } from "../dom.js";
import { count } from "../format.js";
import { selectionBar } from "../forms/selection.js";
import { remember, setting } from "../route.js";
import { slot } from "../slot.js";
import { button, choices, select } from "../widgets.js";
import { welcomeView } from "./empty.js";
import { HEADINGS, portfoliosCard, seriesRows } from "./glance.js";

const PAGE = 100;
const REASONS = [
  [null, "All"],
  ["breach", "Broke its band"],
  ["stale_data", "Stale data"],
  ["no_forecast", "No forecast"],
  ["old_forecast", "Old forecast"],
  ["warnings", "Warnings"],
];

export async function overviewView(request, signal) {
  const stored = ["series", "portfolios"].map((path) => get(path, { limit: 1 }, signal));
  if (!(await Promise.all(stored)).flat().length) return welcomeView(request);
  document.title = "Overview · Volt";

  const [books, list] = [slot(signal), slot(signal)];
  const reload = () => Promise.all([books.show(buildBooks), list.show(build)]);
  const selection = selectionBar(request.horizon, reload, signal);
  function filter(changes) {
    remember({ offset: null, ...changes });
    list.show(build);
  }
  let timer;
  const search = h("input", {
    type: "search",
    "aria-label": "Search by name or tag",
    placeholder: "Search",
    maxlength: 128,
    value: setting("q"),
    oninput() {
      clearTimeout(timer);
      timer = setTimeout(() => signal.aborted || filter({ q: search.value || null }), 250);
    },
  });
  const tags = select(
    { "aria-label": "Show the tag", onchange: () => filter({ tag: tags.value || null }) },
    [],
  );

  async function buildBooks(own) {
    const portfolios = await get("portfolios", {}, own);
    return portfolios.length > 0 && portfoliosCard(portfolios);
  }

  async function build(own) {
    const pageOf = (query) => getPage("overview", query, own);
    const query = { q: setting("q"), tag: setting("tag") };
    const [attention, offset] = [setting("attention"), Number(setting("offset")) || 0];
    const { rows, total } = await pageOf({ ...query, attention, offset, limit: PAGE });
    const [inUse, ...counts] = await Promise.all([
      get("tags", {}, own),
      ...REASONS.map(([attention]) => pageOf({ ...query, attention, limit: 1 })),
    ]);
    const known = new Set([...inUse.map(({ tag }) => tag), query.tag].filter(Boolean));
    fill(
      tags,
      h("option", { value: "" }, "All tags"),
      [...known].map((tag) => h("option", { value: tag, selected: tag === query.tag }, tag)),
    );
    tags.hidden = !known.size;
    const reasons = REASONS.map(([name, text], n) => [name, `${text} ${counts[n].total}`]).filter(
      ([name], n) => !name || name === attention || counts[n].total,
    );
    const { all, boxes } = selection.offer(rows.map((row) => row.series_id));
    const turn = (text, to) => button(text, () => filter({ offset: to > 0 ? to : null }));
    return [
      choices("Show", reasons, attention, (name) => filter({ attention: name })),
      selection.element,
      rows.length
        ? seriesTable(
            all,
            rows.map((row, n) => seriesRows(row, boxes[n], (tag) => filter({ tag }))),
          )
        : h("p.muted", { role: "status" }, "No series matches."),
      (total > PAGE || offset > 0) &&
        h(
          "div.row",
          offset > 0 && turn("Previous", offset - PAGE),
          h("span.muted", `${count(rows.length, "row")} of ${total}, from row ${offset + 1}`),
          offset + PAGE < total && turn("Next", offset + PAGE),
        ),
    ];
  }

  await reload();
  return [
    h(
      "div.row.apart",
      h("h1", "Overview"),
      h("div.row", h("a", { href: "#/breaches" }, "All breaches"), button("Refresh", reload)),
    ),
    books.element,
    h(
      "section.card.stack.overview",
      { "aria-label": "Series" },
      h("div.row.apart", h("h2", "Series"), h("div.row.filters", search, tags)),
      list.element,
    ),
  ];
}

const seriesTable = (selectAll, rows) =>
  h(
    "table",
    { "aria-label": "Series" },
    h(
      "thead",
      h(
        "tr",
        h("th", { scope: "col" }, h("div.row", selectAll, "Series")),
        HEADINGS.map((text) => h("th", { scope: "col" }, text)),
      ),
    ),
    h("tbody", rows),
  );
