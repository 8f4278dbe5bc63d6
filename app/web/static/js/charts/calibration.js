// Calibration curves: the share of outcomes below each forecast quantile.

import { percent } from "../format.js";
import { chart } from "./chart.js";

/** Each of `curves` is {name, color, points}, on the same nominal levels. */
export function calibrationChart(curves, signal, height = 250) {
  const x = [0, ...curves[0].points.map((point) => point.nominal), 1];
  return chart(
    {
      label: "Calibration curve",
      yLabel: "Outcomes below it",
      height,
      x,
      xLabel: "Forecast quantile",
      xFormat: percent,
      xTitle: (level) => `Below the ${percent(level)} quantile`,
      yRange: [0, 1],
      format: (share) => percent(share, 1),
      tickFormat: percent,
      lines: [
        { name: "Ideal", quiet: true, color: "edge", width: 1, dash: [4, 4], values: x },
        ...curves.map(({ points, ...line }) => ({
          ...line,
          values: [0, ...points.map((point) => point.observed), 1],
        })),
      ],
    },
    signal,
  );
}
