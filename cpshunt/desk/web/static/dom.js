// Builds the page from elements and text nodes only, so that no user's text can become markup.

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** An element from "tag.class.class", its properties, and its children. Empty children are left out. */
export function h(selector, properties, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  for (const [key, value] of Object.entries(properties ?? {})) {
    if (value === null || value === undefined) continue;
    if (key.includes("-")) element.setAttribute(key, value);
    else element[key] = value;
  }
  element.append(...present(children));
  return element;
}

export const button = (selector, label, onclick, more) => h(`button${selector}`, { type: "button", onclick, ...more }, label);
export const fill = (element, ...children) => element.replaceChildren(...present(children));

/** One child for each item. A child whose item is unchanged stays, with the focus and any click under way. */
export function list(element, items, build) {
  const old = new Map([...element.children].map((child) => [child.shows, child]));
  const children = items.map((item) => {
    const shows = JSON.stringify(item);
    const child = old.get(shows) ?? Object.assign(build(item), { shows });
    old.delete(shows);
    return child;
  });
  for (const child of [...element.children]) if (!children.includes(child)) child.remove();
  children.forEach((child, at) => element.children[at] === child || element.insertBefore(child, element.children[at] ?? null));
}

/** One child for each key, which `update` keeps in step with its item. It holds its place and its scroll position. */
export function keyed(element, items, keyOf, build, update) {
  list(element, items.map(keyOf), build);
  items.forEach((item, at) => update(element.children[at], item));
}

const STEADY = 600; // ms
let lastPress = null;

/** After a press something else may slide under the pointer, so the rest of a double click is dropped. */
export function pressed(event) {
  lastPress = event;
}
addEventListener("click", (event) => {
  const near = lastPress && Math.hypot(event.clientX - lastPress.clientX, event.clientY - lastPress.clientY) < 12;
  if (!near || (event.detail < 2 && event.timeStamp - lastPress.timeStamp > STEADY)) return;
  event.stopPropagation();
  event.preventDefault();
}, true);

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function duration(seconds) {
  const minutes = Math.max(1, Math.round(seconds / 60));
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${String(minutes % 60).padStart(2, "0")}`;
}

/** With a `remedy`, which is a button, it tells of something that was done, and not of a refusal. */
export function toast(text, remedy) {
  const note = h(`p.toast${remedy ? ".done" : ""}`, { role: "alert", onclick: () => note.remove() }, sentence(text), remedy);
  document.querySelector(".toast")?.remove();
  document.body.append(note);
  setTimeout(() => note.remove(), 8000);
}
