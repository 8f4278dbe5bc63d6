// The dialog that asks for an API key.

import { h } from "../dom.js";
import { getKey, setKey } from "../key.js";
import { button, field, openDialog } from "../widgets.js";

let asking;
let declined = false;

/** After a 401: whether there is a new key to try. One who has declined is not asked again. */
export async function needKey(refused) {
  declined ||= !(await ask(refused));
  return !declined;
}

/** At the user's own wish. The page hears of a new key as the event `keychange`. */
export async function changeKey() {
  if (!(await ask(false))) return;
  declined = false;
  dispatchEvent(new Event("keychange"));
}

// Requests that are refused together share one dialog.
function ask(refused) {
  asking ??= new Promise((resolve) => {
    const input = h("input", {
      type: "password",
      required: true,
      autocomplete: "off",
      pattern: "\\s*[!-~]+\\s*",
      title: "Letters, digits and punctuation, with no spaces",
    });
    const save = (key) => {
      setKey(key);
      dialog.close("changed");
    };
    const onsubmit = (event) => {
      event.preventDefault();
      save(input.value.trim());
    };
    const dialog = openDialog(
      "API key",
      refused
        ? h(
            "p.notice.error",
            { role: "alert" },
            "The server did not accept that key. Enter another.",
          )
        : h("p", "If this server needs a key, whoever runs it can give you one."),
      h(
        "form.stack.loose",
        { onsubmit },
        field("Key", input, "It is kept in this browser, and left out of links and commands."),
        h(
          "footer",
          getKey() && button("Forget the key", () => save("")),
          button("Cancel", () => dialog.close()),
          h("button.primary", { type: "submit" }, "Save"),
        ),
      ),
    );
    dialog.addEventListener("close", () => {
      asking = null;
      resolve(dialog.returnValue === "changed");
    });
  });
  return asking;
}
