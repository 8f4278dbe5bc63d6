// The values under a chart's cursor, which the mouse, a finger or the arrow keys move.

import { announce, fill, h } from "../dom.js";

/** `describe(index)` gives a title and [name, text] rows. Returns a uPlot plugin. */
export function readout(frame, describe, origin) {
  const tip = h("div.tip", { hidden: true, "aria-hidden": "true" });

  function show(plot) {
    const { idx, left } = plot.cursor;
    const { title, rows } = idx == null || left < 0 ? { rows: [] } : describe(idx);
    tip.hidden = !rows.length;
    if (tip.hidden) return;
    fill(
      tip,
      h("b", title),
      rows.map((row) => row.map((text) => h("span", text))),
    );
    // Left of the origin, so as not to hide the fan.
    const edge = origin > 0 ? Math.min(left, plot.valToPos(origin, "x")) : left;
    const before = (edge > tip.offsetWidth ? edge : left) - tip.offsetWidth - 12;
    const after = Math.min(left + 12, plot.over.clientWidth - tip.offsetWidth);
    tip.style.left = `${left > plot.over.clientWidth / 2 ? Math.max(before, -plot.over.offsetLeft) : after}px`;
  }

  function ready(plot) {
    plot.over.append(tip);
    const point = (left) => plot.setCursor({ left, top: left < 0 ? left : 1 }, true, true);
    let index = origin ?? -1;
    frame.addEventListener("keydown", (event) => {
      if (event.key === "Escape") return point(-10);
      const move = {
        ArrowLeft: -1,
        ArrowRight: 1,
        PageUp: -10,
        PageDown: 10,
        Home: -Infinity,
        End: Infinity,
      }[event.key];
      if (!move || event.altKey || event.metaKey) return;
      event.preventDefault();
      const [first, last] = plot.series[0].idxs;
      index = Math.max(first, Math.min(last, index + move));
      point(Math.max(plot.valToPos(plot.data[0][index], "x"), 0));
      const { title, rows } = describe(index);
      announce([title, ...rows.map((row) => row.join(" "))].join(". "));
    });
    frame.addEventListener("blur", () => point(-10));
    const follow = ({ touches }) =>
      point(touches[0].clientX - plot.over.getBoundingClientRect().left);
    for (const name of ["touchstart", "touchmove"])
      plot.over.addEventListener(name, follow, { passive: true });
  }

  return { hooks: { ready, setCursor: show } };
}
