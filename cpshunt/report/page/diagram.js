// The yard at one moment, from the data of diagram/scene.py. A path is a list of [x, y, metres run so far].

const MOST_ZOOM = 30, READABLE = 0.6;
const MARK_LINGERS = 120; // seconds; many problems take no time at all

// Beyond its ends a path runs straight on, which shows the overhang of a train that does not fit.
function pointAt(path, metres) {
  if (path.length < 2) return path[0];
  const found = path.findIndex((point, index) => index > 0 && point[2] >= metres);
  const index = found < 0 ? path.length - 1 : found;
  const [[x1, y1, near], [x2, y2, far]] = [path[index - 1], path[index]];
  const share = far > near ? (metres - near) / (far - near) : 0;
  return [x1 + (x2 - x1) * share, y1 + (y2 - y1) * share];
}

const stretchOf = (path, from, to) =>
  [pointAt(path, from), ...path.filter((point) => from < point[2] && point[2] < to), pointAt(path, to)];
const outline = (points) => (points.length ? `M${points.map(([x, y]) => `${x} ${y}`).join("L")}h0` : "");

// Where something is, and the angle of the line from one place on a path to another.
function bearing(path, at, from, to) {
  const [x, y] = pointAt(path, at), [x1, y1] = pointAt(path, from), [x2, y2] = pointAt(path, to);
  return { x, y, angle: (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI, size: Math.hypot(x2 - x1, y2 - y1) };
}

class Diagram extends View {
  constructor(element, data) {
    super(element, "cps-diagram");
    button(this.controls, "zoom-all", "Whole yard", () => this.zoom(0));
    this.svg = shape(element, "svg", { class: "cps-yard picture", role: "group", "aria-label": "The yard" });
    element.append(this.controls);
    this.legend = html(element, "p", { class: "legend" });
    this.caption = html(element, "p", { class: "caption" });
    this.view = { x: 0, y: 0, zoom: 1 };
    this.time = data.opensAt;
    this.listen(this.svg);
    this.update(data);
    // On a phone the whole of a long yard is too small to read.
    const scale = this.svg.clientWidth / data.box[2];
    if (scale > 0 && scale < READABLE * 0.7) this.zoom(READABLE / scale);
  }

  update(data) {
    const [, , width, height] = data.box;
    this.data = data;
    this.svg.style.setProperty("--shape", width / height);
    this.svg.style.setProperty("--height", `${height}px`);
    this.caption.textContent = data.caption;
    drawLegend(this.legend, data.legend);
    this.frame();
    this.draw();
  }

  draw() {
    const { data, svg } = this;
    svg.replaceChildren();
    const layers = ["lines", "parts", "passing", "routes", "closures", "trains", "labels", "marks"];
    this.layers = Object.fromEntries(layers.map((name) => [name, shape(svg, "g", { class: name })]));
    const parts = new Map(data.parts.map((part) => [part.pick[part.pick.kind], part]));
    for (const part of data.parts) this.bind(this.stroke(this.layers.parts, data.paths[part.path], "", 2), part);
    for (const layer of ["lines", "labels"]) {
      for (const [tag, attributes, text] of data[layer]) {
        const node = shape(this.layers[layer], tag, attributes, text);
        const part = parts.get(attributes["data-track"] ?? attributes["data-junction"]);
        if (part) this.bind(node, part);
      }
    }
    this.shown = new Map();
    this.setTime(this.time);
  }

  stroke(parent, points, style, wider = 0) {
    return shape(parent, "path", { d: outline(points), class: style, "stroke-width": this.data.gauge + wider });
  }

  // Only what changes is drawn again.
  setTime(time) {
    this.time = time;
    const { data } = this, before = this.shown;
    this.shown = new Map();
    const show = (item, state, paint) => {
      const kept = before.has(item) && before.get(item).state === state;
      this.shown.set(item, kept ? before.get(item) : { state, nodes: paint() });
      if (kept) before.delete(item);
    };
    for (const item of data.passing) if (during(item, time)) show(item, "", () => this.drawPassing(item));
    for (const item of data.closures) if (during(item, time)) show(item, "", () => this.drawClosure(item));
    for (const leg of data.legs) {
      if (!during(leg, time)) continue;
      const task = leg.tasks.find((one) => during(one, time));
      show(leg, leg.moving ? time : task, () => this.drawTrain(leg, task));
    }
    const current = data.marks.filter((mark) => mark.start <= time && time < Math.max(mark.end, mark.start + MARK_LINGERS));
    for (const mark of current.reverse()) show(mark, mark.problem === this.problem, () => this.drawProblem(mark));
    for (const { nodes } of before.values()) for (const node of nodes) node.remove();
  }

  drawPassing(item) {
    const group = this.bind(shape(this.layers.passing, "g"), item), paths = item.paths.map((one) => this.data.paths[one]);
    for (const path of paths) this.stroke(group, path, "passing", item.label ? 0 : -7);
    if (item.label) {
      const [x, y] = pointAt(paths[0], paths[0].at(-1)[2] / 2);
      shape(group, "text", { x, y: y + 3.2, class: "number", "font-size": 9 }, item.label);
    }
    return [group];
  }

  drawClosure(item) {
    const group = this.bind(shape(this.layers.closures, "g"), item), path = this.data.paths[item.path];
    this.stroke(group, path, `closed ${path.length < 3 && path.at(-1)?.[2] < 40 ? "spot" : ""}`, item.facility ? -4 : 3);
    this.stroke(group, path, "barred", item.facility ? -4 : 3);
    return [group];
  }

  drawTrain(leg, task) {
    const path = this.data.paths[leg.path], [from, to] = leg.tail, gauge = this.data.gauge;
    const share = leg.moving ? (this.time - leg.start) / (leg.end - leg.start) : 0;
    const length = leg.units.reduce((sum, [, metres]) => sum + metres, 0), tail = from + (to - from) * share;
    const group = this.bind(shape(this.layers.trains, "g", { class: `train ${leg.moving ? "moving" : ""}` }), leg);
    const nodes = [group], body = stretchOf(path, tail, tail + length);
    group.setAttribute("aria-label", leg.tip[0]);
    if (task) this.stroke(group, body, "served", 6).setAttribute("stroke", task.colour);
    this.stroke(group, body, "body");
    let start = tail;
    for (const [name, metres, style] of leg.units) {
      const { x, y, angle, size } = bearing(path, start + metres / 2, start, start + metres);
      const edge = Math.min(metres / 4, (0.8 * metres) / size);
      this.stroke(group, stretchOf(path, start + edge, start + metres - edge), `unit ${style}`, -1.8);
      const letters = clamp((size - 3) / (0.64 * name.length), 2, gauge - 3);
      const transform = `translate(${x} ${y}) rotate(${Math.abs(angle) > 90 ? angle + 180 : angle})`;
      shape(group, "text", { transform, y: letters * 0.36, class: "number", "font-size": letters }, name);
      start += metres;
    }
    if (leg.moving) {
      const [nose, back] = to >= from ? [tail + length, -1] : [tail, 1];
      const { x, y, angle } = bearing(path, nose, nose + back, nose), transform = `translate(${x} ${y}) rotate(${angle})`;
      shape(group, "path", { d: `M0 ${-gauge / 2}l${gauge * 0.6} ${gauge / 2}L0 ${gauge / 2}z`, transform, class: "nose" });
      const ahead = stretchOf(path, Math.min(tail, to), Math.max(tail, to) + length);
      nodes.push(this.bind(this.stroke(this.layers.routes, ahead, "route", -6), leg));
    }
    return nodes;
  }

  spot(mark) {
    return mark.point ?? (mark.path === undefined ? null : pointAt(this.data.paths[mark.path], mark.along));
  }

  // A problem with no place in the yard, such as a cancelled train, is only on the slider.
  drawProblem(mark) {
    if (!this.spot(mark)) return [];
    const [x, y] = this.spot(mark), chosen = mark.problem === this.problem ? "chosen" : "";
    const group = drawMark(this.layers.marks, mark, x, y - 22, chosen);
    group.prepend(shape(group, "path", { d: `M${x} ${y - 4}l-6 -12h12z` }));
    return [this.bind(group, mark)];
  }

  // Goes to the problem's time and place, and returns that time.
  showProblem(number) {
    const mark = this.data.marks.find((one) => one.problem === number);
    this.problem = number;
    if (mark && this.spot(mark)) [this.view.x, this.view.y] = this.spot(mark);
    this.frame();
    this.setTime(mark?.start ?? this.time);
    return this.time;
  }

  frame() {
    const { view } = this, [left, top, wholeWidth, wholeHeight] = this.data.box;
    const [width, height] = [wholeWidth / view.zoom, wholeHeight / view.zoom];
    view.x = clamp(view.x, left + width / 2, left + wholeWidth - width / 2);
    view.y = clamp(view.y, top + height / 2, top + wholeHeight - height / 2);
    this.svg.setAttribute("viewBox", `${view.x - width / 2} ${view.y - height / 2} ${width} ${height}`);
    this.svg.classList.toggle("zoomed", view.zoom > 1);
  }

  pan(dx, dy) {
    const scale = this.svg.getScreenCTM().a;
    this.view.x -= dx / scale;
    this.view.y -= dy / scale;
    this.frame();
  }

  zoom(factor, x, y) {
    const { view } = this, zoom = clamp(view.zoom * factor, 1, MOST_ZOOM), kept = view.zoom / zoom;
    const fixed = x === undefined ? view : new DOMPoint(x, y).matrixTransform(this.svg.getScreenCTM().inverse());
    this.view = { x: fixed.x + (view.x - fixed.x) * kept, y: fixed.y + (view.y - fixed.y) * kept, zoom };
    this.frame();
  }
}
