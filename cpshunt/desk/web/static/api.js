// Talks to the desk, and keeps a page up to date.
import { h, pressed, toast } from "./dom.js";

const PATIENCE = 8000; // ms before a request counts as lost

// The page of orders has a token of its own, so that a controller who tries a driver's link stays signed in.
const OWN_TOKEN = document.body.classList.contains("sheet") ? "staff token" : "token";
const OFFERED = `offered ${OWN_TOKEN}`;
const storedToken = () => (location.search && localStorage.getItem("token")) || localStorage.getItem(OWN_TOKEN) || localStorage.getItem("token");

// A token comes in the link's fragment, which is sent to no server and is taken out of the address at once.
function takeToken() {
  const given = /token=([^&]+)/.exec(location.hash);
  if (!given) return false;
  localStorage.setItem(OFFERED, given[1].replace(/%([0-9a-f]{2})/gi, (_, code) => String.fromCharCode(parseInt(code, 16))));
  history.replaceState(null, "", location.pathname + location.search);
  return true;
}
takeToken();
addEventListener("hashchange", () => takeToken() && location.reload());

/** A link may have been cut off, so its token replaces one that is stored only once the desk has taken it. */
async function tryOfferedToken() {
  const token = localStorage.getItem(OFFERED);
  if (!token) return;
  try {
    await send("me", { token, signal: AbortSignal.timeout(PATIENCE) });
    localStorage.setItem(OWN_TOKEN, token);
  } catch (error) {
    if (error.status !== 401) throw error;
    if (storedToken()) toast("the link is cut off or out of date, so you stay signed in as before");
    else localStorage.setItem(OWN_TOKEN, token);
  }
  localStorage.removeItem(OFFERED);
}

async function send(path, { headers, name, token = storedToken(), ...options } = {}) {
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

/** Poll at once. */
export const hurry = () => wake();

export async function post(path, body = {}, name = undefined) {
  try {
    return await (await send(path, { method: "POST", body: JSON.stringify(body), name, signal: AbortSignal.timeout(4 * PATIENCE) })).json();
  } finally {
    wake();
  }
}

/** For a button: a refusal is shown, and a second click does nothing until the first is answered. */
export const action = (path, body, { name, then } = {}) => async (event) => {
  const control = event.currentTarget;
  pressed(event);
  control.disabled = true;
  await post(path, body, name).then(then, (error) => toast(error.message));
  setTimeout(() => (control.disabled = false), 400);
};

function askForToken() {
  const field = h("input", { type: "password", required: true, "aria-label": "Token", autocomplete: "off" });
  const onsubmit = (event) => {
    event.preventDefault();
    localStorage.setItem(OWN_TOKEN, field.value.trim());
    location.reload();
  };
  const lead = storedToken() ? "This desk does not know your token." : "This desk needs a token.";
  document.body.replaceChildren(h("form.panel.sign-in", { onsubmit }, h("h1", {}, lead), field, h("button.primary", {}, "Sign in")));
}

/**
 * Polls what `path` gives. Calls `changed` with each new state, and after each poll `ticked` with the yard's time or
 * `failed` with the error. Short polls hold no connection, of which a browser allows only six, and pass any proxy.
 */
export async function watch(interval, { path, changed, ticked, failed }) {
  let tag = "";
  for (;;) {
    let woken = false;
    wake = () => (woken = true);
    try {
      await tryOfferedToken();
      const response = await send(await path(), { headers: { "If-None-Match": tag }, signal: AbortSignal.timeout(PATIENCE) });
      const [seconds, face] = response.headers.get("Desk-Time").split(" ");
      const latest = response.headers.get("ETag");
      if (response.status === 200) await changed(await response.json(), latest.split("-")[0]);
      tag = latest;
      ticked(Number(seconds), face);
    } catch (error) {
      woken = false; // or a report that cannot be sent would be tried without a pause
      failed(error);
      if (error.status === 401) return askForToken();
    }
    if (!woken) await new Promise((resolve) => setTimeout((wake = resolve), interval));
  }
}
