// Value at risk at any level and step, and each holding's part of it.

import { get } from "../api.js";
import { announce, h } from "../dom.js";
import { count, NONE, number, percent, time } from "../format.js";
import { remember, setting } from "../route.js";
import { slot } from "../slot.js";
import { card, field, gauge, table, tiles, warnings } from "../widgets.js";

const TITLE = "Value at risk";
const PATHS_FOR_99 = 1000;

export const levelName = (level) => `${number(100 * level, 8)}%`;

export function riskCard(subject, signal) {
  const { record } = subject;
  if (!record.has_paths) {
    return card(TITLE, h("p.muted", "This needs sample paths, and this forecast’s have expired."));
  }
  const linked = (name, holds, otherwise) => {
    const value = parseFloat(setting(name));
    return holds(value) ? value : otherwise;
  };
  const input = (attributes) => h("input", { type: "number", required: true, ...attributes });
  const level = input({
    min: 50,
    max: 99.99,
    step: "any",
    value: linked("level", (n) => n >= 50 && n <= 99.99, record.n_paths < PATHS_FOR_99 ? 95 : 99),
  });
  const step = input({
    min: 1,
    max: record.horizon,
    value: linked("step", (n) => n % 1 === 0 && n >= 1 && n <= record.horizon, record.horizon),
  });
  const answer = slot(signal, h("div.stack"));

  const ask = (chosen) =>
    answer.show(async (signal) => {
      const share = Number((level.valueAsNumber / 100).toPrecision(8));
      const query = { ...subject.query, level: share, step: step.valueAsNumber };
      const [[whole], parts] = await Promise.all([
        get(`${subject.path}/value-at-risk`, query, signal),
        subject.id ? [] : get(`${subject.path}/contributions`, query, signal),
      ]);
      if (chosen) announce(`The value at risk is ${subject.format(whole.value_at_risk)}.`);
      return [
        figures(subject, share, whole),
        warnings(whole.note ? [whole.note] : []),
        parts.length > 1 && contributions(subject, parts),
      ];
    });

  function onsubmit(event) {
    event.preventDefault();
    remember({ level: level.valueAsNumber, step: step.valueAsNumber });
    ask(true);
  }

  ask(false);
  const form = h(
    "form.row.ends.ask",
    { onsubmit },
    field("Confidence (%)", level),
    field("Steps on", step),
    h("button", { type: "submit" }, "Find the risk"),
  );
  return card(TITLE, form, answer.element);
}

function figures({ format, start, id }, level, row) {
  const size = (loss) =>
    loss != null && start > 0 ? `${percent(loss / start, 1)} of the value. ` : "";
  const whose = id ? "One unit’s loss" : "The loss";
  return tiles([
    [
      `${levelName(level)} value at risk`,
      format(row.value_at_risk),
      `${size(row.value_at_risk)}${whose} over ${count(row.step, "step")}, to ${time(row.time)}`,
    ],
    [
      "Expected shortfall",
      row.resolved && row.expected_shortfall == null ? "Infinite" : format(row.expected_shortfall),
      `${size(row.expected_shortfall)}The mean loss beyond the value at risk`,
    ],
  ]);
}

function contributions({ format }, parts) {
  const sorted = parts.toSorted((a, b) => b.expected_shortfall - a.expected_shortfall);
  const fractions = [0, ...parts.map((row) => row.fraction ?? 0)];
  const [least, most] = [Math.min(...fractions), Math.max(...fractions)];
  const at = (fraction) => (fraction - least) / (most - least || 1);
  const bar = (fraction) =>
    gauge({
      from: at(Math.min(fraction, 0)),
      to: at(Math.max(fraction, 0)),
      mark: at(0),
      color: fraction < 0 ? "good" : "accent",
    });
  return [
    h("h3", "Each holding’s part"),
    table(
      "Contributions",
      ["Holding", "Shortfall", "Part", h("span.unseen", "Part as a bar"), "VaR", "Exposure"],
      sorted.map((row) => [
        row.series_id,
        format(row.expected_shortfall),
        percent(row.fraction),
        row.fraction == null ? NONE : bar(row.fraction),
        format(row.value_at_risk),
        format(row.exposure),
      ]),
    ),
    h("small", "The parts sum to the whole. A hedge’s is negative."),
  ];
}
