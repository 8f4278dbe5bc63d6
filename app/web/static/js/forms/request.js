// The form that asks for a forecast.

import { startJob } from "../api.js";
import { loadSeries, modelNames, splitNames, storedSeries } from "../catalog.js";
import { fill, h } from "../dom.js";
import { time } from "../format.js";
import { go } from "../route.js";
import { actionForm } from "../slot.js";
import { button, field, select } from "../widgets.js";
import { airports, findStation } from "./stations.js";
import { acceptFiles } from "./upload.js";

const whole = (name, min, max, more) => h("input", { name, type: "number", min, max, ...more });

export const horizonInput = (value) => whole("horizon", 1, 10_000, { value, required: true });

function requestOf(fields) {
  const ids = splitNames(fields.get("series"));
  // No ticker is only digits, and either field finds a stored series. Only a mixed list asks what
  // is stored, since a request that is sent again must be the same to keep its idempotency key.
  const numbers = ids.filter((id) => /^\d+$/.test(id) || airports.has(id));
  const stations = numbers.length === ids.length || numbers.some((id) => !storedSeries.has(id));
  const by = stations ? "station_id" : "ticker";
  const request = ids.length > 1 ? { [`${by}s`]: ids } : { [by]: ids[0] };
  for (const name of ["horizon", "n_paths", "lookback", "backtest_origins"]) {
    if (fields.get(name)) request[name] = Number(fields.get(name));
  }
  for (const name of ["model", "as_of", "seed"]) {
    if (fields.get(name).trim()) request[name] = fields.get(name).trim();
  }
  return request;
}

export function requestForm() {
  const suggestions = h("datalist", { id: "stored-series" });
  const series = h("input", {
    name: "series",
    required: true,
    pattern: ".*[^,\\s].*",
    list: suggestions.id,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    placeholder: "AAPL, or several for a joint forecast",
    oninput: suggest,
  });
  const horizon = horizonInput(20);
  const model = select({ name: "model" }, [["auto", "auto"]]);
  const errors = h("div.stack");

  // After a comma, each suggestion continues the list.
  function suggest() {
    const [typed] = series.value.match(/^(.*,\s*)?/);
    fill(
      suggestions,
      [...storedSeries.values()].map(({ id, kind, end }) =>
        h("option", { value: typed + id }, `${kind}, to ${time(end)}`),
      ),
    );
  }

  const chooseFile = acceptFiles(horizon, (ids) => {
    series.value = ids.join(", ");
    form.requestSubmit();
  });
  const chooseStation = () =>
    findStation((id) => {
      series.value = id;
      series.focus();
    });

  const options = h(
    "details",
    h("summary", "Options"),
    h(
      "div.fields",
      field("As of", h("input", { name: "as_of", placeholder: "YYYY-MM-DD" }), "Hides later data"),
      field("Paths", whole("n_paths", 10, 100_000, { placeholder: "1000" })),
      field("Lookback", whole("lookback", 30, 1_000_000, { placeholder: "The model’s own" })),
      field(
        "Backtest origins",
        whole("backtest_origins", 0, 1000, { placeholder: "Automatic" }),
        "0 skips the backtest",
      ),
      field(
        "Seed",
        h("input", {
          name: "seed",
          inputmode: "numeric",
          pattern: "0|[1-9]\\d*",
          placeholder: "Random",
        }),
      ),
    ),
  );
  // A browser cannot point at an invalid field that is folded away.
  options.addEventListener("invalid", () => (options.open = true), true);

  const form = actionForm(
    errors,
    async (fields) =>
      go(`forecasts/${(await startJob("forecasts", requestOf(fields))).forecast_id}`),
    h(
      "div.request",
      field("Ticker, station or series", series),
      field("Steps ahead", horizon),
      field("Model", model),
      h("button.primary", { type: "submit" }, "Forecast"),
    ),
    h(
      "div.request-more",
      h(
        "div.row",
        button("Find a station", chooseStation, ".link"),
        button("Upload a file", chooseFile, ".link"),
      ),
      options,
    ),
    suggestions,
    errors,
  );
  form.classList.add("card");

  async function loadModels() {
    const names = await modelNames();
    fill(
      model,
      names.map((name) => h("option", name)),
    );
  }

  // The form works without either list, and the view reports a server that is down.
  const refresh = () =>
    Promise.allSettled([loadSeries().then(suggest), model.length === 1 && loadModels()]);

  const focus = () => series.focus();
  return { element: form, horizon, refresh, chooseFile, chooseStation, focus };
}
