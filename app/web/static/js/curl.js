// Commands for a POSIX shell. They name the key's variable, and never hold the key.

import { getKey } from "./key.js";

export const KEY_HEADER = '-H "Authorization: Bearer $VOLT_API_KEY"';

const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curl(url, json) {
  // Without -g, curl takes the brackets of an IPv6 address for a range.
  const words = ["curl", url.includes("[") && "-g", quote(url), getKey() && KEY_HEADER];
  if (json) words.push("-H 'Content-Type: application/json' -d", quote(json));
  return words.filter(Boolean).join(" ");
}
