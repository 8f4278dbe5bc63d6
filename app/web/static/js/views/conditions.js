// A backtest's coverage on event days, after breaks, by time of day and in each tail.

import { h } from "../dom.js";
import { percent } from "../format.js";
import { gauge, table } from "../widgets.js";

export function conditionsTable(label, conditions, color) {
  const rows = conditions.map((row) => {
    const { coverage_low: from, coverage_high: to, expected: mark, warning } = row;
    const share = (value) => percent(value, row.condition.endsWith("_tail") ? 1 : 0);
    return [
      row.label,
      warning ? h("b.bad", `Too few: ${share(row.coverage)}`) : share(row.coverage),
      share(mark),
      gauge({ from, to, mark, color: warning ? "bad" : color }),
      `${share(from)} to ${share(to)}`,
      `${row.held} of ${row.points}`,
    ];
  });
  const bar = h("span.unseen", "The interval as a bar");
  return table(label, ["Condition", "Held", "Promised", bar, "95% interval", "Count"], rows);
}

export const conditionsNote = () =>
  h(
    "small",
    "The first row tests the 90% band itself. The others test each step’s move against the moves ",
    "of the forecast’s paths. A bar wholly left of its tick suggests a band that is too narrow, ",
    "and a long bar means little evidence.",
  );
