// A driver's or a crew's own page.
import { action, get, watch } from "./api.js";
import { byId, count, h, list, sentence, setText } from "./dom.js";
import { standing } from "./lists.js";

const POLL = 1000; // ms
const LONG_AGO = 900; // seconds after which an order that is done leaves the page

let person = new URLSearchParams(location.search).get("person");
let sheet = null;
let grace = 0;

function row({ order, status, note }) {
  const was = order.was && `was ${order.was.when} ${order.was.text === order.text ? "" : order.was.text}`;
  return h(
    `li.job.${status}.${order.mark ?? ""}`, { "data-order": order.id },
    h("div", {}, h("time", {}, order.when), order.mark && h("mark", {}, order.mark), h("em", {}, note)),
    h("p", {}, h("b", {}, order.label), " ", order.text),
    h("small", {}, order.id, was && ` · ${was}`),
  );
}

async function changed(state) {
  const names = state.people.map((one) => one.person);
  const me = await get("me");
  person ??= names.includes(me.name) && me.proven ? me.name : null;
  sheet = names.includes(person) ? await get(`orders?person=${encodeURIComponent(person)}`) : null;
  grace = state.grace;
  byId("answer").hidden = !sheet;
  setText(byId("name"), sheet ? person : "Whose orders?");
  if (!sheet) {
    setText(byId("role"), person === null ? "" : `The plan has nobody called ${person}.`);
    return list(byId("jobs"), names, (name) => h("li.job", {}, h("a", { href: `orders?person=${encodeURIComponent(name)}` }, name)));
  }
  const unread = sheet.unacknowledged;
  document.title = `${unread ? `(${unread}) ` : ""}${person} · cpshunt`;
  setText(byId("role"), [sentence(sheet.role), sheet.name].filter(Boolean).join(" · "));
  setText(byId("acknowledge"), unread ? `Acknowledge ${count(unread, "change")}` : "Acknowledge my orders");
  byId("acknowledge").hidden = !unread && Boolean(sheet.acknowledged);
  byId("acknowledge").onclick = action("acknowledgements", { person, revision: sheet.revision }, person);
  setText(byId("acknowledged"), byId("acknowledge").hidden ? `✓ Acknowledged at ${sheet.acknowledged}` : "");
}

function ticked(now, face) {
  setText(byId("face"), face);
  if (!sheet) return;
  const rows = sheet.orders
    .filter((order) => order.mark || !order.done || now < order.end + LONG_AGO)
    .map((order) => {
      // Nobody ticks off a reversal, which is part of its move.
      const over = order.done || (order.kind === "reverse" && now > order.end);
      const [status, note] = order.mark === "withdrawn" ? ["", ""] : standing(order, over, now, grace);
      return { order, status, note: status === "done" ? "done" : note };
    });
  list(byId("jobs"), rows, row);
}

watch(POLL, changed, ticked);
