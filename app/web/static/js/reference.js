// The API reference: Swagger UI, with nothing fetched from another host.

import { apiUrl, ROOT } from "./address.js";
import { KEY_HEADER } from "./curl.js";
import { getKey } from "./key.js";

/** Shows each request's command with the key's variable in place of the key. */
const curlWithoutKey = ({ React, fn }) => ({
  components: {
    curl({ request }) {
      const keyed = getKey() || request.hasIn(["headers", "Authorization"]);
      const command = fn.requestSnippetGenerator_curl_bash(
        request.deleteIn(["headers", "Authorization"]),
      );
      const text = keyed ? `${command} \\\n  ${KEY_HEADER}` : command;
      const make = React.createElement;
      return make(
        "div",
        { className: "curl-command" },
        make("h4", null, "Curl"),
        make("pre", { className: "curl microlight" }, text),
      );
    },
  },
});

const dark = matchMedia("(prefers-color-scheme: dark)");
const followScheme = () => document.documentElement.classList.toggle("dark-mode", dark.matches);
dark.addEventListener("change", followScheme);
followScheme();

const place = document.getElementById("reference");
try {
  const response = await fetch(apiUrl("openapi.json"));
  if (!response.ok) throw new Error(`The server answered ${response.status}.`);
  SwaggerUIBundle({
    domNode: place,
    // The server cannot know a proxy's prefix, but this page does.
    spec: { ...(await response.json()), servers: [{ url: ROOT.href.replace(/\/$/, "") }] },
    plugins: [curlWithoutKey],
    deepLinking: true,
    validatorUrl: null,
    requestInterceptor(request) {
      if (getKey() && request.url.startsWith(ROOT.href))
        request.headers.Authorization ??= `Bearer ${getKey()}`;
      return request;
    },
  });
} catch (error) {
  place.textContent = `The reference could not be loaded. ${error.message}`;
}
