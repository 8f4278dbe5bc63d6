// What only a joint forecast has: correlations, and the weights of a portfolio.

import { get } from "../api.js";
import { fill, h } from "../dom.js";
import { percent } from "../format.js";
import { remember, setting } from "../route.js";
import { slot } from "../slot.js";
import { card, choices, disclosure, field, table, warnings } from "../widgets.js";
import { idsOf } from "./past.js";
import { holdingsTable, keptNote } from "./holdings.js";
import { isPriced, PORTFOLIO_VALUE } from "./subjects.js";

const MOST_IN_MATRIX = 30;
const MOST_UNFOLDED = 12;
// The API's pointer to its members' warnings, as it is worded now and as it was.
const POINTER = /^(These series have warnings of their own|See `members`)/;

/** A forecast's warnings, with those of its series written out in place of a pointer to them. */
export function allWarnings(record) {
  const general = record.warnings.filter((text) => !POINTER.test(text));
  const own = (general.length < record.warnings.length ? record.members : []).flatMap((member) =>
    member.warnings
      .filter((text) => !general.some((shown) => shown.includes(text)))
      .map((text) => `${member.series_id}: ${text}`),
  );
  return own.length > 3
    ? [warnings(general), disclosure(`${own.length} warnings about single series`, () => warnings(own))]
    : warnings([...general, ...own]);
}

/** The link's percents, in the order of the members. Null means equal ones. */
export function linkedWeights(record) {
  const weights = setting("weights")?.split("_").map(parseFloat);
  return weights?.length === record.members.length && weights.every(Number.isFinite)
    ? weights
    : null;
}

export function weightsForm(record, changed) {
  const ids = idsOf(record);
  if (record.portfolio) {
    const table = disclosure("Holdings", () => holdingsTable(record.portfolio));
    return h("div.card.stack", keptNote(record), table);
  }
  if (!isPriced(record)) return h("p.muted", `The sum of all ${ids.length} series.`);
  const bought = `${PORTFOLIO_VALUE} invested at the origin and never rebalanced`;
  const weights = linkedWeights(record) ?? ids.map(() => Number((100 / ids.length).toFixed(2)));
  const inputs = weights.map((value) =>
    h("input", { type: "number", step: "any", required: true, value }),
  );
  const caption = h("small");
  const ignored = setting("weights") && !linkedWeights(record);
  const mismatch = h(
    "p.notice",
    { hidden: !ignored },
    `The link’s weights are not ${ids.length} numbers, so equal ones are shown.`,
  );
  function describe() {
    const held = linkedWeights(record);
    const side = (sign) => percent(held.reduce((sum, w) => sum + Math.max(sign * w, 0), 0) / 100);
    const split = held ? `${side(1)} long and ${side(-1)} short` : "in equal shares";
    caption.textContent = `${bought}, ${split}. A negative weight is a short position, and what is left over is cash.`;
  }
  describe();
  function onsubmit(event) {
    event.preventDefault();
    remember({ weights: inputs.map((input) => input.valueAsNumber).join("_") });
    mismatch.hidden = true;
    describe();
    changed();
  }
  const fields = h(
    "div.weights",
    ids.map((id, n) => field(`${id} (%)`, inputs[n])),
    h("button", { type: "submit" }, "Apply weights"),
  );
  const folded = ids.length > MOST_UNFOLDED && !linkedWeights(record);
  return h(
    "form.card.stack",
    { onsubmit, "aria-label": "Portfolio weights" },
    mismatch,
    folded ? disclosure("Weights", () => fields) : fields,
    caption,
  );
}

export function correlationsCard(record, signal) {
  const all = idsOf(record);
  const ids = all.slice(0, MOST_IN_MATRIX);
  const content = slot(signal, h("div.stack"));
  content.show(async (signal) => {
    const rows = await get(`forecasts/${record.id}/correlations`, {}, signal);
    // No id holds a slash.
    const pairs = new Map(rows.map((row) => [`${row.series_id}/${row.other_series_id}`, row]));
    const matrix = h("div.matrix", { "--columns": ids.length + 1 });
    const labels = {
      returns: isPriced(record) ? "Returns" : "Forecast errors",
      volatility: "Volatility",
    };
    const draw = (column) =>
      fill(
        matrix,
        table(
          `Correlations of ${labels[column].toLowerCase()}`,
          ["Series", ...ids],
          ids.map((a) => [a, ...ids.map((b) => cell(pairs.get(`${a}/${b}`)[column]))]),
        ),
      );
    const first = setting("correlations") === "volatility" ? "volatility" : "returns";
    draw(first);
    const choose = (column) => {
      remember({ correlations: column === "returns" ? null : column });
      draw(column);
    };
    return [
      choices("Correlations of", Object.entries(labels), first, choose),
      matrix,
      all.length > ids.length &&
        h("small", `The first ${ids.length} of ${all.length} series. The download has every pair.`),
    ];
  });
  return card("Correlations", content.element);
}

const cell = (value) =>
  h(
    "span",
    {
      "--hue": `var(--${value < 0 ? "actual" : "accent"})`,
      "--strength": `${45 * Math.abs(value)}%`,
    },
    value.toFixed(2).replace("-0.00", "0.00"),
  );
