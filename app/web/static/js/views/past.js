// The lists of past forecasts and comparisons.

import { getPage } from "../api.js";
import { storedSeries } from "../catalog.js";
import { fill, h } from "../dom.js";
import { count, names, time } from "../format.js";
import { currentRoute } from "../route.js";
import { button, card } from "../widgets.js";

const PAGE = 30;
const MOST = 1000;
const POLL_MS = 3000;

export const idsOf = (record) =>
  record.series_ids ?? record.members.map((member) => member.series_id);
export const isOpen = ({ status }) => status === "queued" || status === "running";

// The Python client starts an id with a hash, which would fill a narrow list.
export const withoutHash = (id) => id.replace(/^[0-9a-f]{16}~(?=.)/, "");

const forecastNote = ({ origin, horizon, model }) => [
  origin && time(origin),
  count(horizon, "step"),
  model.name,
];
const comparisonNote = ({ models, horizon }) => [
  count(models.length, "model"),
  count(horizon, "step"),
];

function pastList(path, noteOf, empty, filter) {
  const list = h("ul.list");
  const note = h("p.muted");
  const more = button("Show more", () => refresh((limit = Math.min(2 * limit, MOST))), ".link");
  more.hidden = true;
  let limit = PAGE;
  let latest = 0;
  let drawn, timer;

  function entry(record) {
    const own = `${path}/${record.id}`;
    const badge = record.status === "succeeded" ? record.joint && "joint" : record.status;
    return h(
      "li",
      h(
        "a",
        {
          href: `#/${own}`,
          "aria-current": own === currentRoute().path && "page",
          title: `Requested ${new Date(record.created_at).toLocaleString()}`,
        },
        h("b", record.portfolio_id ?? names(idsOf(record).map(withoutHash))),
        badge && h(`span.badge.${badge}`, badge),
        h("small", noteOf(record).filter(Boolean).join(" · ")),
      ),
    );
  }

  function draw(records) {
    const state = JSON.stringify([
      currentRoute().path,
      records.map(({ id, status, origin }) => [id, status, origin]),
    ]);
    if (state === drawn) return;
    drawn = state;
    const focused = list.querySelector(":focus")?.href;
    fill(list, records.map(entry));
    [...list.querySelectorAll("a")].find((link) => link.href === focused)?.focus();
  }

  async function refresh() {
    clearTimeout(timer);
    const own = ++latest;
    try {
      const { rows, total } = await getPage(path, { limit, series_id: filter.value || null });
      if (own !== latest) return;
      draw(rows);
      note.textContent = rows.length ? "" : empty;
      more.hidden = limit >= Math.min(total, MOST);
      if (rows.some(isOpen)) timer = setTimeout(refresh, POLL_MS);
    } catch {
      note.textContent = "The list could not be loaded.";
    }
    note.hidden = !note.textContent;
    list.hidden = !list.firstChild;
  }

  return { parts: [list, note, more], refresh };
}

export function pastResults() {
  const everything = h("option", { value: "" }, "All series");
  const filter = h(
    "select",
    { "aria-label": "List the results of", hidden: true, onchange: refresh },
    everything,
  );
  const forecasts = pastList("forecasts", forecastNote, "None yet.", filter);
  const comparisons = pastList(
    "backtests",
    comparisonNote,
    "None yet. Open a forecast, and choose Compare models.",
    filter,
  );

  function refresh() {
    forecasts.refresh();
    comparisons.refresh();
  }

  function offerSeries() {
    const chosen = filter.value;
    const ids = new Set([...storedSeries.keys(), chosen].filter(Boolean));
    fill(
      filter,
      everything,
      [...ids].map((id) => h("option", { value: id }, id)),
    );
    filter.value = chosen;
    filter.hidden = ids.size < 2 && !chosen;
  }

  const element = h(
    "div.stack.loose",
    card("Forecasts", filter, forecasts.parts),
    card("Comparisons", comparisons.parts),
  );
  return { element, refresh, offerSeries };
}
