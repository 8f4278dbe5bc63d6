// The dialog that finds a wind station by its town or state.

import { get } from "../api.js";
import { h } from "../dom.js";
import { slot } from "../slot.js";
import { button, field, openDialog } from "../widgets.js";

// An ICAO code looks like a ticker, so it names a station only once it has been picked here.
export const airports = new Set();

export function findStation(choose) {
  const results = slot();
  const search = () =>
    results.show(async (signal) => {
      const found = await get("stations", { q: words.value, limit: 30 }, signal);
      if (!found.length)
        return h(
          "p.muted",
          { role: "status" },
          "No station matches. Try a town, or a state code such as TX.",
        );
      return h("ul.list", found.map(entry));
    });

  function entry({ station_id, name, site, closed }) {
    const pick = () => {
      dialog.close();
      choose(station_id);
    };
    const note = [site, closed && `closed ${closed}`].filter(Boolean).join(" · ");
    return h(
      "li",
      button([h("b", name), h("span.badge", station_id), h("small", note)], pick, ".pick"),
    );
  }

  function pickAirport() {
    const code = words.value.trim().toUpperCase();
    if (!/^[A-Z][A-Z0-9]{3}$/.test(code)) {
      return results.show(async () =>
        h("p.muted", { role: "status" }, "Type an airport’s ICAO code above, such as EHAM."),
      );
    }
    airports.add(code);
    dialog.close();
    choose(code);
  }

  let timer;
  const oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(search, 200);
  };
  const words = h("input", { type: "search", maxlength: 200, oninput });
  const dialog = openDialog(
    "Find a wind station",
    field("Town, state or site", words, "Stations of NOAA’s U.S. Climate Reference Network"),
    results.element,
    h(
      "footer",
      button("Use as an airport code", pickAirport),
      button("Close", () => dialog.close()),
    ),
  );
  search();
}
