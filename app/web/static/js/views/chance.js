// The chance of crossing a level.

import { get } from "../api.js";
import { chart } from "../charts/chart.js";
import { levelsOf } from "../charts/levels.js";
import { announce, h } from "../dom.js";
import { chance, count, number, time } from "../format.js";
import { remember, setting } from "../route.js";
import { slot } from "../slot.js";
import { card, field, select } from "../widgets.js";

const TITLE = "The chance of crossing a level";

/** A round level near the edge of the fan: a fall for prices, and otherwise a rise. */
export function suggestion({ bands, isPrice }) {
  const last = bands.at(-1);
  const { columns } = levelsOf(last);
  const [low, high] = [last.p10 ?? last[columns[0]] ?? 0, last.p90 ?? last[columns.at(-1)] ?? 0];
  const unit = 10 ** Math.floor(Math.log10((high - low) / 3 || Math.abs(high) / 100 || 1));
  const level = Math.round((isPrice ? low : high) / unit) * unit;
  return { side: isPrice ? "below" : "above", level: Number(level.toPrecision(12)) };
}

function linked() {
  const side = ["above", "below"].find((name) => Number.isFinite(parseFloat(setting(name))));
  return side && { side, level: parseFloat(setting(side)) };
}

/** `asked(query, level)` hears of each question. The level is undefined until the user picks one. */
export function chanceCard(subject, asked, signal) {
  if (!subject.record.has_paths) {
    return card(
      TITLE,
      h(
        "p.muted",
        "This forecast’s sample paths have expired. Make it again to ask about a level.",
      ),
    );
  }
  const first = linked() ?? suggestion(subject);
  const side = select(
    {},
    [
      ["below", "At or below"],
      ["above", "At or above"],
    ],
    first.side,
  );
  const level = h("input", { type: "number", step: "any", required: true, value: first.level });
  const when = select(
    {},
    [
      ["any", "At any step"],
      ["end", "At the end"],
    ],
    setting("at"),
  );
  const answer = slot(signal, h("div.stack"));
  const curve = slot(signal, h("div.stack"));

  function ask(chosen) {
    const question = { side: side.value, level: level.valueAsNumber, touch: when.value === "any" };
    const query = { ...subject.query, [question.side]: question.level, touch: question.touch };
    asked(query, chosen ? question.level : undefined);
    answer.show(async (signal) => {
      const rows = await get(`${subject.path}/probability`, query, signal);
      curve.show((signal) => chanceChart(rows, question, signal));
      const words = inWords(subject, question, rows.at(-1));
      if (chosen) announce(words[0].textContent);
      return words;
    });
  }

  function onsubmit(event) {
    event.preventDefault();
    remember({
      above: null,
      below: null,
      [side.value]: level.valueAsNumber,
      at: when.value === "end" ? "end" : null,
    });
    ask(true);
  }

  ask(Boolean(linked()));
  const form = h(
    "form.row.ends.ask",
    { onsubmit },
    field("Side", side),
    field("Level", level),
    field("When", when),
    h("button", { type: "submit" }, "Calculate"),
  );
  return card(TITLE, h("div.columns", h("div.stack.loose", form, answer.element), curve.element));
}

function inWords({ name, record }, { side, level, touch }, row) {
  const when = `${touch ? "at some step up to" : "on"} ${time(row.time)}`;
  return chanceInWords(record, `${name} is at or ${side} ${number(level, 10)} ${when}`, row);
}

export function chanceInWords(record, event, { probability, low, high, resolved }) {
  // No path, or every path, is not a certainty.
  const figure =
    probability === 0
      ? `Under ${chance(high)}`
      : probability === 1
        ? `Over ${chance(low)}`
        : chance(probability);
  return [
    h("p.answer", h("b", figure), ` chance that ${event}.`),
    h(
      "small",
      `From ${count(record.n_paths, "path")}, which put it between ${chance(low)} and ${chance(high)}.`,
      !resolved &&
        " Few fall on one side of this level, so a forecast with more paths would be sharper.",
    ),
  ];
}

export function chanceChart(rows, { touch }, signal) {
  const column = (name) => rows.map((row) => row[name]);
  return chart(
    {
      label: "Chance at each step",
      height: 180,
      times: column("time"),
      format: chance,
      tickFormat: (share) => `${number(100 * share)}%`,
      yRange: (_, __, max) => [0, Math.min(1, max * 1.1)],
      lines: [
        {
          name: touch ? "Chance by then" : "Chance then",
          color: "accent",
          dots: rows.length === 1,
          values: column("probability"),
        },
      ],
      bands: [{ name: "Sampling error", low: column("low"), high: column("high") }],
    },
    signal,
  );
}
