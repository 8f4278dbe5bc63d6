// An analyst's questions about wind or power: a weather window, a ramp, a level and energy.

import { apiUrl } from "../address.js";
import { get } from "../api.js";
import { curl } from "../curl.js";
import { announce, fill, h } from "../dom.js";
import { count, number, time } from "../format.js";
import { slot } from "../slot.js";
import { card, checkbox, choices, field, select } from "../widgets.js";
import { chanceChart, chanceInWords, suggestion } from "./chance.js";
import { curveFields, energyAnswer, withCurves } from "./energy.js";
import { command } from "./sharing.js";

const amount = (label, name, value, more) =>
  field(label, h("input", { type: "number", step: "any", name, value, ...more }));
const steps = (label, name, value, { horizon }) =>
  amount(label, name, Math.min(value, horizon), { step: 1, min: 1, required: true });
const limit = (value, { query, record }) =>
  `${number(Number(value), 10)} ${query.unit ?? record.members[0].unit ?? ""}`.trim();

// Each has its route, its own fields, and either the `event` whose chance it gives or an `answer`.
const QUESTIONS = {
  "Weather window": {
    route: "weather-window",
    fields: (subject) => [
      amount("Lower limit", "above"),
      amount("Upper limit", "below", suggestion(subject).level),
      steps("Steps in a row", "steps", 4, subject.record),
      !subject.id &&
        checkbox("At every site", {
          name: "every_site",
          value: "true",
          checked: subject.record.kind === "wind",
        }),
    ],
    event(subject, { above, below, steps, every_site }) {
      const limits =
        above && below
          ? `between ${limit(above, subject)} and ${limit(below, subject)}`
          : `at or ${above ? "above" : "below"} ${limit(above ?? below, subject)}`;
      const run = count(Number(steps), "step");
      return `${every_site ? "every site" : subject.name} stays ${limits} for ${run} in a row`;
    },
  },
  Ramp: {
    route: "ramp",
    fields: (subject) => [
      field(
        "Direction",
        select({ name: "direction" }, [
          ["either", "Up or down"],
          ["up", "Up"],
          ["down", "Down"],
        ]),
      ),
      amount("Change of at least", "size", suggestion(subject).level / 2, { required: true }),
      steps("Within steps", "within", 3, subject.record),
    ],
    event(subject, { direction, size, within }) {
      const moves = { up: "rises", down: "falls", either: "rises or falls" }[direction];
      const span = count(Number(within), "step");
      return `${subject.name} ${moves} by ${limit(size, subject)} or more within ${span}`;
    },
  },
  "Level in a window": {
    route: "probability",
    query: { touch: true },
    fields: (subject) => [
      amount("Reaches", "above", suggestion(subject).level),
      amount("Or falls to", "below"),
    ],
    event: (subject, { above, below }) =>
      `${subject.name} ${above ? "reaches" : "falls to"} ${limit(above ?? below, subject)}`,
  },
  Energy: {
    route: "energy",
    query: { level: [0.05, 0.5, 0.95] },
    before: (subject) => subject.record.kind === "wind" && curveFields(subject),
    fields: () => [
      field(
        "Sum over",
        select({ name: "by" }, [
          ["day", "Each day"],
          ["window", "The window"],
        ]),
      ),
      field(
        "A time marks",
        select({ name: "stamp" }, [
          ["start", "A step’s start"],
          ["end", "A step’s end"],
        ]),
      ),
    ],
    answer: energyAnswer,
  },
};

export function questionsCard(subject, signal) {
  const { record, bands } = subject;
  if (!record.has_paths || !["wind", "power"].includes(record.kind)) return null;
  const type = bands[0].time.length > 10 ? "datetime-local" : "date";
  const zone = subject.query.timezone ?? record.members[0].timezone ?? "UTC";
  const span = [
    field("Window from", h("input", { type, name: "window_from" })),
    field("Window to", h("input", { type, name: "window_to" })),
    field("Local zone", h("input", { name: "timezone", value: zone, required: true })),
  ];
  const body = h("div.stack.loose");
  let shown;
  function choose(title) {
    shown?.abort();
    shown = new AbortController();
    const wanted = AbortSignal.any([signal, shown.signal]);
    fill(body, questionForm(subject, QUESTIONS[title], span, wanted));
  }
  const titles = Object.keys(QUESTIONS);
  const first = record.kind === "power" ? "Energy" : titles[0];
  choose(first);
  const options = titles.map((title) => [title, title]);
  const picker = h("div.row", choices("Question", options, first, choose));
  return card("Windows, ramps and energy", picker, body);
}

function questionForm(subject, question, span, signal) {
  const answer = slot(signal);
  function onsubmit(event) {
    event.preventDefault();
    const given = Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== ""));
    const query = withCurves({ ...subject.query, ...question.query, ...given });
    if (query.every_site) delete query.portfolio;
    const path = `${subject.path}/${question.route}`;
    answer.show(async (signal) => {
      const rows = await get(path, query, signal);
      const show = question.answer ?? chanceAnswer(question.event);
      return [
        await show(subject, query, rows, signal),
        command("This question", curl(apiUrl(path, query))),
      ];
    });
  }
  const form = h(
    "form.stack",
    { onsubmit },
    question.before?.(subject),
    h("div.row.ends.ask", question.fields(subject)),
    h("div.row.ends.ask", span, h("button", { type: "submit" }, "Ask")),
  );
  return [form, answer.element];
}

const chanceAnswer = (event) => (subject, query, rows, signal) => {
  const last = rows.at(-1);
  const during = `between ${time(rows[0].time)} and ${time(last.time)}`;
  const words = chanceInWords(subject.record, `${event(subject, query)}, ${during}`, last);
  announce(words[0].textContent);
  return h("div.columns", h("div.stack", words), chanceChart(rows, { touch: true }, signal));
};
