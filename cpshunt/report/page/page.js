// Draws the chart from the records in #data. Names only ever enter the page as text nodes.
"use strict";

const plan = JSON.parse(document.getElementById("data").textContent);
const [axis, chart, tip, unitChoice, personChoice] =
  ["axis", "chart", "tip", "unit", "person"].map((id) => document.getElementById(id));
const HOUR = 3600, LANE = 20, PAD = 4, MARKS = 16, LETTER = 7.2, CLOSEST = 300;
const PAPER = { width: 1300, height: 680 };
const STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080].map((minutes) => minutes * 60);
const NAME_LETTERS = Math.min(18, Math.max(3, ...plan.tracks.map((track) => track.name.length)));
const LEFT = NAME_LETTERS * 8 + 62;
const view = { start: plan.start, end: plan.end, width: 0, problem: null, printing: false };
const tips = new WeakMap();

function add(parent, tag, attributes, text) {
  const node = document.createElementNS(chart.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
const span = () => view.end - view.start;
const plotWidth = () => view.width - LEFT - 12;
const x = (time) => LEFT + clamp((time - view.start) / span(), 0, 1) * plotWidth();
const inView = (item) => item.start <= view.end && (item.end ?? item.start) >= view.start;
const box = (start, end, y, height) => ({ x: x(start), y, width: Math.max(2, x(end) - x(start)), height, rx: 2 });
const shortened = (text, letters) => (text.length <= letters ? text : letters > 3 ? `${text.slice(0, letters - 1)}…` : "");

// Trains that share a track get a lane each. Returns the number of lanes.
function stack(stays) {
  const ends = [];
  for (const stay of stays) {
    const free = ends.findIndex((end) => end <= stay.start);
    stay.lane = free < 0 ? ends.length : free;
    ends[stay.lane] = Math.max(stay.end, stay.start + 1);
  }
  return ends.length;
}

let height = 0;
for (const track of plan.tracks) {
  track.top = height;
  track.firstLane = height + PAD + (track.marks.length ? MARKS : 0);
  track.lanes = Math.max(1, stack(track.stays));
  height = track.firstLane + (track.lanes + stack(track.before)) * LANE + PAD;
  track.height = height - track.top;
}

function* ticks() {
  const step = STEPS.find((seconds) => (seconds / span()) * plotWidth() >= 70) ?? STEPS.at(-1);
  const probe = Math.min(step, HOUR);
  let free = -Infinity;
  for (let time = Math.ceil(view.start / probe) * probe; time <= view.end; time += probe) {
    const index = Math.floor(time / HOUR), [day, hour] = plan.hours[index - Math.floor(plan.start / HOUR)];
    const minute = (time - index * HOUR) / 60, ofDay = Number(hour) * HOUR + minute * 60;
    if (ofDay % step !== 0 || time < free) continue;
    yield { time, day: ofDay === 0 || free < 0 ? day : "", label: `${hour}:${String(minute).padStart(2, "0")}` };
    free = time + step * 0.6;
  }
}

function drawStay(stay, y, classes) {
  const followed = !unitChoice.value || stay.units.includes(unitChoice.value);
  const group = add(chart, "g", { class: `stay ${classes} ${followed ? "" : "muted"}`, "aria-label": stay.tip.join(", ") });
  const bar = box(stay.start, stay.end, y + 1, LANE - 2);
  add(group, "rect", { ...bar, class: "bar" });
  for (const [start, end] of stay.tasks ?? []) {
    if (inView({ start, end })) add(group, "rect", { ...box(start, end, y + LANE - 5, 4), class: "task" });
  }
  add(group, "text", { x: bar.x + 3, y: y + 13 }, shortened(stay.label, Math.floor((bar.width - 4) / LETTER)));
  tips.set(group, stay);
}

function drawTrack(track) {
  add(chart, "text", { x: 4, y: track.firstLane + 14, class: "name" }, shortened(track.name, NAME_LETTERS));
  add(chart, "text", { x: LEFT - 8, y: track.firstLane + 14, class: "faint", "text-anchor": "end" }, track.note);
  for (const item of track.closed.filter(inView)) {
    tips.set(add(chart, "rect", { ...box(item.start, item.end, track.top, track.height), class: "closed" }), item);
  }
  for (const stay of track.stays.filter(inView)) {
    drawStay(stay, track.firstLane + stay.lane * LANE, `type-${stay.type % 8} ${stay.changed ? "changed" : ""}`);
  }
  for (const stay of track.before.filter(inView)) drawStay(stay, track.firstLane + (track.lanes + stay.lane) * LANE, "before");
  for (const item of track.passing.filter(inView)) {
    tips.set(add(chart, "rect", { ...box(item.start, item.end, track.firstLane + 5, LANE - 10), class: "passing" }), item);
  }
  // Later problems go underneath, so that the most urgent one can always be read.
  const rank = (mark) => (mark.problem === view.problem ? 0 : mark.problem);
  for (const mark of track.marks.filter(inView).sort((one, other) => rank(other) - rank(one))) {
    const group = add(chart, "g", { class: `mark ${mark.kind} ${mark.problem === view.problem ? "chosen" : ""}` });
    add(group, "circle", { cx: x(mark.start), cy: track.top + 11, r: mark.problem > 99 ? 11 : 9 });
    add(group, "text", { x: x(mark.start), y: track.top + 14.5 }, mark.problem);
    tips.set(group, mark);
  }
}

function draw() {
  view.width = view.printing ? PAPER.width : Math.max(LEFT + 200, chart.clientWidth);
  const axisHeight = plan.hours[0][0] ? 34 : 20;
  for (const [svg, tall] of [[axis, axisHeight], [chart, height]]) {
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${view.width} ${Math.max(1, tall)}`);
  }
  plan.tracks.forEach((track, index) => {
    if (index % 2 === 0) add(chart, "rect", { y: track.top, width: view.width, height: track.height, class: "band" });
  });
  for (const { time, day, label } of ticks()) {
    const place = { x: Math.min(x(time), view.width - 20), class: "faint", "text-anchor": "middle" };
    add(chart, "line", { x1: x(time), x2: x(time), y2: height, class: "grid" });
    add(axis, "text", { ...place, y: axisHeight - 6 }, label);
    if (day) add(axis, "text", { ...place, y: 13 }, day);
  }
  plan.tracks.forEach(drawTrack);
  if (plan.now !== null && inView({ start: plan.now })) {
    add(chart, "line", { x1: x(plan.now), x2: x(plan.now), y2: height, class: "now" });
    add(chart, "text", { x: x(plan.now) + 4, y: height - 3 }, "now");
  }
}

// On paper the chart is cut between tracks into sheets, each with its own time axis.
function* sheets() {
  let top = 0;
  for (const [index, track] of plan.tracks.entries()) {
    const bottom = track.top + track.height, next = plan.tracks[index + 1];
    if (next && bottom + next.height - top <= PAPER.height) continue;
    const sheet = document.createElement("div"), copies = [axis.cloneNode(true), chart.cloneNode(true)];
    for (const copy of copies) copy.removeAttribute("id");
    copies[1].setAttribute("viewBox", `0 ${top} ${view.width} ${bottom - top}`);
    sheet.append(...copies);
    yield sheet;
    top = bottom;
  }
}

function look(start, seconds) {
  const length = Math.min(Math.max(seconds, CLOSEST), plan.end - plan.start);
  view.start = clamp(start, plan.start, plan.end - length);
  view.end = view.start + length;
  tip.hidden = true;
  draw();
}

function zoom(factor, share = 0.5) {
  const length = Math.max(CLOSEST, span() * factor);
  look(view.start + (span() - length) * share, length);
}

function filterOrders() {
  const [unit, person] = [unitChoice.value, personChoice.value];
  const rows = [...document.querySelectorAll("#orders tbody tr")];
  for (const row of rows) {
    row.hidden = (unit && !JSON.parse(row.dataset.units).includes(unit)) || (person && row.dataset.person !== person);
  }
  const whose = [unit, person].filter(Boolean).join(" and "), shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("order-count").textContent = whose ? `of ${whose}: ${shown} of ${rows.length}` : rows.length;
  draw();
}

const itemAt = (event) => tips.get(event.target) ?? tips.get(event.target.parentNode);

function showTip(event) {
  const item = itemAt(event);
  tip.hidden = !item;
  if (!item) return;
  tip.replaceChildren(...item.tip.map((line) => Object.assign(document.createElement("div"), { textContent: line })));
  tip.style.left = tip.style.top = "0";
  const fit = (at, size, room) => `${Math.max(0, at + 14 + size > room ? at - 14 - size : at + 14)}px`;
  Object.assign(tip.style, {
    left: fit(event.clientX, tip.offsetWidth, innerWidth),
    top: fit(event.clientY, tip.offsetHeight, innerHeight),
  });
}

function choose(item) {
  if (item?.problem) {
    location.hash = `problem-${item.problem}`;
    return;
  }
  // Each click on a train follows its next unit, and then none.
  unitChoice.value = item?.units?.[item.units.indexOf(unitChoice.value) + 1] ?? "";
  filterOrders();
}

let drag = null;
chart.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  drag = { x: event.clientX, start: view.start, item: itemAt(event), moved: false };
  showTip(event);
  chart.setPointerCapture(event.pointerId);
});
chart.addEventListener("pointermove", (event) => {
  if (!drag) return showTip(event);
  drag.moved ||= Math.abs(event.clientX - drag.x) > 4;
  if (drag.moved) look(drag.start - ((event.clientX - drag.x) / plotWidth()) * span(), span());
});
chart.addEventListener("pointerup", () => {
  if (drag && !drag.moved) choose(drag.item);
  drag = null;
});
chart.addEventListener("pointercancel", () => (drag = null));
chart.addEventListener("pointerleave", (event) => (tip.hidden ||= event.pointerType === "mouse"));
chart.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  const share = clamp((event.clientX - chart.getBoundingClientRect().left - LEFT) / plotWidth(), 0, 1);
  zoom(Math.exp(clamp(event.deltaY, -50, 50) / 150), share);
}, { passive: false });

const buttons = {
  "zoom-in": () => zoom(0.5),
  "zoom-out": () => zoom(2),
  "zoom-all": () => look(plan.start, Infinity),
  earlier: () => look(view.start - span() / 2, span()),
  later: () => look(view.start + span() / 2, span()),
};
for (const [id, action] of Object.entries(buttons)) document.getElementById(id).addEventListener("click", action);
for (const button of document.querySelectorAll("#problems button")) {
  button.addEventListener("click", () => {
    view.problem = Number(button.dataset.problem);
    look(Number(button.dataset.start) - HOUR / 2, HOUR);
    (chart.querySelector(".chosen") ?? chart).scrollIntoView({ block: "center" });
  });
}
for (const choice of [unitChoice, personChoice]) choice.addEventListener("change", filterOrders);
addEventListener("resize", draw);
addEventListener("scroll", () => (tip.hidden = true));
for (const name of ["beforeprint", "afterprint"]) {
  addEventListener(name, () => {
    view.printing = name === "beforeprint";
    draw();
    document.getElementById("sheets").replaceChildren(...(view.printing ? sheets() : []));
  });
}
filterOrders();
