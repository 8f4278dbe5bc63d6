// How value at risk has held: its tests, and profit and loss against it.

import { get } from "../api.js";
import { chart } from "../charts/chart.js";
import { fill, h } from "../dom.js";
import { count, NONE, number, numbersLike, time } from "../format.js";
import { choices, table } from "../widgets.js";
import { levelName } from "./risk.js";

const REJECTED = 0.05;
const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

function pValue(p) {
  if (p == null) return NONE;
  const text = p < 0.001 ? "< 0.001" : p.toFixed(3);
  return p < REJECTED ? h("b.light.red", text) : text;
}

/** A portfolio's tests also have a step, a tail and a traffic light. */
export function testsTable(tests) {
  const lit = "traffic_light" in tests[0];
  const several = new Set(tests.map(({ model }) => model)).size > 1;
  const nameOf = ({ model, step = 1, level, tail }) =>
    [
      several && model,
      count(step, "step"),
      `${levelName(level)} ${tail === "upper" ? "gain" : "loss"}`,
    ]
      .filter(Boolean)
      .join(", ");
  const few = tests.some((test) => test.forecasts * test.expected_rate < 5);
  return [
    table(
      "Value-at-risk tests",
      ["Limit", ...(lit ? ["Basel"] : []), "Breaches", "Expected", "Kupiec", "Christoffersen"],
      tests.map((test) => [
        nameOf(test),
        ...(lit ? [h(`b.light.${test.traffic_light}`, test.traffic_light)] : []),
        `${test.breaches} of ${test.forecasts}`,
        number(test.forecasts * test.expected_rate, 2),
        pValue(test.kupiec_p),
        pValue(test.christoffersen_p),
      ]),
    ),
    h(
      "small",
      "Kupiec’s p-value is small if breaches are too many or too few. Christoffersen’s is small if they bunch, and needs a breach and over 30 windows in a row.",
      lit && " Only windows that do not overlap are counted.",
      few && " Where fewer than 5 breaches are expected, passing says little.",
    ),
  ];
}

/** `path` is that of a backtest or a portfolio, and `tests` are its own. */
export async function varRecord(path, tests, signal) {
  const level = Math.max(...tests.map((test) => test.level));
  const rows = await get(`${path}/profit-and-loss`, { level }, signal);
  const shown = tests.filter((test) => test.level === level && test.tail === "lower");
  const several = new Set(shown.map(({ model }) => model)).size > 1;
  const place = h("div");
  let drawn;
  function draw(n) {
    drawn?.abort();
    drawn = new AbortController();
    const own = rows.filter((row) => row.step === shown[n].step && row.model === shown[n].model);
    fill(place, profitChart(own, level, AbortSignal.any([signal, drawn.signal])));
  }
  draw(0);
  const options = shown.map(({ model, step }, n) => [
    n,
    `${several ? `${model}, ` : ""}${count(step, "step")}`,
  ]);
  return [
    options.length > 1 && h("div.row", choices("Over", options, 0, draw)),
    place,
    testsTable(tests),
  ];
}

function profitChart(rows, level, signal) {
  const format = numbersLike(10 * rows[0].value_at_risk);
  if (rows.length === 1) {
    const [{ time: end, profit_and_loss, value_at_risk }] = rows;
    return h(
      "p.verdict",
      `Profit and loss to ${time(end)} was ${format(profit_and_loss)}, against a ${levelName(level)} value at risk of ${format(value_at_risk)}.`,
    );
  }
  const dots = (name, color, breached) => ({
    name,
    color,
    width: 0,
    dots: true,
    values: rows.map((row) => (Boolean(row.breach) === breached ? row.profit_and_loss : null)),
  });
  return chart(
    {
      label: "Profit and loss against value at risk",
      height: 260,
      times: rows.map((row) => row.time),
      format,
      tickFormat: COMPACT.format,
      lines: [dots("Profit and loss", "edge", false), dots("Breach", "bad", true)],
      bands: [
        {
          name: `${levelName(level)} VaR, in each tail`,
          low: rows.map((row) => -row.value_at_risk),
          high: rows.map((row) => row.gain_at_risk),
        },
      ],
    },
    signal,
  );
}
