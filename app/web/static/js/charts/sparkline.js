// A fan chart small enough for a row of a table.

const [WIDTH, HEIGHT, ORIGIN, MARGIN] = [120, 32, 78, 3];

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Its figures are always beside it as text. */
export function sparkline({ history, p5, p50, p95 }) {
  if (history.length < 2) return null;
  const all = [...history, ...p5, ...p95];
  const [low, high] = [Math.min(...all), Math.max(...all)];
  const y = (value) => MARGIN + (HEIGHT - 2 * MARGIN) * ((high - value) / (high - low) || 0);
  const points = (values, from, to) =>
    values.map((value, n) => `${from + ((to - from) * n) / (values.length - 1 || 1)},${y(value)}`);
  const last = history.at(-1);
  const ahead = (values) => points([last, ...values], ORIGIN, WIDTH);
  return shape(
    "svg",
    { class: "sparkline", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": true },
    shape("polygon", { points: [...ahead(p95), ...ahead(p5).reverse()].join(" ") }),
    shape("polyline", { points: points(history, 0, ORIGIN).join(" ") }),
    shape("polyline", { class: "median", points: ahead(p50).join(" ") }),
    shape("circle", { cx: ORIGIN, cy: y(last), r: 2 }),
  );
}
