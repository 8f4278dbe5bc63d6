// What a portfolio holds, or held when a result was requested.

import { h } from "../dom.js";
import { number, percent } from "../format.js";
import { portfolioPath } from "../forms/portfolio.js";
import { table } from "../widgets.js";

const portfolioLink = (id) => h("a", { href: `#/${portfolioPath(id)}` }, id);

export const keptNote = ({ portfolio_id }) =>
  h("p.muted", "As ", portfolioLink(portfolio_id), " held them when this was requested.");

export function holdingsTable({ shares, units, value }) {
  const rows = Object.entries(shares ?? units).sort(([a], [b]) => a.localeCompare(b));
  return table(
    "Holdings",
    ["Series", ...(shares ? ["Share", "Amount"] : ["Units"])],
    rows.map(([id, amount]) =>
      shares
        ? [id, percent(amount, 2), number(amount * (value ?? 1), 9)]
        : [id, number(amount, 12)],
    ),
  );
}
