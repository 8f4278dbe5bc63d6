// Puts the page together, and shows the view that the URL names.

import { get, optional } from "./api.js";
import { changeKey } from "./forms/key.js";
import { portfolioList } from "./forms/portfolio.js";
import { requestForm } from "./forms/request.js";
import { currentRoute } from "./route.js";
import { slot } from "./slot.js";
import { breachesView } from "./views/breaches.js";
import { comparisonView } from "./views/comparison.js";
import { missingView } from "./views/empty.js";
import { forecastView } from "./views/forecast.js";
import { jobView } from "./views/job.js";
import { overviewView } from "./views/overview.js";
import { pastResults } from "./views/past.js";
import { portfolioBacktestView, portfolioView } from "./views/portfolio.js";

const backtestView = (record, signal) =>
  (record.portfolio ? portfolioBacktestView : comparisonView)(record, signal);
const VIEWS = { forecasts: forecastView, backtests: backtestView };
const RESULT = /^(forecasts|backtests)\/[0-9a-f-]{36}$/i;

const main = document.getElementById("view");
const view = slot();
const request = requestForm();
const past = pastResults();
const portfolios = portfolioList();

async function build(signal) {
  document.title = "Volt";
  const { path } = currentRoute();
  if (/^portfolios\/[^/]+$/.test(path)) return portfolioView(path, signal);
  if (!path) return overviewView(request, signal);
  if (path === "breaches") return breachesView(signal);
  const kind = path.match(RESULT)?.[1].toLowerCase();
  if (!kind) return missingView();
  const record = await optional(get(path, {}, signal));
  if (!record) return missingView();
  if (record.status === "succeeded") return VIEWS[kind](record, signal);
  return jobView(record, signal, refresh);
}

async function refresh({ focus = main.contains(document.activeElement) } = {}) {
  await view.show(build);
  if (focus && !document.querySelector("dialog")) main.focus({ preventScroll: true });
  past.refresh();
  portfolios.refresh();
  request.refresh().then(past.offerSeries);
}

main.append(view.element);
document.getElementById("request").append(request.element);
past.element.append(portfolios.element);
document.getElementById("past").append(past.element);
document.getElementById("skip").addEventListener("click", () => main.focus());
document.getElementById("key").addEventListener("click", changeKey);
document
  .getElementById("to-past")
  .addEventListener("click", () => document.getElementById("past").focus());
addEventListener("keychange", () => refresh());
addEventListener("hashchange", async () => {
  await refresh({ focus: true });
  const { top } = main.getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) main.scrollIntoView();
});
refresh();
