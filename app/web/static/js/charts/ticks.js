// Date ticks for an axis of steps, on which weekends and closed hours take no room.

import { clock, day, month } from "../format.js";

const LABEL_PIXELS = 68;
const MIN_TICKS = 3;

// From coarse to fine: how much of an ISO time names the period, and the label of its start.
const PERIODS = [
  [4, (iso) => iso.slice(0, 4)],
  [7, (iso) => (month(iso) === "Jan" ? `Jan ${iso.slice(0, 4)}` : month(iso))],
  [10, day],
  [13, (iso) => (clock(iso) === "00:00" ? day(iso) : clock(iso))],
  [19, clock],
];

/** Labels by index into `times`, at the starts of the longest period that gives a few. */
export function timeTicks(times, from, to, pixels) {
  const periods = PERIODS.filter(([length]) => length <= times[0].length);
  const gap = ((to - from) * LABEL_PIXELS) / pixels;
  for (const [length, label] of periods) {
    const starts = [];
    for (let i = Math.max(Math.ceil(from), 0); i <= Math.min(to, times.length - 1); i++) {
      const isStart = i
        ? times[i].slice(0, length) !== times[i - 1].slice(0, length)
        : length >= times[0].length;
      if (isStart) starts.push(i);
    }
    if (starts.length < MIN_TICKS && length !== periods.at(-1)[0]) continue;
    const every = Math.ceil((gap * (starts.length - 1)) / (starts.at(-1) - starts[0])) || 1;
    return new Map(starts.filter((_, n) => n % every === 0).map((i) => [i, label(times[i])]));
  }
}
