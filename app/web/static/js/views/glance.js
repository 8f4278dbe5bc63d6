// One row of the overview: a series, or a saved portfolio.

import { sparkline } from "../charts/sparkline.js";
import { h } from "../dom.js";
import { NONE, age, count, names, numbersLike, percent, signedPercent, time } from "../format.js";
import { button, card, table, warnings } from "../widgets.js";
import { withoutHash } from "./past.js";
import { isPriced } from "./subjects.js";

export const HEADINGS = ["Last value", "Fan", "90% band", "Age", "Band held", "Next event"];

const cell = (label, main, note) =>
  h(main ? "td" : "td.blank", { "data-label": label }, main ?? NONE, note && h("small", note));

function badges(row, showWarnings) {
  const texts = {
    breach: ["failed", `${row.breach === "above" ? "Above" : "Below"} its band`],
    stale_data: ["queued", "Stale data"],
    no_forecast: ["plain", "No forecast"],
    old_forecast: ["plain", "Old forecast"],
  };
  return row.attention.map((name) =>
    name === "warnings"
      ? button(count(row.warnings.length, "warning"), showWarnings, ".badge.queued")
      : h(`span.badge.${texts[name][0]}`, texts[name][1]),
  );
}

/** `box` is its checkbox. A second row, hidden at first, holds its warnings. */
export function seriesRows(row, box, filterByTag) {
  const { series_id: id, last_value: last, previous_value: previous } = row;
  const format = numbersLike(row.kind === "wind" ? 100 : last || row.p95);
  const link = `#/forecasts/${row.forecast_id}?${new URLSearchParams({ series: id })}`;
  const change = isPriced(row) && previous && signedPercent(last / previous - 1);
  const notes = h(
    "tr.notes",
    { hidden: true },
    h("td", { colspan: HEADINGS.length + 1 }, warnings(row.warnings)),
  );
  const name = h(row.forecast_id ? "a" : "span", { href: row.forecast_id && link }, withoutHash(id));
  const main = h(
    row.breach ? "tr.breach" : "tr",
    h(
      "th",
      { scope: "row" },
      h(
        "div.row",
        box,
        h("b", { title: id }, name),
        badges(row, () => (notes.hidden = !notes.hidden)),
        row.tags.map((tag) => button(tag, () => filterByTag(tag), ".badge.tag")),
      ),
    ),
    cell(
      "Last value",
      [format(last), row.unit && ` ${row.unit}`],
      [change, row.last_time && time(row.last_time)].filter(Boolean).join(" · "),
    ),
    h("td", sparkline(row.fan)),
    cell(
      "90% band",
      row.p5 == null ? null : `${format(row.p5)} to ${format(row.p95)}`,
      row.band_time && time(row.band_time),
    ),
    cell(
      "Age",
      `data ${age(row.data_age_seconds)}`,
      row.forecast_id && `forecast ${age(row.forecast_age_seconds)}`,
    ),
    cell(
      "Band held",
      row.live_points ? percent(row.live_coverage) : null,
      row.live_points ? `of ${row.live_points.toLocaleString("en-US")}` : null,
    ),
    cell("Next event", row.next_event && time(row.next_event)),
  );
  return [main, notes];
}

export function portfoliosCard(portfolios) {
  const row = ({ id, series_ids, latest }) => {
    const format = numbersLike(latest?.value);
    const limit = latest?.limits.find(({ step, level }) => step === 1 && level === 0.99);
    return [
      h("a", { href: `#/portfolios/${encodeURIComponent(id)}` }, id),
      format(limit?.value_at_risk),
      format(limit?.expected_shortfall),
      format(latest?.value),
      latest ? time(latest.origin) : "No forecast",
      names(series_ids, 3),
    ];
  };
  const headings = ["Portfolio", "99% VaR, 1 step", "Shortfall", "Value", "From", "Holdings"];
  return card(
    "Value at risk",
    table("Saved portfolios", headings, portfolios.map(row)),
    warnings(portfolios.flatMap((each) => each.warnings.map((text) => `${each.id}: ${text}`))),
  );
}
