// The lists beside the yard: orders, people, news and history.
import { action, get } from "./api.js";
import { button, byId, count, duration, h, list, sentence, setText, toast } from "./dom.js";

const AHEAD = 60; // orders listed
const DONE_SHOWN = 2; // or all of them, on request
const SOON = 3600;

/** Where an order stands at a time, and that in words. */
export function standing(order, progress, now, grace) {
  if (progress === "done" || (order.kind === "break" && now >= order.end)) return ["done", ""]; // a break needs no tick
  if (order.kind === "break" && now >= order.start) return ["begun", `${duration(order.end - now)} left`];
  const over = now > order.end + grace && duration(now - order.end);
  if (progress === "begun") return over ? ["overdue", `under way, ${over} over`] : ["begun", "under way"];
  if (over) return ["overdue", `${over} overdue`];
  if (now >= order.start) return ["due", "due"];
  return ["ahead", order.start - now <= SOON ? `in ${duration(order.start - now)}` : ""];
}

export const progressOf = (state, id) => (state.done.includes(id) ? "done" : state.begun.includes(id) ? "begun" : "open");

function orderRow({ order, status, note, report, said, controls }, on) {
  const untick = report ? action("news?wait=false", { disruptions: [{ kind: "withdraw", number: report }] }) : action("ticks", { orders: [order.id], done: false });
  const tick = status === "done" ? untick : action("ticks", { orders: [order.id] });
  const label = status === "done" ? `Take the tick off ${order.id}` : `${order.id} was done as planned`;
  return h(
    `li.order.${status}`, { "data-order": order.id },
    button(".tick", "✓", tick, { disabled: !controls || status === "ahead" || order.kind === "break", title: label, "aria-label": label }),
    button(
      ".plain",
      [
        h("time", {}, order.when.replace(/(\d\d:\d\d):\d\d/g, "$1").split("-")[0], h("small", {}, order.id)),
        h("span", {}, h("b", {}, order.label), " ", order.text, order.pauses && `, paused ${order.pauses}`, order.staff && h("small", {}, order.staff, said && ` reports: ${said}`)),
        h("em", {}, note),
      ],
      () => on.pick({ kind: "order", order }),
      { title: `${order.when}${controls ? " · correct its times, or report news" : ""}` },
    ),
  );
}

/** Returns the ids of those that are overdue. A reversal is part of the move that follows it. */
export function showOrders({ view, state, me, now, everything }, on) {
  // Real times have shaped the plan, so taking them back is news. A mere tick just goes.
  const reports = new Map(view.news.filter((item) => item.order && !item.fate && !item.tick).map((item) => [item.order, item.number]));
  const rows = view.orders.filter((order) => order.kind !== "reverse").map((order) => {
    const [status, note] = standing(order, progressOf(state, order.id), now, state.grace);
    return { order, status, note, report: reports.get(order.id), said: state.reported[order.id], controls: me.controls };
  });
  const hidden = new Set(everything ? [] : rows.filter((row) => row.status === "done").slice(0, -DONE_SHOWN));
  for (const row of everything ? [] : rows.filter((row) => row.status === "ahead").slice(AHEAD)) hidden.add(row);
  list(byId("order-list"), rows.filter((row) => !hidden.has(row)), (row) => orderRow(row, on));
  setText(byId("all-orders"), everything ? "Show fewer" : `Show all ${rows.length}`);
  byId("all-orders").hidden = !everything && !hidden.size;
  return rows.filter((row) => row.status === "overdue").map((row) => row.order.id);
}

/** When, and by whom if a controller's program has done it for them. */
export const acknowledgement = ({ person, acknowledged, acknowledged_by: by }) => `${acknowledged}${by && by !== person ? ` by ${by}` : ""}`;

export function showPeople({ state, me }, on) {
  list(byId("people-list"), state.people.map((person) => ({ ...person, controls: me.controls })), (one) =>
    h(
      "li", { "data-person": one.person },
      button(".plain", [h("b", {}, one.person), h("small", {}, one.role, one.types.length > 0 && ` of ${one.types.join(", ")}`)], () => on.pick({ kind: "person", person: one.person })),
      one.unacknowledged
        ? h("span.pill.concession", {}, `${count(one.unacknowledged, "change")} not acknowledged`)
        : h(`span.pill${one.acknowledged ? ".clean" : ""}`, {}, one.acknowledged ? `Acknowledged ${acknowledgement(one)}` : "Not read yet"),
      h("a", { href: `orders?person=${encodeURIComponent(one.person)}`, target: "_blank" }, "Orders"),
      one.controls && button(".link", "Link", () => on.link(one.person), { title: "Their link, as a QR code" }),
    ),
  );
}

export function showNews({ view, state, me }) {
  byId("set-aside").hidden = !state.set_aside.length;
  list(byId("set-aside-list"), state.set_aside.map((piece) => ({ ...piece, controls: me.controls })), (piece) =>
    h(
      "li", { "data-piece": piece.id },
      h("time", {}, piece.when),
      h("span", {}, sentence(piece.text), h("small", {}, `${piece.life} · from ${piece.who}`)),
      piece.controls && button("", "Bring back", action("pieces/restore", { pieces: [piece.id] })),
    ),
  );
  const items = [...view.pins, ...view.news.filter((item) => !item.tick).reverse()];
  list(byId("news-list"), items.map((item) => ({ ...item, controls: me.controls })), (item) => {
    const request = item.unit ? { unpin: [item.unit] } : { disruptions: [{ kind: "withdraw", number: item.number }] };
    return h(
      `li${item.fate ? ".over" : ""}`, {},
      h("time", {}, item.when ?? "Pin", item.number && h("small", {}, `news ${item.number}`)),
      h("span", {}, sentence(item.text), item.fate && h("small", {}, item.fate)),
      item.controls && !item.fate && button("", item.unit ? "Lift" : "Withdraw", action("news?wait=false", request)),
    );
  });
}

/** The state has only the latest lines, so the whole history is fetched once it has been asked for. */
export async function showHistory({ state, wholeHistory }, on) {
  const events = (wholeHistory && (await get("history").catch((error) => toast(error.message)))) || state.history;
  byId("all-history").hidden = events.at(-1).revision === 1;
  list(byId("history-list"), events, (event) =>
    h(
      "li", {},
      h("time", { title: new Date(event.at).toLocaleString() }, event.when),
      h("span", {}, h("b", {}, event.who), " ", event.what),
      event.revision && button("", `Plan ${event.revision} ↓`, () => on.download(event.revision), { title: "Save this plan as a file" }),
    ),
  );
}
