// What the components share. Names only ever enter the page as text nodes and attribute values.

const HOUR = 3600;
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
const during = (item, time) => item.start <= time && time < item.end;

function fill(node, parent, attributes, text) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text) node.textContent = text;
  return parent.appendChild(node);
}
const html = (parent, tag, attributes = {}, text = "") => fill(document.createElement(tag), parent, attributes, text);
const shape = (parent, tag, attributes = {}, text = "") =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), parent, attributes, text);

function button(parent, name, label, action, text = label) {
  const node = html(parent, "button", { type: "button", class: name, title: label, "aria-label": label }, text);
  node.addEventListener("click", action);
  return node;
}

function report(element, name, detail) {
  element.dispatchEvent(new CustomEvent(name, { detail, bubbles: true }));
}

// The day, which is empty in a plan of one day, the hour, the minute and the second on the wall clock.
function wallClock(clock, time) {
  const index = Math.floor(time / HOUR), second = Math.floor(time - index * HOUR);
  const [day, hour] = clock.hours[index - Math.floor(clock.start / HOUR)];
  return [day, hour, ...[Math.floor(second / 60), second % 60].map((number) => String(number).padStart(2, "0"))];
}

function drawLegend(element, keys) {
  element.replaceChildren();
  for (const [text, style, colour] of keys) {
    const entry = html(element, "span"), dot = style.startsWith("dot");
    const sample = shape(entry, "svg", { class: "cps-yard", width: dot ? 12 : 22, height: 14, "aria-hidden": true });
    const d = dot ? "M6 7h0" : style.startsWith("outline") ? "M1 2h20v10H1z" : "M0 7h22";
    shape(sample, "path", { d, class: style, ...(colour && { stroke: colour }) });
    entry.append(text);
  }
}

function drawMark(parent, mark, x, y, classes) {
  const group = shape(parent, "g", { class: `mark ${mark.kind} ${classes}` });
  shape(group, "circle", { cx: x, cy: y, r: mark.problem > 99 ? 11 : 9 });
  shape(group, "text", { x, y: y + 3.5 }, mark.problem);
  return group;
}

// A picture that has tooltips, and that can be dragged, pinched and clicked.
// A subclass has pan(dx, dy), zoom(factor, x, y), both in the window's pixels, and draw().
class View {
  constructor(element, name) {
    element.classList.add("cps", name);
    this.element = element;
    this.controls = html(element, "div", { class: "controls" });
    this.items = new WeakMap();
    this.unit = this.problem = this.time = null;
    button(this.controls, "zoom-in", "Zoom in", () => this.zoom(2), "+");
    button(this.controls, "zoom-out", "Zoom out", () => this.zoom(0.5), "−");
  }

  follow(unit) {
    this.unit = unit || null;
    this.draw();
  }

  // Makes a node stand for an item, which may have the lines of a `tip` and the `pick` that a click reports.
  bind(node, item) {
    this.items.set(node, item);
    const { kind, units, [kind]: name } = item.pick ?? {};
    if (units) {
      node.dataset.units = units.join(" ");
      node.classList.toggle("muted", this.unit !== null && !units.includes(this.unit));
    } else if (name && node.tagName === "text") {
      node.dataset[kind] = name;
    }
    if (item.pick) node.classList.add("pickable");
    return node;
  }

  itemAt(node) {
    return node ? this.items.get(node) ?? this.itemAt(node.parentNode) : undefined;
  }

  pick(item) {
    return item?.pick ?? { kind: "nothing" };
  }

  showTip(event) {
    const tip = this.tip, lines = this.itemAt(event.target)?.tip;
    tip.hidden = !lines;
    if (!lines) return;
    tip.replaceChildren();
    for (const line of lines) html(tip, "div", {}, line);
    tip.style.left = tip.style.top = "0";
    const fit = (at, size, room) => `${Math.max(0, at + 14 + size > room ? at - 14 - size : at + 14)}px`;
    Object.assign(tip.style, {
      left: fit(event.clientX, tip.offsetWidth, innerWidth),
      top: fit(event.clientY, tip.offsetHeight, innerHeight),
    });
  }

  listen(svg) {
    this.tip = html(this.element, "div", { class: "tip", role: "tooltip", hidden: "" });
    const pointers = new Map();
    let press = null;
    svg.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      pointers.set(event.pointerId, event);
      press = pointers.size === 1 ? { item: this.itemAt(event.target) } : null;
      this.showTip(event);
      svg.setPointerCapture(event.pointerId);
    });
    svg.addEventListener("pointermove", (event) => {
      const last = pointers.get(event.pointerId);
      if (!last) return this.showTip(event);
      const apart = (one, other) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);
      if (press && apart(event, last) < 6) return;
      press = null;
      this.tip.hidden = true;
      pointers.set(event.pointerId, event);
      const other = [...pointers.values()].find((pointer) => pointer !== event);
      if (other) this.zoom((apart(event, other) + 1) / (apart(last, other) + 1), other.clientX, other.clientY);
      else this.pan(event.clientX - last.clientX, event.clientY - last.clientY);
    });
    // On the click rather than on release, so that a tap does not also press whatever a listener opens under it.
    svg.addEventListener("click", (event) => {
      if (press) report(this.element, "cpshunt-pick", this.pick(press.item, event));
      press = null;
    });
    for (const name of ["pointerup", "pointercancel"]) {
      svg.addEventListener(name, (event) => pointers.delete(event.pointerId));
    }
    svg.addEventListener("pointerleave", (event) => (this.tip.hidden ||= event.pointerType === "mouse"));
    svg.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.tip.hidden = true;
      this.zoom(Math.exp(-clamp(event.deltaY, -50, 50) / 150), event.clientX, event.clientY);
    }, { passive: false });
    addEventListener("scroll", () => (this.tip.hidden = true), true);
    addEventListener("pointerdown", (event) => (this.tip.hidden ||= !svg.contains(event.target)), true);
  }
}
