// A forecast or a comparison that has no result: its progress, or why it ended.

import { get, send, startJob } from "../api.js";
import { announce, fill, h } from "../dom.js";
import { names, percent } from "../format.js";
import { go } from "../route.js";
import { actionForm, errorNotice } from "../slot.js";
import { withCode } from "../widgets.js";
import { idsOf, isOpen } from "./past.js";
import { comparisonRequest, forecastRequest } from "./requests.js";

const LONG_QUEUE_MS = 15_000;
const RETRY_MS = 3000;

export function jobView(record, signal, ended) {
  const noun = record.members ? "forecast" : record.portfolio ? "backtest" : "comparison";
  const title = record.portfolio_id ?? names(idsOf(record));
  document.title = `${title} · Volt`;
  const content = isOpen(record) ? progress(record, noun, signal, ended) : ending(record, noun);
  return h("section.card.stack.centered", h("h1", title), content);
}

function progress(record, noun, signal, ended) {
  const path = `jobs/${record.job_id}`;
  const bar = h("progress", { max: 1, "aria-label": `Progress of the ${noun}` });
  const state = h("p.muted");
  const hint = h(
    "p.muted",
    { hidden: true },
    "Other jobs may be ahead of it. If it never starts, check that a worker is running.",
  );
  const errors = h("div.stack");
  const outage = h("div.stack");
  const since = Date.now();

  function show({ status, progress = 0 }) {
    const queued = status === "queued";
    const doing =
      record.origin === null && !progress ? "Fetching the data" : `Computing the ${noun}`;
    state.textContent = queued ? "Waiting for a worker…" : `${doing}… ${percent(progress)}`;
    if (progress) bar.value = progress;
    else bar.removeAttribute("value");
    hint.hidden = !queued || Date.now() - since < LONG_QUEUE_MS;
  }

  async function follow() {
    while (!signal.aborted) {
      try {
        const job = await get(path, { wait: 1 }, signal);
        if (!isOpen(job)) return ended();
        show(job);
        fill(outage);
      } catch (error) {
        if (signal.aborted) return;
        if (error.status === 404) return ended();
        if (error.status === 401) return fill(outage, errorNotice(error));
        // The job goes on while the API restarts, so keep asking.
        if (!outage.firstChild) fill(outage, errorNotice(error));
        await new Promise((resume) => setTimeout(resume, RETRY_MS));
      }
    }
  }

  // A 409 means that it ended first, which the next poll shows.
  const cancel = () =>
    send(path, { method: "DELETE" }).catch(
      (error) => error.status === 409 || Promise.reject(error),
    );
  show(record);
  announce(`The ${noun} is ${record.status}.`);
  follow();
  return [
    bar,
    state,
    hint,
    actionForm(errors, cancel, h("button", { type: "submit" }, `Cancel the ${noun}`)),
    errors,
    outage,
  ];
}

function ending(record, noun) {
  async function again() {
    if (record.members)
      go(`forecasts/${(await startJob("forecasts", forecastRequest(record))).forecast_id}`);
    else go(`backtests/${(await startJob("backtests", comparisonRequest(record))).backtest_id}`);
  }
  const errors = h("div.stack");
  return [
    record.status === "failed"
      ? h(
          "div.notice.error",
          { role: "alert" },
          h("b", `The ${noun} failed`),
          h("p", withCode(record.error)),
        )
      : h("p.muted", { role: "alert" }, `The ${noun} was cancelled.`),
    actionForm(errors, again, h("button", { type: "submit" }, "Run it again")),
    errors,
  ];
}
