// What is shown lives in the URL's fragment: #/forecasts/ID?series=JPM&paths=1

export function currentRoute() {
  const [, path, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  return { path, settings: new URLSearchParams(query) };
}

export const setting = (name) => currentRoute().settings.get(name);

/** Shows it afresh, even if it is shown already. */
export function go(path) {
  if (location.hash === `#/${path}`) dispatchEvent(new HashChangeEvent("hashchange"));
  else location.hash = `#/${path}`;
}

/** Changes the link, with no new entry in the browser's history. Null removes a setting. */
export function remember(changes) {
  const { path, settings } = currentRoute();
  for (const [name, value] of Object.entries(changes)) {
    if (value == null) settings.delete(name);
    else settings.set(name, value);
  }
  history.replaceState(null, "", `#/${path}${settings.size ? `?${settings}` : ""}`);
}
