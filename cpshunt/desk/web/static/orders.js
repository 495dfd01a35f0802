// A driver's or a crew's own page. It keeps its last orders and its clock going while there is no connection.
import { action, get, watch } from "./api.js";
import { button, byId, count, duration, h, list, pressed, sentence, setText } from "./dom.js";
import { asideLine, jobCard } from "./job.js";
import { acknowledgement, standing } from "./lists.js";
import { flush, queue, unsent } from "./outbox.js";

const POLL = 1000; // ms
const LONG_AGO = 900; // seconds after which an order that nobody has reported on is no longer the next
const READING_TIME = 1500; // ms for which changes that have just come cannot be acknowledged
const DAY = 86400;
const SAID = { begun: "begun", done: "done", late: "late", impossible: "impossible", retracted: "taken back" };

const named = new URLSearchParams(location.search).get("person");
const stored = JSON.parse(localStorage.getItem("sheet") ?? "null");
// `heard` has the yard's time and clock face at the last answer, and the phone's own time then.
const page = { me: null, sheet: null, heard: null, ...(stored && (named ?? stored.sheet.person) === stored.sheet.person && stored) };
const screen = { fault: null, opened: null, asking: null, last: null, refusals: [], sent: [], changesCame: 0 };
let knowsWho = false;

const person = () => named ?? page.me.person ?? (page.me.staff ? page.me.name : null);
const mayReport = () => page.me.controls || page.me.staff;
const elapsed = () => Math.max(0, Math.floor(((Date.now() - page.heard.wall) / 1000) * (page.sheet?.pace ?? 0)));
const now = () => page.heard.time + elapsed();

function face() {
  const [hours, minutes, seconds] = page.heard.face.split(":").map(Number);
  return new Date(((hours * 3600 + minutes * 60 + seconds + elapsed()) % DAY) * 1000).toISOString().slice(11, 19);
}

const on = {
  ask(event, order, question) {
    pressed(event);
    Object.assign(screen, { opened: order.id, asking: question });
    show();
  },
  report(event, order, report) {
    pressed(event);
    queue({ person: page.sheet.person, store: page.sheet.store, order: order.id, at: now(), ...report });
    Object.assign(screen, { opened: null, asking: null, last: report.status === "retracted" ? null : { order, status: report.status } });
    show();
  },
};

/** An order as it stands with the reports that the desk's answer does not show yet. */
function withReports(order, waiting) {
  const own = [...screen.sent, ...waiting].filter((report) => report.order === order.id && report.store === page.sheet.store);
  const said = own.findLast(({ status }) => status !== "late" && status !== "impossible")?.status;
  const progress = said === "retracted" ? "open" : said ?? order.progress;
  const reported = waiting.includes(own.at(-1)) ? `${sentence(SAID[own.at(-1).status])}: not sent yet` : order.reported && `Told the controller: ${order.reported}`;
  return { ...order, progress, reported };
}

/** Nobody reports on a break, or on a reversal, which is part of its move. */
const isReported = (order) => order.kind !== "reverse" && order.kind !== "break";

/** One that is under way stays the next until another is due. */
function nextOf(orders, time) {
  const open = orders.filter((order) => order.progress !== "done" && isReported(order));
  const overtaken = (order) => orders.some((other) => other.kind !== "break" && other.start > order.start && (other.progress !== "open" || other.start <= time));
  return open.findLast((order) => order.progress === "begun" && !overtaken(order)) ?? open.find((order) => time <= order.end + LONG_AGO);
}

function showOrders(waiting) {
  const { sheet } = page, time = now(), all = sheet.orders.map((order) => withReports(order, waiting));
  const orders = all.filter((order) => order.mark !== "withdrawn"), next = nextOf(orders, time);
  const moveAfter = (reversal) => orders.find((order) => order.kind === "move" && order.start === reversal.end);
  const card = (order, more) => {
    const [status, note] = order.mark === "withdrawn" ? ["", ""] : standing(order, order.progress, time, sheet.grace);
    const reports = mayReport() && isReported(order) && order.mark !== "withdrawn" && status !== "done";
    const opened = screen.opened === order.id;
    return { order, status, note: status === "done" ? "done" : note, reports, open: opened, asking: opened && screen.asking, ...more };
  };
  const fill = (id, items) => {
    list(byId(id).querySelector("ul"), items, (item) => (item.order ? jobCard(item, on) : asideLine(item)));
    byId(id).hidden = !items.length;
  };
  const reversal = next?.progress === "open" && orders.find((order) => order.kind === "reverse" && moveAfter(order) === next);
  const walk = next?.progress === "open" && sheet.asides.find((aside) => aside.kind === "walk" && aside.end === (reversal || next).start);
  const breaks = [...orders, ...sheet.asides].filter((one) => one.kind === "break" && one.end > time);
  const rest = next?.progress === "open" && breaks.find((one) => one.end <= next.start);
  fill("next", next ? [card(next, { open: true, rest, reversal, walk })] : []);
  byId("idle").hidden = Boolean(next);
  setText(byId("idle"), all.length ? "No more orders." : "You have no orders in this period.");
  fill("changes", all.filter((order) => order.mark).map((order) => card(order, { reports: false, open: false, asking: false })));
  const hasMovedOn = (order) => order.kind === "reverse" && moveAfter(order)?.progress !== "open";
  const isOver = (order) => (isReported(order) ? order.progress === "done" : order.end < time || hasMovedOn(order));
  const others = orders.filter((order) => order !== next && order !== reversal && order !== rest), ahead = others.filter((order) => !isOver(order));
  const behind = (order) => order.start < (next?.start ?? Infinity) && isReported(order);
  const asides = sheet.asides.filter((aside) => aside !== walk && aside !== rest && aside.end > time);
  const startOf = (item) => (item.order ?? item).start;
  fill("later", [...asides, ...ahead.filter((order) => !behind(order)).map((order) => card(order))].sort((one, other) => startOf(one) - startOf(other)));
  fill("unreported", ahead.filter(behind).map((order) => card(order)));
  fill("finished", others.filter((order) => isOver(order) && isReported(order)).map((order) => card(order)));
}

function showAcknowledgement() {
  const { sheet, me } = page, unread = sheet.unacknowledged, control = byId("acknowledge");
  const may = me.proven ? me.person === sheet.person : me.controls;
  document.title = `${unread ? `(${unread}) ` : ""}${sheet.person} · cpshunt`;
  setText(byId("unread"), unread ? `${count(unread, "change")} ↓` : "");
  setText(control, unread ? `Acknowledge ${count(unread, "change")}` : "Acknowledge my orders");
  control.hidden = !may || (!unread && Boolean(sheet.acknowledged));
  control.disabled = Date.now() < screen.changesCame + READING_TIME;
  control.onclick = action("acknowledgements", { person: sheet.person, revision: sheet.revision }, { name: sheet.person });
  setText(byId("acknowledged"), !unread && sheet.acknowledged ? `✓ Acknowledged at ${acknowledgement(sheet)}` : "");
}

function showNotices(waiting) {
  const { fault, last, refusals } = screen;
  const age = page.sheet && page.heard && `These orders are as of ${page.heard.face.slice(0, 5)}, ${duration((Date.now() - page.heard.wall) / 1000)} ago.`;
  const notice = [fault && `${sentence(fault.message)}.`, age, waiting.length && `${count(waiting.length, "report")} will be sent later.`];
  byId("offline").hidden = !fault;
  setText(byId("offline"), notice.filter(Boolean).join(" "));
  list(byId("said"), [...refusals.map((refusal) => ({ refusal })), ...(last ? [last] : [])], ({ refusal, order, status }) =>
    refusal
      ? h("p.error", {}, refusal)
      : h("p", {}, `You said: ${order.id} ${SAID[status]}`, button(".retract", "Take back", (event) => on.report(event, order, { status: "retracted" }))),
  );
}

function show() {
  if (!byId("name")) return; // the page has made way for signing in
  const { sheet } = page, waiting = unsent();
  showNotices(waiting);
  if (page.heard) setText(byId("face"), face());
  byId("sheet").hidden = !sheet;
  if (!sheet || !page.heard) return;
  setText(byId("name"), sheet.person);
  setText(byId("role"), [sentence(sheet.role), sheet.types?.join(", "), sheet.name].filter(Boolean).join(" · "));
  showOrders(waiting);
  showAcknowledgement();
}

function showEverybody({ people }) {
  page.sheet = null;
  setText(byId("name"), "Whose orders?");
  list(byId("people"), people.map((one) => one.person), (name) => h("li.job", {}, h("a", { href: `orders?person=${encodeURIComponent(name)}` }, name)));
}

watch(POLL, {
  async path() {
    if (!knowsWho) page.me = await get("me");
    knowsWho = true;
    await flush((report, refusal) => {
      if (refusal) screen.refusals.push(`"${report.order} ${SAID[report.status]}" was not taken: ${refusal.message}. Tell the controller.`);
      else screen.sent.push(report);
    });
    return person() === null ? "state" : `orders?person=${encodeURIComponent(person())}`;
  },
  changed(answer) {
    if (!answer.orders) return showEverybody(answer);
    if (page.sheet && answer.revision !== page.sheet.revision) screen.changesCame = Date.now();
    // Once the controller has decided on a report, it is no longer the person's to take back.
    const waits = (sheet) => sheet?.orders.some((order) => order.id === screen.last?.order.id && order.reported);
    if (waits(page.sheet) && !waits(answer) && !screen.sent.length) screen.last = null;
    page.sheet = answer;
  },
  ticked(time, clockFace) {
    page.heard = { time, face: clockFace, wall: Date.now() };
    Object.assign(screen, { fault: null, sent: [] });
    if (page.sheet) localStorage.setItem("sheet", JSON.stringify(page));
    show();
  },
  failed(error) {
    if (error.status === 401) localStorage.removeItem("sheet");
    screen.fault = error;
    show();
  },
});
byId("unread").onclick = () => byId("changes").scrollIntoView();
setInterval(show, POLL);
show();
// Browsers allow it only with TLS, or on the desk's own machine.
navigator.serviceWorker?.register("keeper.js", { scope: "orders" }).catch(() => {});
