// Where the API is. Everything is relative to this file, so a proxy's path prefix carries over.

export const ROOT = new URL("../../", import.meta.url);

/** A list in `query` repeats its parameter, and a null one is left out. */
export function apiUrl(path, query = {}) {
  const url = new URL(path, ROOT);
  for (const [name, values] of Object.entries(query)) {
    for (const value of [values].flat()) if (value != null) url.searchParams.append(name, value);
  }
  return url.href;
}
