// The API key, kept in this browser. It leaves only in the Authorization header.

import { ROOT } from "./address.js";

const NAME = `volt-api-key:${ROOT.pathname}`;
let unsaved = "";

export function getKey() {
  try {
    return localStorage.getItem(NAME) ?? unsaved;
  } catch {
    return unsaved;
  }
}

export function setKey(key) {
  try {
    if (key) localStorage.setItem(NAME, key);
    else localStorage.removeItem(NAME);
  } catch {
    // Where storage is blocked, the key lasts until a reload.
    unsaved = key;
  }
}
