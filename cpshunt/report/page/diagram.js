// The yard at one moment, from the data of diagram/scene.py. A path is a list of [x, y, metres run so far].

const MOST_ZOOM = 30;
const LEAST_TEXT = 10.2; // pixels on the screen; a label that has no room at this size is left out
// Scales from which there is room for names and for notes at that size.
const NAMED_SCHEMATIC = 0.6, NAMED_MAP = 0.95, NOTED = 0.9;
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
const lengthOf = (leg) => leg.units.reduce((sum, [, metres]) => sum + metres, 0);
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
    this.modeButton = button(this.controls, "mode", "Rows", () => this.setMode(!this.asRows));
    this.svg = shape(element, "svg", { class: "cps-yard picture", role: "group", "aria-label": "The yard" });
    this.rows = new TrackRows(this);
    this.asRows = null; // until the diagram has a size to choose by
    this.scale = 1;
    element.append(this.controls);
    this.legend = html(element, "p", { class: "legend" });
    this.caption = html(element, "p", { class: "caption" });
    this.view = { x: 0, y: 0, zoom: 1 };
    this.time = data.opensAt;
    this.listen(this.svg);
    this.update(data);
    this.resized();
    new ResizeObserver(() => requestAnimationFrame(() => this.resized())).observe(element);
  }

  get namedFrom() {
    return this.data.mapped ? NAMED_MAP : NAMED_SCHEMATIC;
  }

  // It opens as a map if the whole of that can be read. Otherwise, or if it shrinks until it cannot, it shows rows.
  resized() {
    if (!this.element.clientWidth) return;
    const wasReadable = this.scale >= this.namedFrom;
    this.frame();
    const tooSmall = this.scale < this.namedFrom;
    if (this.asRows === null || (wasReadable && tooSmall)) this.setMode(tooSmall);
  }

  setMode(asRows) {
    this.asRows = asRows;
    this.element.classList.toggle("as-rows", asRows);
    this.modeButton.textContent = this.modeButton.title = this.modeButton.ariaLabel = asRows ? "Map" : "Rows";
    this.frame();
    if (!asRows && this.scale < this.namedFrom) this.zoom((1.2 * this.namedFrom) / this.scale);
    this.followed = null;
    this.draw();
    if (!this.followed) this.lookAtTheTrains();
  }

  // At the middle one, since the middle of them all may be an empty place.
  lookAtTheTrains() {
    const legs = this.data.legs.filter((leg) => during(leg, this.time));
    const points = (legs.length ? legs : this.data.legs).map((leg) => this.middleOf(leg));
    if (!points.length || this.asRows) return;
    const [x, y] = [0, 1].map((axis) => points.map((point) => point[axis]).sort((one, other) => one - other)[points.length >> 1]);
    const distance = (point) => Math.hypot(point[0] - x, point[1] - y);
    this.centre(points.sort((one, other) => distance(one) - distance(other))[0]);
  }

  follow(unit) {
    this.followed = null;
    super.follow(unit);
  }

  // Somebody who drags the map away from a standing train is left alone until it moves.
  keepUp() {
    const leg = this.data.legs.find((one) => during(one, this.time) && one.pick.units.includes(this.unit));
    if (!leg || (leg === this.followed && !leg.moving)) return;
    this.followed = leg;
    if (this.asRows) this.rows.reveal(leg.pick.track);
    else this.centre(this.middleOf(leg));
  }

  showTrack(name) {
    const part = this.data.parts.find(({ pick }) => pick[pick.kind] === name), path = this.data.paths[part?.path];
    if (this.asRows) this.rows.reveal(name);
    else if (path) this.centre(pointAt(path, path.at(-1)[2] / 2));
  }

  centre(point) {
    [this.view.x, this.view.y] = point;
    this.frame();
  }

  tailOf(leg) {
    const [from, to] = leg.tail;
    return from + (to - from) * (leg.moving ? clamp((this.time - leg.start) / (leg.end - leg.start), 0, 1) : 0);
  }

  middleOf(leg) {
    return pointAt(this.data.paths[leg.path], this.tailOf(leg) + lengthOf(leg) / 2);
  }

  taskOf(leg) {
    return leg.tasks.find((task) => during(task, this.time));
  }

  failedOf(leg) {
    return this.data.failures.filter((one) => during(one, this.time) && leg.pick.units.includes(one.unit)).map((one) => one.unit);
  }

  update(data) {
    const [, , width, height] = data.box;
    this.data = data;
    this.svg.style.setProperty("--shape", width / height);
    this.svg.style.setProperty("--height", `${height}px`);
    this.draw();
    this.frame();
  }

  draw() {
    const { caption, credit, legend } = this.data;
    this.caption.textContent = this.asRows ? `Each track from its A end, at a scale of its own. ${credit}` : caption;
    drawLegend(this.legend, legend.filter(([, style]) => !this.asRows || !/^(track|platform)/.test(style)));
    this.svg.replaceChildren();
    if (this.asRows) this.rows.draw();
    else this.drawMap();
    this.setTime(this.time);
  }

  drawMap() {
    const { data, svg } = this;
    this.rows.clear();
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
    this.widths = new Map();
  }

  stroke(parent, points, style, wider = 0) {
    return shape(parent, "path", { d: outline(points), class: style, "stroke-width": this.data.gauge + wider });
  }

  setTime(time) {
    this.time = time;
    const marks = this.data.marks.filter((mark) => mark.start <= time && time < Math.max(mark.end, mark.start + MARK_LINGERS));
    if (this.asRows) this.rows.setTime(time, marks);
    else this.showOnMap(marks);
    this.keepUp();
  }

  // Only what changes is drawn again.
  showOnMap(marks) {
    const { data, time } = this, before = this.shown, legs = data.legs.filter((leg) => during(leg, time));
    const standing = data.mapped ? legs.filter((leg) => !leg.moving) : [];
    if (standing.length !== this.widths.size || !standing.every((leg) => this.widths.has(leg))) this.widths = widthsOf(data, standing);
    this.shown = new Map();
    const show = (item, state, paint) => {
      const kept = before.has(item) && before.get(item).state === state;
      this.shown.set(item, kept ? before.get(item) : { state, nodes: paint() });
      if (kept) before.delete(item);
    };
    for (const item of data.passing) if (during(item, time)) show(item, "", () => this.drawPassing(item));
    for (const item of data.closures) if (during(item, time)) show(item, "", () => this.drawClosure(item));
    for (const leg of legs) {
      const state = [leg.moving && time, this.taskOf(leg)?.start, this.failedOf(leg), this.widths.get(leg), this.scale];
      show(leg, state.join(), () => this.drawTrain(leg));
    }
    for (const mark of marks.reverse()) show(mark, mark.problem === this.problem, () => this.drawProblem(mark));
    for (const { nodes } of before.values()) for (const node of nodes) node.remove();
  }

  drawPassing(item) {
    const group = this.bind(shape(this.layers.passing, "g"), item), paths = item.paths.map((one) => this.data.paths[one]);
    for (const path of paths) this.stroke(group, path, "passing", item.label ? 0 : -7);
    if (item.label) {
      const [x, y] = pointAt(paths[0], paths[0].at(-1)[2] / 2);
      shape(group, "text", { x, y: y + 3.2, class: "number passer" }, item.label);
    }
    return [group];
  }

  drawClosure(item) {
    const group = this.bind(shape(this.layers.closures, "g"), item), path = this.data.paths[item.path];
    this.stroke(group, path, `closed ${path.length < 3 && path.at(-1)?.[2] < 40 ? "spot" : ""}`, item.facility ? -4 : 3);
    this.stroke(group, path, "barred", item.facility ? -4 : 3);
    return [group];
  }

  drawTrain(leg) {
    const path = this.data.paths[leg.path], [from, to] = leg.tail, task = this.taskOf(leg), failed = this.failedOf(leg);
    const gauge = this.widths.get(leg) ?? this.data.gauge, narrower = gauge - this.data.gauge;
    const length = lengthOf(leg), tail = this.tailOf(leg);
    const group = this.bind(shape(this.layers.trains, "g", { class: `train ${leg.moving ? "moving" : ""}` }), leg);
    const nodes = [group], body = stretchOf(path, tail, tail + length);
    group.setAttribute("aria-label", leg.tip[0]);
    if (task) this.stroke(group, body, "served", narrower + 6).setAttribute("stroke", task.colour);
    this.stroke(group, body, "body", narrower);
    let start = tail;
    for (const [name, metres, style] of leg.units) {
      const { x, y, angle, size } = bearing(path, start + metres / 2, start, start + metres);
      const edge = Math.min(metres / 4, (0.8 * metres) / size), state = failed.includes(name) ? "failed" : "";
      this.stroke(group, stretchOf(path, start + edge, start + metres - edge), `unit ${style} ${state}`, narrower - 1.8);
      const letters = Math.max(LEAST_TEXT / this.scale, Math.min((size - 3) / (0.64 * name.length), gauge - 3));
      const transform = `translate(${x} ${y}) rotate(${Math.abs(angle) > 90 ? angle + 180 : angle})`;
      const fits = 0.6 * letters * name.length <= size + 2 && 0.75 * letters <= gauge;
      if (fits) shape(group, "text", { transform, y: letters * 0.36, class: `number ${state}`, "font-size": letters }, name);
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
    this.setTime(mark?.start ?? this.time);
    if (mark && this.asRows) this.rows.reveal(mark.track);
    else if (mark && this.spot(mark)) this.centre(this.spot(mark));
    return this.time;
  }

  frame() {
    const { view } = this, [left, top, wholeWidth, wholeHeight] = this.data.box;
    const [width, height] = [wholeWidth / view.zoom, wholeHeight / view.zoom];
    view.x = clamp(view.x, left + width / 2, left + wholeWidth - width / 2);
    view.y = clamp(view.y, top + height / 2, top + wholeHeight - height / 2);
    this.svg.setAttribute("viewBox", `${view.x - width / 2} ${view.y - height / 2} ${width} ${height}`);
    this.svg.classList.toggle("zoomed", view.zoom > 1);
    const scale = this.asRows || !this.svg.clientWidth ? this.scale : this.svg.getScreenCTM().a;
    this.svg.style.setProperty("--least", `${LEAST_TEXT / scale}px`);
    this.svg.classList.toggle("unnamed", scale < this.namedFrom);
    this.svg.classList.toggle("unnoted", scale < NOTED);
    if (scale === this.scale) return;
    this.scale = scale;
    // Which labels fit on the trains depends on the scale.
    if (this.svg.firstChild) this.setTime(this.time);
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
