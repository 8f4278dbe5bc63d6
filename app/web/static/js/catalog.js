// What the server offers to choose from: its models and its stored series.

import { get } from "./api.js";

/** The models' names, from the OpenAPI document, so a new model needs no change here. */
export async function modelNames() {
  const { model } = (await get("openapi.json")).components.schemas.ForecastRequest.properties;
  const { mapping } = model.anyOf.find((form) => form.discriminator).discriminator;
  return [...new Set([model.default, ...Object.keys(mapping)])];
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
