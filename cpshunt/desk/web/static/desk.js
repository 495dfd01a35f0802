// The controller's page.
import { action, get, watch } from "./api.js";
import { comparison, rivalsOf } from "./compare.js";
import { clockDialog, nameDialog, periodDialog, reportDialog } from "./dialogs.js";
import { byId, count, duration, h, keyed, list, sentence, setText, toast } from "./dom.js";
import { emptyCard, fillCard, problemItem } from "./incidents.js";
import { subjectOf } from "./kinds.js";
import { linkDialog } from "./link.js";
import { showHistory, showNews, showOrders, showPeople } from "./lists.js";
import { Search } from "./search.js";

const POLL = 200; // ms
const DAY = 86400, NIGHT = DAY / 2;

// `view` is the current plan. `drawn` names the plan on the diagram and the chart, which may be a proposal.
const page = { state: null, view: null, viewKey: "", me: null, now: 0, face: "", everything: false, wholeHistory: false, overdue: [] };
const drawing = { diagram: null, chart: null, drawn: "", previewing: null, time: null, ahead: false, clock: null };
const chosen = new Map(); // by incident, the proposal that the controller has picked

function proposalOf(incident) {
  return incident?.proposals.find(({ id }) => id === chosen.get(incident.id)) ?? incident?.proposals[0];
}
const previewed = () => proposalOf(page.state.incidents.find(({ id }) => id === drawing.previewing));

const on = {
  pick(pick, incident = page.state.incidents.find((one) => one.proposals.length && !one.next_period)) {
    if (pick.kind === "problem") return on.problem(pick.problem);
    follow((pick.units ?? pick.order?.units)?.[0] ?? search.unit);
    if (pick.kind === "nothing" || !page.me.controls) return;
    reportDialog(page.view, subjectOf(pick, page.view, page.now, page.state.done), incident);
  },
  pin(incident, proposal) {
    on.pick({ kind: "any", wish: { title: "Pin a decision", groups: ["Pin"], unit: proposal.changed_units } }, incident);
  },
  problem(number) {
    drawing.chart.showProblem(number);
    drawing.time = drawing.diagram.showProblem(number);
    showMoment();
  },
  found(unit, track) {
    if (unit || track) showYard();
    follow(unit);
    if (track) drawing.diagram.showTrack(track);
  },
  link: linkDialog,
  choose(incident, proposal) {
    chosen.set(incident, proposal);
    show();
  },
  preview(incident) {
    drawing.previewing = incident;
    if (incident) showYard();
    show();
  },
  async download(revision) {
    const plan = await get(`plan?revision=${revision}`).catch((error) => toast(error.message));
    if (!plan) return;
    const href = URL.createObjectURL(new Blob([JSON.stringify(plan, null, 1)], { type: "application/json" }));
    h("a", { href, download: `plan-${revision}.json` }).click();
    URL.revokeObjectURL(href);
  },
};

const search = new Search(page, on);

function follow(unit) {
  for (const part of [drawing.diagram, drawing.chart]) part.follow(unit);
}

function showYard() {
  if (matchMedia("(max-width: 900px)").matches) showTab("yard");
}

async function draw() {
  const proposal = previewed();
  const wanted = proposal ? `proposals/${proposal.id}/view` : page.viewKey;
  document.body.classList.toggle("previewing", Boolean(proposal));
  if (wanted === drawing.drawn) return;
  drawing.drawn = wanted;
  setText(byId("drawn"), proposal ? `Drawing proposal ${proposal.id}…` : "");
  const view = proposal ? await get(wanted).catch((error) => toast(error.message)) : page.view;
  if (!view || drawing.drawn !== wanted) return;
  setText(byId("drawn"), proposal ? `As in proposal ${proposal.id}` : "");
  // The next period has a time axis of its own.
  if (proposal?.period || drawing.ahead) drawing.time = proposal?.period?.start ?? null;
  drawing.ahead = Boolean(proposal?.period);
  drawing.clock = view.chart.clock;
  if (drawing.diagram) {
    drawing.diagram.update(view.diagram);
    drawing.chart.update(view.chart);
  } else {
    drawing.diagram = new cpshunt.Diagram(byId("diagram"), view.diagram);
    drawing.chart = new cpshunt.Chart(byId("chart"), view.chart);
    if (view.end - view.start > DAY) drawing.chart.look(view.start, NIGHT);
  }
  showMoment();
}

function lookAtNow() {
  drawing.chart.look(page.now - drawing.chart.span / 4, drawing.chart.span);
}

/** A chart that showed the present goes on doing so. */
function followClock(before) {
  const { chart } = drawing, shows = (time) => chart.start <= time && time <= chart.start + chart.span;
  if (chart && drawing.time === null && (before === null || shows(before)) && !shows(page.now)) lookAtNow();
}

function showMoment() {
  for (const part of [drawing.diagram, drawing.chart]) part?.setTime(drawing.time ?? Math.max(page.now, page.view.start));
  drawing.chart?.setNow(drawing.ahead ? null : page.now);
  byId("back-to-now").hidden = drawing.time === null || drawing.ahead;
  if (drawing.time === null) return setText(byId("moment"), "now");
  const ahead = drawing.time - page.now, [day, hour, minute] = cpshunt.wallClock(drawing.clock, drawing.time);
  const distance = drawing.ahead ? "in the next period" : `${duration(Math.abs(ahead))} ${ahead < 0 ? "ago" : "from now"}`;
  setText(byId("moment"), `at ${`${day} ${hour}:${minute}`.trim()}, ${distance}`);
}

function showIncidents() {
  const { state: { incidents }, me: { controls } } = page, drawn = previewed()?.id;
  if (!drawn && !incidents.some(({ id }) => id === drawing.previewing)) drawing.previewing = null;
  const shown = (incident) => ({
    incident, proposal: proposalOf(incident), chosen: chosen.get(incident.id), drawn, controls, rivals: rivalsOf(incident, incidents).length,
  });
  keyed(byId("incidents"), incidents, ({ id }) => id, emptyCard, (card, incident) => fillCard(card, shown(incident), on));
  const rivals = drawn ? rivalsOf(incidents.find(({ id }) => id === drawing.previewing), incidents) : [];
  byId("compare").hidden = rivals.length < 2;
  list(byId("compare"), rivals.length < 2 ? [] : [{ rivals, drawn, controls, chosen: chosen.get(drawing.previewing) }], (table) => comparison(table, on));
}

function pill(id, text, kind) {
  setText(byId(id), text);
  Object.assign(byId(id), { hidden: !text, className: `pill ${kind}` });
}

function showFeed(feed) {
  byId("feed-detail").hidden = !feed;
  pill("feed", feed ? `Feed ${feed.state === "ok" ? "live" : feed.state}` : "", { ok: "clean", waiting: "", empty: "concession", unmatched: "concession" }[feed?.state] ?? "conflict");
  if (!feed) return;
  const lines = [`${feed.source}: ${feed.message}`, ...feed.warnings, ...feed.absorbed.map((text) => `Absorbed: ${text}`)];
  byId("feed").title = lines[0];
  list(byId("feed-lines"), lines, (line) => h("li", {}, line));
}

function show() {
  const { state, view, me } = page;
  const ahead = view.problems.filter((problem) => !problem.past);
  const kind = ahead.some((problem) => problem.conflict) ? "conflict" : ahead.length ? "concession" : "clean";
  const waiting = state.incidents.filter((incident) => !incident.next_period).length; // that may wait all night
  document.title = `${waiting ? `(${waiting}) ` : ""}${view.name || "Desk"} · cpshunt`;
  document.body.classList.toggle("reader", !me.controls);
  setText(byId("name"), view.name || "Desk");
  setText(byId("me"), me.name);
  pill("verdict", `Plan ${state.revision}: ${view.verdict}`, kind);
  pill("waiting", waiting ? `${waiting} to decide` : "", "conflict");
  const unread = state.people.filter((person) => person.unacknowledged).length;
  pill("unread", unread ? `${unread} to acknowledge` : "", "concession");
  showFeed(state.feed);
  const speed = state.speed === 1 ? "" : state.speed === 0 ? "stopped" : `×${state.speed}${state.pace < state.speed ? " held" : ""}`;
  setText(byId("speed"), speed);
  const undo = action("undo?wait=false", { revision: state.revision });
  byId("undo").onclick = (event) => confirm(`Undo this? What has been done since stays done.\n\n${sentence(state.undo)}`) && undo(event);
  Object.assign(byId("undo"), { hidden: !state.undo, title: `Take back: ${state.undo}` });
  showIncidents();
  byId("wrong").hidden = !view.problems.length;
  list(byId("problem-list"), view.problems.map((problem, at) => ({ problem, at })), ({ problem, at }) => problemItem(problem, () => on.problem(at + 1)));
  showPeople(page, on);
  showNews(page);
  showHistory(page, on);
  draw();
}

function showTime() {
  setText(byId("face"), page.face);
  page.overdue = showOrders(page, on);
  pill("overdue", page.overdue.length ? `${page.overdue.length} overdue` : "", "conflict");
  byId("tick-all").hidden = page.overdue.length < 2;
  setText(byId("tick-all"), `Tick off ${count(page.overdue.length, "overdue order")}`);
  search.show();
  showMoment();
}

function showTab(name) {
  document.body.dataset.tab = name;
  for (const tab of document.querySelectorAll("nav button")) tab.ariaPressed = tab.dataset.tab === name;
}

for (const tab of document.querySelectorAll("[data-tab]:not(body)")) tab.onclick = () => showTab(tab.dataset.tab);
byId("report").onclick = () => on.pick({ kind: "any" });
byId("next-period").onclick = periodDialog;
byId("clock").onclick = () => page.me.controls && clockDialog(page.state.speed, page.face);
byId("me").onclick = () => page.me.proven || nameDialog(async () => setText(byId("me"), (page.me = await get("me")).name));
byId("tick-all").onclick = (event) => action("ticks", { orders: page.overdue })(event);
byId("end-preview").onclick = () => on.preview(null);
byId("dialog").onclose = () => page.me.controls && on.pick({ kind: "nothing" });
byId("all-orders").onclick = () => {
  page.everything = !page.everything;
  showTime();
};
byId("all-history").onclick = () => {
  page.wholeHistory = true;
  showHistory(page, on);
};
byId("back-to-now").onclick = () => {
  drawing.time = null;
  lookAtNow();
  showMoment();
};
addEventListener("cpshunt-pick", ({ detail }) => (!drawing.ahead || detail.kind === "problem") && on.pick(detail)); // news is of this period
addEventListener("cpshunt-time", (event) => {
  drawing.time = event.detail.time;
  showMoment();
});
showTab("orders");

let stale = true;
watch(POLL, {
  path: () => "state",
  async changed(state, run) {
    if (page.state && state.period !== page.state.period) location.reload(); // nothing that is open or drawn holds any more
    const viewKey = `${run} ${state.revision}`;
    if (viewKey !== page.viewKey) [page.view, page.me] = await Promise.all([get(`revisions/${state.revision}/view`), get("me")]);
    Object.assign(page, { state, viewKey });
    show();
    stale = true;
  },
  ticked(now, face) {
    byId("offline").hidden = true;
    if (!stale && now === page.now) return;
    const before = page.face ? page.now : null;
    Object.assign(page, { now, face });
    followClock(before);
    showTime();
    stale = false;
  },
  failed(error) {
    byId("offline").hidden = false;
    setText(byId("offline"), `Out of date: ${error.message}. Trying again…`);
  },
});
