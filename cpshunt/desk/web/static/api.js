// Talks to the desk, and keeps a page up to date.
import { byId, h, toast } from "./dom.js";

const PATIENCE = 8000; // ms before a poll counts as lost

// A token comes in the link's fragment, which is sent to no server and is taken out of the address at once.
function takeToken() {
  const given = /token=([^&]+)/.exec(location.hash);
  if (!given) return false;
  localStorage.setItem("token", decodeURIComponent(given[1]));
  history.replaceState(null, "", location.pathname + location.search);
  return true;
}
takeToken();
addEventListener("hashchange", () => takeToken() && location.reload());

async function send(path, { headers, name, ...options } = {}) {
  const token = localStorage.getItem("token");
  const identity = { "Desk-User": encodeURIComponent(name ?? localStorage.getItem("name") ?? "") };
  if (token) identity.Authorization = `Bearer ${encodeURI(token)}`;
  const response = await fetch(`api/${path}`, { ...options, headers: { ...identity, ...headers } }).catch(() => {
    throw new Error("the desk does not answer");
  });
  if (response.status < 400) return response;
  const refusal = await response.json().catch(() => ({ error: `the desk answers ${response.status}` }));
  throw Object.assign(new Error(refusal.error), { status: response.status });
}

export const get = async (path) => (await send(path, { signal: AbortSignal.timeout(4 * PATIENCE) })).json();

let wake = () => {};

export async function post(path, body = {}, name = undefined) {
  try {
    return await (await send(path, { method: "POST", body: JSON.stringify(body), name })).json();
  } finally {
    wake();
  }
}

/** For a button: a refusal is shown, and a second click does nothing until the first is answered. */
export const action = (path, body, name) => async (event) => {
  const control = event.currentTarget;
  control.disabled = true;
  await post(path, body, name).catch((error) => toast(error.message));
  setTimeout(() => (control.disabled = false), 400);
};

function askForToken() {
  const field = h("input", { type: "password", required: true, "aria-label": "Token", autocomplete: "off" });
  const onsubmit = (event) => {
    event.preventDefault();
    localStorage.setItem("token", field.value.trim());
    location.reload();
  };
  const lead = localStorage.getItem("token") ? "This desk does not know your token." : "This desk needs a token.";
  document.body.replaceChildren(h("form.panel.sign-in", { onsubmit }, h("h1", {}, lead), field, h("button.primary", {}, "Sign in")));
}

/**
 * Calls `changed` with each new state, and `ticked` with the yard's time after each poll. Short polls hold no
 * connection, of which a browser allows only six, and pass through any proxy.
 */
export async function watch(interval, changed, ticked) {
  let tag = "";
  for (;;) {
    let woken = false;
    wake = () => (woken = true);
    try {
      const response = await send("state", { headers: { "If-None-Match": tag }, signal: AbortSignal.timeout(PATIENCE) });
      const [seconds, face] = response.headers.get("Desk-Time").split(" ");
      const latest = response.headers.get("ETag");
      if (response.status === 200) await changed(await response.json(), latest.split("-")[0]);
      tag = latest;
      ticked(Number(seconds), face);
      byId("offline").hidden = true;
    } catch (error) {
      if (error.status === 401) return askForToken();
      byId("offline").hidden = false;
      byId("offline").textContent = `Out of date: ${error.message}. Trying again…`;
    }
    if (!woken) await new Promise((resolve) => setTimeout((wake = resolve), interval));
  }
}
