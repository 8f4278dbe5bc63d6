// Lines and bands on uPlot, in the page's colours and at the width of their place.

import { h } from "../dom.js";
import { number, time } from "../format.js";
import { readout } from "./readout.js";
import { timeTicks } from "./ticks.js";

const dark = matchMedia("(prefers-color-scheme: dark)");
const FONT = `11px ${getComputedStyle(document.body).fontFamily}`;

// A function, so that uPlot asks again when it redraws in another colour scheme.
const paint = (name) => () => getComputedStyle(document.body).getPropertyValue(`--${name}`);

export const swatch = (color) => h("span.swatch", { "--hue": `var(--${color})` });

/**
 * The x axis is `times`, evenly spaced, or the numbers `x` with `xFormat` and `xTitle`.
 * A line is {name, values, color, width, dash, dots}; it has no readout if `quiet`, and no legend
 * without a name. A band is {name, low, high}, widest first. Either is read out from its index `from`.
 * After the index `origin` the chart is shaded as the future. Charts with the same `sync` share
 * their cursor and zoom. `marks` are the indices that show an event.
 */
export function chart(spec, signal) {
  const { label, caption, height, lines, bands = [] } = spec;
  const frame = h("div.plot", {
    tabindex: 0,
    role: "application",
    "aria-roledescription": "chart",
    "aria-label": `${label}. The arrow keys read its values.`,
  });
  frame.style.height = `${height}px`;

  let plot;
  const sizes = new ResizeObserver(() => {
    const width = frame.clientWidth;
    if (plot) plot.setSize({ width, height });
    else if (width) plot = new uPlot(optionsOf(spec, frame), dataOf(spec), frame);
  });
  sizes.observe(frame);
  dark.addEventListener("change", () => plot?.redraw(false, true), { signal });
  signal.addEventListener("abort", () => {
    sizes.disconnect();
    plot?.destroy();
  });

  const area = (n) =>
    h("span.swatch.area", { "--hue": "var(--accent)", "--depth": 1 - 0.83 ** (n + 1) });
  const legend = h(
    "figcaption.legend",
    caption && h("b", caption),
    lines.map(({ name, color }) => name && h("span", swatch(color), name)),
    bands.map(({ name }, n) => h("span", area(n), name)).reverse(),
    !caption && spec.marks?.length > 0 && h("span", swatch("event"), "Event"),
  );
  return h("figure.chart", legend, frame);
}

const dataOf = ({ times, x, lines, bands = [] }) => [
  x ?? times.map((_, index) => index),
  ...bands.flatMap(({ high, low }) => [high, low]),
  ...lines.map(({ values }) => values),
];

function optionsOf(spec, frame) {
  const { height, times, x, lines, bands = [], format, origin, sync, marks = [] } = spec;
  const edge = { width: 0, points: { show: false } };
  const line = ({ color, width = 1.75, dash, dots = false }) => ({
    stroke: paint(color),
    width,
    dash,
    spanGaps: true,
    points: { show: dots, size: 5, width: 0, fill: paint(color) },
  });
  const describe = (i) => ({
    title: times ? time(times[i]) + (marks.includes(i) ? " · event" : "") : spec.xTitle(x[i]),
    rows: [
      ...lines
        .filter(
          ({ name, quiet, values, from = 0 }) => name && !quiet && i >= from && values[i] != null,
        )
        .map(({ name, values }) => [name, format(values[i])]),
      ...bands
        .filter(({ low, from = 0 }) => i >= from && low[i] != null)
        .map(({ name, low, high }) => [name, `${format(low[i])} to ${format(high[i])}`])
        .reverse(),
    ],
  });
  return {
    width: frame.clientWidth,
    height,
    // On the right, room for half of the last label.
    padding: [10, times?.[0].length > 10 ? 38 : 26, 0, 0],
    legend: { show: false },
    cursor: {
      y: false,
      points: { show: false },
      drag: { x: !!sync, y: false },
      sync: sync && { key: sync },
    },
    scales: {
      x: { time: false, range: spec.xRange ?? xRange },
      y: spec.yRange ? { range: spec.yRange } : {},
    },
    axes: axesOf(spec),
    series: [{}, ...bands.flatMap(() => [{ ...edge }, { ...edge }]), ...lines.map(line)],
    bands: bands.map((_, n) => ({ series: [2 * n + 1, 2 * n + 2], fill: paint("band") })),
    plugins: [readout(frame, describe, origin)],
    hooks: {
      drawAxes: origin == null ? [] : [(plot) => shadeFuture(plot, origin)],
      draw: [(plot) => drawMarks(plot, marks)],
    },
  };
}

const xRange = (_, min, max) => (min === max ? [min - 1, max + 1] : [min, max]);

function axesOf({
  times,
  xFormat,
  xLabel,
  yLabel,
  xSteps,
  tickFormat = (value) => number(value, 8),
  axisWidth = 46,
}) {
  const common = () => ({
    font: FONT,
    labelFont: FONT,
    stroke: paint("muted"),
    ticks: { show: false },
    grid: { stroke: paint("grid"), width: 1 },
  });
  let ticks;
  const across = times
    ? {
        splits(plot, _, from, to) {
          ticks = timeTicks(times, from, to, plot.width - axisWidth);
          return [...ticks.keys()];
        },
        values: () => [...ticks.values()],
      }
    : {
        values: (_, values) => values.map((value) => xFormat(value)),
        ...(xSteps && { incrs: xSteps }),
        label: xLabel,
        labelSize: 18,
      };
  return [
    { ...common(), size: 26, ...across },
    {
      ...common(),
      size: axisWidth,
      space: 30,
      label: yLabel,
      labelSize: 18,
      values: (_, values) => values.map((value) => tickFormat(value)),
    },
  ];
}

function shadeFuture(plot, origin) {
  const { ctx, bbox } = plot;
  const left = Math.max(plot.valToPos(origin, "x", true), bbox.left);
  const width = bbox.left + bbox.width - left;
  if (width <= 0) return;
  ctx.save();
  ctx.fillStyle = paint("future")();
  ctx.fillRect(left, bbox.top, width, bbox.height);
  ctx.fillStyle = paint("line")();
  ctx.fillRect(left, bbox.top, devicePixelRatio, bbox.height);
  ctx.restore();
}

function drawMarks(plot, marks) {
  const { ctx, bbox, scales } = plot;
  ctx.save();
  ctx.strokeStyle = paint("event")();
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash([3 * devicePixelRatio, 3 * devicePixelRatio]);
  ctx.beginPath();
  for (const index of marks.filter((i) => i >= scales.x.min && i <= scales.x.max)) {
    const x = Math.round(plot.valToPos(index, "x", true));
    ctx.moveTo(x, bbox.top);
    ctx.lineTo(x, bbox.top + bbox.height);
  }
  ctx.stroke();
  ctx.restore();
}
