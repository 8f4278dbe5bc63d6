// A part of the page that loads, can fail and can be replaced.

import { Problem } from "./api.js";
import { fill, h } from "./dom.js";
import { changeKey } from "./forms/key.js";
import { button, withCode } from "./widgets.js";

export function errorNotice(error, retry) {
  if (!(error instanceof Problem)) console.error(error);
  const transient = !error.status || error.status === 429 || error.status >= 500;
  return h(
    "div.notice.error",
    { role: "alert" },
    h("p", withCode(error.message)),
    [401, 403].includes(error.status) && button("Enter an API key", changeKey),
    retry && transient && button("Try again", retry),
  );
}

/**
 * `show(build)` replaces the content with what `build(signal)` gives, and only the latest call wins.
 * The signal aborts when that content is no longer wanted, which ends its requests and its charts.
 */
export function slot(parentSignal, element = h("div.stack.loose")) {
  let loading, shown;
  async function show(build) {
    if (loading !== shown) loading.abort();
    const own = (loading = new AbortController());
    const signal = AbortSignal.any([own.signal, parentSignal].filter(Boolean));
    if (!element.firstChild) fill(element, h("p.loading", "Loading…"));
    element.setAttribute("aria-busy", "true");
    let content;
    try {
      content = await build(signal);
    } catch (error) {
      if (!signal.aborted) content = errorNotice(error, () => show(build));
    }
    if (signal.aborted) return;
    shown?.abort();
    shown = own;
    element.removeAttribute("aria-busy");
    fill(element, content);
  }
  return { element, show };
}

/** A form that runs `act(fields)` once at a time, and shows its failure in `errors`. */
export function actionForm(errors, act, ...content) {
  let busy = false;
  async function onsubmit(event) {
    event.preventDefault();
    if (busy) return;
    const submit = form.querySelector("[type=submit]");
    // A disabled button would lose the keyboard's focus.
    submit.setAttribute("aria-disabled", (busy = true));
    fill(errors);
    try {
      await act(new FormData(form));
    } catch (error) {
      fill(errors, errorNotice(error));
    }
    submit.setAttribute("aria-disabled", (busy = false));
  }
  const form = h("form.stack", { onsubmit }, content);
  return form;
}
