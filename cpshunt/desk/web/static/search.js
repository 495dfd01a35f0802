// One box that finds a train, unit, track, person or order, and says where it is and what is next.
import { button, byId, h, list, sentence } from "./dom.js";
import { progressOf } from "./lists.js";

const MOST_FOUND = 12;
const KIND_OF_ORDER = { arrival: "arrive", departure: "depart", passing: "pass" };

const during = (item, time) => item.start <= time && time < item.end;
const orderText = (order) => `${order.when.split("-")[0]} ${order.id}, ${`${order.label} ${order.text}`.trim()}${order.staff ? `, by ${order.staff}` : ""}`;

/** All that can be found in a plan. Each has the orders that concern it, and what a click on it would report. */
function entriesOf({ subjects, orders, diagram, due }) {
  const ofUnits = (units) => orders.filter((order) => order.units.some((unit) => units.includes(unit)));
  const trains = subjects.trains.map((train) => {
    const order = orders.find(({ kind, train: name }) => name === train.id && kind === KIND_OF_ORDER[train.event]);
    const units = order?.units ?? [], note = `${train.event} ${train.when}${train.runs ? "" : ", cancelled"}`;
    const wish = { title: `Train ${train.id}`, groups: ["Train"], train: [JSON.stringify([train.event, train.id])] };
    return { name: train.id, title: `Train ${train.id}`, note, units, orders: () => ofUnits(units), pick: { kind: "any", wish } };
  });
  const units = subjects.units.map(({ id, type }) => {
    const legs = diagram.legs.filter((leg) => leg.pick.units.includes(id));
    const pickAt = (now) => ({ ...(legs.find((leg) => leg.end > now) ?? legs.at(-1))?.pick, kind: "train", units: [id] });
    return { name: id, title: `Unit ${id}`, note: type, units: [id], orders: () => ofUnits([id]), pickAt, due: due.filter(({ unit }) => unit === id) };
  });
  const tracks = subjects.tracks.map((track) => ({
    name: track, title: `Track ${track}`, track, pick: { kind: "track", track },
    orders: () => orders.filter((order) => order.track === track || order.origin === track),
  }));
  const people = subjects.people.map((person) => ({
    name: person, title: person, person, pick: { kind: "person", person }, orders: () => orders.filter((order) => order.staff === person),
  }));
  const given = orders.map((order) => ({
    name: order.id, title: `Order ${order.id}`, note: orderText(order), order, units: order.units, pick: { kind: "order", order },
    orders: () => ofUnits(order.units),
  }));
  return [...trains, ...units, ...tracks, ...people, ...given];
}

/** Whole names go first, then those that begin so. "track 5" and "train 5" narrow it down. */
function matches(entries, query) {
  const wanted = query.trim().toLowerCase();
  const rank = ({ name, title }) => {
    const names = [name.toLowerCase(), title.toLowerCase()];
    return names.includes(wanted) ? 0 : names.some((one) => one.startsWith(wanted)) ? 1 : names[0].includes(wanted) ? 2 : null;
  };
  return entries.filter((entry) => rank(entry) !== null).sort((one, other) => rank(one) - rank(other));
}

function whereIs(entry, { view: { diagram }, now }) {
  const legs = diagram.legs.filter((leg) => during(leg, now));
  if (entry.track) {
    const here = legs.filter((leg) => leg.pick.track === entry.track).sort((one, other) => one.at - other.at);
    const closed = diagram.closures.some((item) => during(item, now) && item.pick.track === entry.track);
    return `${closed ? "Closed. " : ""}${here.length ? `From A to B: ${here.map((leg) => leg.pick.units.join("+")).join(", ")}` : "Empty"}`;
  }
  if (entry.person) {
    if (entry.orders().some((order) => order.kind === "break" && during(order, now))) return "On a break";
    const last = entry.orders().findLast((order) => order.start <= now && order.kind !== "break");
    return !last ? "No order yet" : during(last, now) ? `With ${last.label}: ${last.text}` : `Last on ${last.track}`;
  }
  const own = legs.filter((leg) => leg.pick.units.some((unit) => entry.units.includes(unit)));
  const places = own.map((leg) => `${leg.pick.units.join("+")} ${leg.moving ? "on its way to" : "on"} ${leg.pick.track}`);
  const failed = diagram.failures.filter((item) => during(item, now) && entry.units.includes(item.unit));
  return [places.join(", ") || "Not in the yard", ...failed.map((item) => `${item.unit} has failed`)].join("; ");
}

/** For each of a unit's recurring tasks, when it is next due. */
function dueNext({ due = [] }, now) {
  const ahead = due.filter(({ planned }) => planned === null || planned >= now);
  return ahead.filter((one) => one === ahead.find(({ task }) => task === one.task)).map(({ text }) => text).join("; ");
}

function described(entry, page) {
  const { state, now } = page;
  const next = entry.orders().find((order) => order.kind !== "reverse" && order.end + state.grace >= now && progressOf(state, order.id) !== "done");
  const progress = entry.order && { open: "", begun: " (under way)", done: " (done)" }[progressOf(state, entry.order.id)];
  return {
    key: entry.key, title: entry.title, note: `${entry.note ?? ""}${progress ?? ""}`,
    where: whereIs(entry, page), next: next ? `Next: ${orderText(next)}` : "No more orders", due: dueNext(entry, now),
  };
}

const lines = ({ title, note, where, next, due }) => h("span", {}, h("b", {}, title), note && ` · ${note}`, ` · ${where}`, h("small", {}, next), due && h("small", {}, sentence(due)));

export class Search {
  constructor(page, on) {
    Object.assign(this, { page, on, box: byId("search"), view: null, entries: new Map(), chosen: null });
    this.box.oninput = () => this.show();
    byId("finder").onkeydown = (event) => this.press(event);
    addEventListener("keydown", (event) => {
      if (event.key !== "/" || event.target.closest("input, select, dialog")) return;
      event.preventDefault();
      this.box.focus();
    });
  }

  /** The one that the diagram follows. */
  get unit() {
    return this.entries.get(this.chosen)?.units?.[0] ?? null;
  }

  /** A unit that comes back has other trains at each visit. */
  pickOf(key) {
    const entry = this.entries.get(key);
    return entry.pick ?? entry.pickAt(this.page.now);
  }

  press(event) {
    const stops = [this.box, ...byId("found").querySelectorAll("button")], step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) stops[stops.indexOf(event.target) + step]?.focus();
    else if (event.key === "Enter" && event.target === this.box) stops[1]?.click();
    else if (event.key === "Escape") this.choose(null);
    else return;
    event.preventDefault();
  }

  choose(key) {
    this.chosen = key;
    this.box.value = "";
    this.show();
    this.on.found(this.unit, this.entries.get(key)?.track);
  }

  show() {
    const { page, on } = this, query = this.box.value.trim();
    if (!page.view) return;
    if (this.view !== page.view) {
      const keyed = entriesOf(page.view).map((entry) => ({ ...entry, key: JSON.stringify([entry.title, entry.pick?.wish?.train]) }));
      this.entries = new Map(keyed.map((entry) => [entry.key, entry]));
      this.view = page.view;
    }
    const found = query ? matches([...this.entries.values()], query).slice(0, MOST_FOUND).map((entry) => described(entry, page)) : [];
    byId("found").hidden = !query;
    list(byId("found"), found.length ? found : [null], (one) =>
      h("li", {}, one ? button(".plain", lines(one), () => this.choose(one.key)) : h("p.faint", {}, "No train, unit, track, person or order has that name.")),
    );
    const entry = this.entries.get(this.chosen);
    byId("chosen").hidden = !entry;
    list(byId("chosen"), entry ? [described(entry, page)] : [], (one) =>
      h(
        "div", {}, lines(one),
        button(".controls", "Report…", () => on.pick(this.pickOf(one.key))),
        button("", "✕", () => this.choose(null), { "aria-label": "Stop following" }),
      ),
    );
  }
}
