// Observations that fell outside the band made for them beforehand, newest first.

import { download, get, getPage } from "../api.js";
import { h } from "../dom.js";
import { NONE, count, numbersLike, percent, time } from "../format.js";
import { remember, setting } from "../route.js";
import { actionForm, slot } from "../slot.js";
import { button, card, field, select, table } from "../widgets.js";

const PAGE = 100;
const LEVELS = ["0.8", "0.9", "0.95", "0.98", "0.99"];
const FILTERS = ["level", "series_id", "tag", "from", "to"];
const HEADINGS = ["Series", "Time", "How far out", "Value", "Band", "Forecast"];

function cells(row) {
  const shown = numbersLike(row.median || row.value);
  const ratio = row.ratio == null ? NONE : `${row.ratio.toFixed(2)}×`;
  const href = `#/forecasts/${row.forecast_id}?${new URLSearchParams({ series: row.series_id })}`;
  return [
    row.series_id,
    time(row.time),
    `${shown(row.excess)} ${row.side} (${ratio})`,
    shown(row.value),
    `${shown(row.low)} to ${shown(row.high)}`,
    h("a", { href }, `${row.model}, step ${row.step}`),
  ];
}

export async function breachesView(signal) {
  document.title = "Breaches · Volt";
  const tags = await get("tags", {}, signal);
  const list = slot(signal);
  const query = () => Object.fromEntries(FILTERS.map((name) => [name, setting(name)]));
  function filter(changes) {
    remember({ offset: null, ...changes });
    list.show(build);
  }
  const bound = (name) => ({
    value: setting(name),
    onchange: ({ target }) => filter({ [name]: target.value || null }),
  });

  async function build(own) {
    const [level, offset] = [Number(setting("level") ?? 0.9), Number(setting("offset")) || 0];
    const asked = { ...query(), offset, limit: PAGE };
    const { rows, total } = await getPage("breaches", asked, own);
    const turn = (text, to) => button(text, () => filter({ offset: to > 0 ? to : null }));
    const errors = h("div");
    const save = () => download("breaches", { ...asked, format: "csv" }, "breaches.csv");
    return [
      h(
        "p",
        { role: "status" },
        `${count(total, "observation")} fell outside the ${percent(level)} band. `,
        `A calibrated band misses 1 in ${Math.round(1 / (1 - level))}.`,
      ),
      rows.length > 0 && [
        table("Breaches", HEADINGS, rows.map(cells)),
        h("small", "At 2×, a value is twice as far from the median as the band's edge is."),
      ],
      h(
        "div.row",
        offset > 0 && turn("Previous", offset - PAGE),
        offset + PAGE < total && turn("Next", offset + PAGE),
        rows.length > 0 &&
          actionForm(errors, save, h("button", { type: "submit" }, "Download these as CSV"), errors),
      ),
    ];
  }

  await list.show(build);
  const levels = LEVELS.map((level) => [level, percent(Number(level))]);
  const tagged = [["", "Any"], ...tags.map(({ tag }) => [tag, tag])];
  return [
    h("h1", "Breaches"),
    card(
      "Outside the band made beforehand",
      h(
        "div.row",
        field("Band", select(bound("level"), levels, setting("level") ?? "0.9")),
        field("Series id", h("input", { type: "search", ...bound("series_id") })),
        tags.length > 0 && field("Tag", select(bound("tag"), tagged, setting("tag"))),
        field("From", h("input", { type: "date", ...bound("from") })),
        field("To", h("input", { type: "date", ...bound("to") })),
      ),
      list.element,
    ),
  ];
}
