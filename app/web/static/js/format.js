// Numbers and times as text. A time never passes through the browser's time zone.

const LOCALE = "en-US";
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
export const NONE = "–";

/** A formatter with the decimals that suit values of this size: 2,506.85 and 1.0842. */
export function numbersLike(size) {
  const magnitude = size ? Math.floor(Math.log10(Math.abs(size))) : 0;
  const decimals = magnitude >= 5 ? 0 : Math.max(2, 4 - magnitude);
  const { format } = new Intl.NumberFormat(
    LOCALE,
    magnitude < -6 || magnitude > 11
      ? { notation: "scientific", maximumFractionDigits: 4 }
      : { minimumFractionDigits: decimals, maximumFractionDigits: decimals },
  );
  return (value) => (value == null ? NONE : format(value));
}

export function number(value, digits = 4) {
  if (value == null) return NONE;
  const extreme = value && Math.abs(Math.log10(Math.abs(value)) - 2) > 7;
  const notation = extreme ? "scientific" : "standard";
  return value.toLocaleString(LOCALE, { notation, maximumSignificantDigits: digits });
}

export function percent(share, decimals = 0, signDisplay = "negative") {
  if (share == null) return NONE;
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return share.toLocaleString(LOCALE, { style: "percent", signDisplay, ...digits });
}

/** To a tenth of a percent, with more decimals where that would read as 0% or 100%. */
export function chance(share) {
  const margin = Math.min(share, 1 - share);
  return percent(share, margin > 0 && margin < 0.001 ? -Math.floor(Math.log10(margin)) - 1 : 1);
}

export const signedPercent = (share) => percent(share, 1, "exceptZero");

export const count = (n, noun) => `${n.toLocaleString(LOCALE)} ${noun}${n === 1 ? "" : "s"}`;

export const month = (iso) => MONTHS[iso.slice(5, 7) - 1];
export const day = (iso) => `${Number(iso.slice(8, 10))} ${month(iso)}`;
export const clock = (iso) => iso.slice(11, 19).replace(/:00$/, "");

/** The API sends a bare date for daily data, and otherwise a time with its offset. */
export function time(iso) {
  const date = `${day(iso)} ${iso.slice(0, 4)}`;
  const offset = iso.slice(19).match(/[-+].*/)?.[0] ?? "";
  return iso.length > 10 ? `${date} ${clock(iso)} UTC${offset}` : date;
}

export function names(ids, most = 4) {
  const rest = ids.length > most ? ` and ${ids.length - most} more` : "";
  return ids.slice(0, most).join(", ") + rest;
}

/** In the largest unit of which there are two. */
export function age(seconds) {
  if (seconds == null) return NONE;
  const units = { y: 31_557_600, d: 86_400, h: 3600 };
  const [unit, size] = Object.entries(units).find(([, n]) => seconds >= 2 * n) ?? ["min", 60];
  return `${Math.max(0, Math.floor(seconds / size))} ${unit}`;
}
