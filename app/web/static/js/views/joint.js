// What only a joint forecast has: correlations, and the weights of a portfolio.

import { get } from "../api.js";
import { fill, h } from "../dom.js";
import { remember, setting } from "../route.js";
import { slot } from "../slot.js";
import { card, choices, field, table } from "../widgets.js";
import { idsOf } from "./past.js";
import { isPriced, MOST_WEIGHTED, PORTFOLIO_VALUE } from "./subjects.js";

const MOST_IN_MATRIX = 30;

/** The link's percents, in the order of the members. Null means equal ones. */
export function linkedWeights(record) {
  const weights = setting("weights")?.split("_").map(parseFloat);
  return weights?.length === record.members.length && weights.every(Number.isFinite)
    ? weights
    : null;
}

export function weightsForm(record, changed) {
  const ids = idsOf(record);
  if (!isPriced(record)) return h("p.muted", `The sum of all ${ids.length} series.`);
  const bought = `${PORTFOLIO_VALUE} invested at the origin and never rebalanced`;
  if (ids.length > MOST_WEIGHTED) return h("p.muted", `${bought}, in equal shares.`);
  const weights = linkedWeights(record) ?? ids.map(() => Number((100 / ids.length).toFixed(2)));
  const inputs = weights.map((value) =>
    h("input", { type: "number", step: "any", required: true, value }),
  );
  function onsubmit(event) {
    event.preventDefault();
    remember({ weights: inputs.map((input) => input.valueAsNumber).join("_") });
    changed();
  }
  return h(
    "form.card.stack",
    { onsubmit, "aria-label": "Portfolio weights" },
    h(
      "div.row.ends.ask",
      ids.map((id, n) => field(`${id} (%)`, inputs[n])),
      h("button", { type: "submit" }, "Apply weights"),
    ),
    h("small", `${bought}. A negative weight is a short position, and what is left over is cash.`),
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
    const draw = (column) =>
      fill(
        matrix,
        table(
          `Correlations of ${column}`,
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
      choices(
        "Correlations of",
        [
          ["returns", "Returns"],
          ["volatility", "Volatility"],
        ],
        first,
        choose,
      ),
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
