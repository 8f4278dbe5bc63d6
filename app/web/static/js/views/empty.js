// What the page shows when it has no result.

import { apiUrl } from "../address.js";
import { curl } from "../curl.js";
import { h } from "../dom.js";
import { button } from "../widgets.js";
import { command } from "./sharing.js";

export const welcomeView = (request) =>
  h(
    "section.card.stack.loose.centered",
    h("img", { src: "static/icon.svg", alt: "", width: 56, height: 56 }),
    h("h1", "Make your first forecast"),
    h(
      "p.muted",
      "Type a ticker such as AAPL or EURUSD=X, pick a wind station, or drop a CSV, Excel or Parquet file anywhere on this page. You get bands for each step ahead, and a backtest of how far to trust them.",
    ),
    h(
      "div.row",
      button("Choose a file", request.chooseFile, ".primary"),
      button("Type a ticker", request.focus),
      button("Pick a station", request.chooseStation),
    ),
    command("Or from a terminal", curl(apiUrl("forecasts"), '{"ticker":"AAPL","horizon":20}')),
  );

export const missingView = () =>
  h(
    "section.card.stack.centered",
    h("h1", "Nothing at this link"),
    h(
      "p.muted",
      { role: "alert" },
      "The result was deleted or is on another server, or the link was not copied whole.",
    ),
    h("a", { href: "#/" }, "Show the overview"),
  );
