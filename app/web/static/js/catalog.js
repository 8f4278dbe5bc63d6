// What the server offers to choose from: its models and its stored series.

import { get } from "./api.js";

/** The names of the models, or of those that can forecast `kind`. */
export async function modelNames(kind) {
  const models = await get("models");
  return models.filter(({ kinds }) => !kind || kinds.includes(kind)).map(({ name }) => name);
}

/** By id. */
export const storedSeries = new Map();

export async function loadSeries() {
  const rows = await get("series", { limit: 1000 });
  storedSeries.clear();
  for (const series of rows) storedSeries.set(series.id, series);
}

/** Splits at commas, except those inside a stored id. */
export function splitNames(text) {
  const parts = text.split(",");
  const found = [];
  while (parts.length) {
    let taken = parts.length;
    while (taken > 1 && !storedSeries.has(parts.slice(0, taken).join(",").trim())) taken--;
    found.push(parts.splice(0, taken).join(",").trim());
  }
  return [...new Set(found.filter(Boolean))];
}
