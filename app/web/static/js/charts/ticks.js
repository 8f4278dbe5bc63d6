// Date ticks for an axis of steps, on which weekends and closed hours take no room.

import { clock, day, month } from "../format.js";

const MIN_TICKS = 3;
const WIDEST_GAP_PIXELS = 220;

// From coarse to fine: how much of an ISO time names the period, its label, and that label's room.
const PERIODS = [
  { length: 4, label: (iso) => iso.slice(0, 4), room: 60 },
  { length: 7, label: (iso) => `${month(iso)} ${iso.slice(0, 4)}`, room: 76 },
  { length: 10, label: day, room: 76 },
  { length: 13, label: (iso) => `${day(iso)} ${clock(iso)}`, room: 100 },
  { length: 19, label: clock, room: 76 },
];

/** Labels by index into `times`, at the starts of the longest period that gives enough. */
export function timeTicks(times, from, to, pixels) {
  const periods = PERIODS.filter(({ length }) => length <= times[0].length);
  const enough = Math.max(MIN_TICKS, pixels / WIDEST_GAP_PIXELS);
  for (const period of periods) {
    const isFinest = period === periods.at(-1);
    const name = (i) => times[i].slice(0, period.length);
    const starts = [];
    for (let i = Math.max(Math.ceil(from), 0); i <= Math.min(to, times.length - 1); i++) {
      if (i ? name(i) !== name(i - 1) : isFinest) starts.push(i);
    }
    if (starts.length < enough && !isFinest) continue;
    const stepsApart = (starts.at(-1) - starts[0]) / (starts.length - 1);
    const every = Math.ceil((period.room * (to - from)) / (pixels * stepsApart)) || 1;
    return new Map(
      starts.filter((_, n) => n % every === 0).map((i) => [i, period.label(times[i])]),
    );
  }
}
