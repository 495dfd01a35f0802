// Tracks and people over time, from the data of chart.py.

const LANE = 20, PAD = 4, MARKS = 16, LETTER = 7.2, SMALL_LETTER = 6.5, CLOSEST = 300, NARROW = 560;
const PAPER = { width: 1300, height: 680 };
const STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080].map((minutes) => minutes * 60);
const shortened = (text, letters) => (text.length <= letters ? text : letters > 3 ? `${text.slice(0, letters - 1)}…` : "");

class Chart extends View {
  constructor(element, data) {
    super(element, "cps-chart");
    button(this.controls, "earlier", "Earlier", () => this.look(this.start - this.span / 2, this.span), "←");
    button(this.controls, "later", "Later", () => this.look(this.start + this.span / 2, this.span), "→");
    button(this.controls, "zoom-all", "Whole plan", () => this.look(0, Infinity));
    this.axis = shape(element, "svg", { class: "axis", "aria-hidden": true });
    this.svg = shape(element, "svg", { class: "picture", role: "group", "aria-label": "Tracks and people over time" });
    this.sheets = html(element, "div", { class: "sheets" });
    this.legend = html(element, "p", { class: "legend" });
    this.now = null;
    this.start = 0;
    this.span = Infinity;
    this.listen(this.svg);
    this.update(data);
    this.axis.addEventListener("click", (event) => report(element, "cpshunt-time", { time: this.timeAt(event.clientX) }));
    // The new height would be a second change of size in the same frame, so drawing waits for the next.
    new ResizeObserver(() => this.measure() !== this.width && requestAnimationFrame(() => this.draw())).observe(element);
    for (const name of ["beforeprint", "afterprint"]) addEventListener(name, () => this.print(name === "beforeprint"));
  }

  update(data) {
    this.clock = data.clock;
    this.height = 0;
    this.rows = data.rows.map((row) => {
      const lanes = (row.stays ?? row.jobs).reduce((most, bar) => Math.max(most, bar.lane + 1), 1);
      const top = this.height, firstLane = top + PAD + (row.marks?.length ? MARKS : 0);
      this.height = firstLane + lanes * LANE + PAD;
      return { ...row, top, firstLane, lanes, height: this.height - top };
    });
    drawLegend(this.legend, data.legend);
    this.look(this.start, this.span);
  }

  look(start, seconds) {
    this.span = Math.min(Math.max(seconds, CLOSEST), this.clock.end - this.clock.start);
    this.start = clamp(start, this.clock.start, this.clock.end - this.span);
    this.draw();
  }

  showProblem(number) {
    const starts = this.rows.flatMap((row) => row.marks ?? []).filter((mark) => mark.problem === number).map((mark) => mark.start);
    this.problem = number;
    if (starts.length) this.look(Math.min(...starts) - HOUR / 2, HOUR);
    else this.draw();
  }

  setTime(time) {
    this.time = time;
    for (const cursor of this.cursors) {
      cursor.setAttribute("visibility", time !== null && this.inView({ start: time }) ? "visible" : "hidden");
      cursor.setAttribute("transform", `translate(${this.x(time ?? 0)})`);
    }
  }

  // The present moment, for a page that has a clock. Otherwise the line marks the plan's last repair.
  setNow(time) {
    const first = this.now === null && time !== null;
    this.now = time;
    if (first) return this.draw();
    const shown = time ?? this.clock.now;
    this.nowLine.setAttribute("visibility", shown !== null && this.inView({ start: shown }) ? "visible" : "hidden");
    this.nowLine.setAttribute("transform", `translate(${this.x(shown ?? 0)})`);
    this.nowLine.lastChild.textContent = time === null ? "last repair" : "now";
  }

  pan(dx) {
    this.look(this.start - (dx / this.plotWidth) * this.span, this.span);
  }

  zoom(factor, x) {
    const cursor = this.time !== null && this.inView({ start: this.time }) ? this.time : this.start + this.span / 2;
    const fixed = x === undefined ? cursor : this.timeAt(x), span = Math.max(CLOSEST, this.span / factor);
    this.look(fixed - ((fixed - this.start) * span) / this.span, span);
  }

  pick(item, event) {
    const y = event.clientY - this.svg.getBoundingClientRect().top;
    const row = this.rows.find((one) => y < one.top + one.height);
    return { ...super.pick(item?.pick ? item : row), time: this.timeAt(event.clientX) };
  }

  measure() {
    return this.printing ? PAPER.width : Math.max(260, this.element.clientWidth);
  }

  x(time) {
    return this.left + clamp((time - this.start) / this.span, 0, 1) * this.plotWidth;
  }

  timeAt(x) {
    const share = (x - this.svg.getBoundingClientRect().left - this.left) / this.plotWidth;
    return Math.round(this.start + clamp(share, 0, 1) * this.span);
  }

  inView(item) {
    return item.start <= this.start + this.span && (item.end ?? item.start) >= this.start;
  }

  box({ start, end }, y, height) {
    return { x: this.x(start), y, width: Math.max(2, this.x(end) - this.x(start)), height, rx: 2 };
  }

  *ticks() {
    const step = STEPS.find((seconds) => (seconds / this.span) * this.plotWidth >= 60) ?? STEPS.at(-1);
    const probe = Math.min(step, HOUR);
    let free = -Infinity;
    for (let time = Math.ceil(this.start / probe) * probe; time <= this.start + this.span; time += probe) {
      const [day, hour, minute] = wallClock(this.clock, time), ofDay = hour * HOUR + minute * 60;
      if (ofDay % step !== 0 || time < free) continue;
      yield { time, day: ofDay === 0 || free < 0 ? day : "", label: `${hour}:${minute}` };
      free = time + step * 0.6;
    }
  }

  drawBar(item, row, classes) {
    const group = shape(this.svg, "g", { class: `${classes} ${item.style}`, "aria-label": item.tip.join(", ") });
    const bar = this.box(item, row.firstLane + item.lane * LANE + 1, LANE - 2);
    if (item.colour) group.style.setProperty("--paint", item.colour);
    shape(group, "rect", { ...bar, class: "bar" });
    for (const task of (item.tasks ?? []).filter(this.inView, this)) {
      shape(group, "rect", { ...this.box(task, bar.y + LANE - 7, 5), class: "task", fill: task.colour });
    }
    for (const { start } of (item.pushUps ?? []).filter(this.inView, this)) {
      shape(group, "path", { d: `M${this.x(start)} ${bar.y + LANE - 4}h0`, class: "dot push-up" });
    }
    return { group: this.bind(group, item), bar };
  }

  // The units in the middle, and the trains that bring and take them at the ends, as far as there is room.
  // Returns whether it has given the train's number.
  labelBar(item, group, bar) {
    const [brought, taken] = item.numbers ?? ["", ""], y = bar.y + 12;
    const [before, after] = [brought && `${brought} ›`, taken && `› ${taken}`];
    const [first, last] = [before, after].map((text) => text.length * SMALL_LETTER + 6);
    const spare = bar.width - item.label.length * LETTER - first - last;
    if (spare < 0) {
      shape(group, "text", { x: bar.x + 3, y }, shortened(item.label, Math.floor((bar.width - 4) / LETTER)));
      return false;
    }
    shape(group, "text", { x: bar.x + 3, y, class: "train-number" }, before);
    shape(group, "text", { x: bar.x + first, y }, item.label);
    shape(group, "text", { x: bar.x + bar.width - 3, y, class: "train-number", "text-anchor": "end" }, after);
    return true;
  }

  // A stay at a gate or platform is often too short to hold its train's number, which then goes beside it.
  drawStays(row) {
    const drawn = row.stays.filter(this.inView, this).map((item) => ({ item, ...this.drawBar(item, row, "stay") }));
    const taken = drawn.map(({ bar }) => bar);
    for (const { item, group, bar } of drawn) {
      if (this.labelBar(item, group, bar) || !item.train) continue;
      const width = item.train.length * SMALL_LETTER;
      const isFree = (x) => x >= this.left && x + width <= this.width
        && !taken.some((other) => other.y === bar.y && other.x < x + width && x < other.x + other.width);
      const x = [bar.x + bar.width + 2, bar.x - width - 2].find(isFree);
      if (x === undefined) continue;
      shape(group, "text", { x, y: bar.y + 12, class: "train-number beside" }, item.train);
      taken.push({ x, y: bar.y, width });
    }
  }

  drawRow(row) {
    const { svg } = this, y = row.firstLane + 14;
    this.bind(shape(svg, "text", { x: 4, y, class: "name" }, shortened(row.name, this.letters)), row);
    if (this.width >= NARROW) shape(svg, "text", { x: this.left - 18, y, class: "faint", "text-anchor": "end" }, row.note);
    const lastLane = (row.stays ?? []).reduce((most, bar) => Math.max(most, bar.style === "before" ? 0 : bar.lane), 0);
    for (const [end, lane] of lastLane ? [["A", 0], ["B", lastLane]] : []) {
      shape(svg, "text", { x: this.left - 11, y: y + lane * LANE, class: "faint end" }, end);
    }
    const spans = [
      [row.closed, "closed", row.top, row.height],
      [row.offDuty, "off-duty", row.top + 1, row.height - 2],
      [row.passing, "passing", row.firstLane + LANE - 5, 6],
      [row.walks, "walk", row.firstLane + 9, 2],
    ];
    for (const [items = [], style, top, height] of spans) {
      for (const item of items.filter(this.inView, this)) {
        this.bind(shape(svg, "rect", { ...this.box(item, top, height), class: style }), item);
      }
    }
    if (row.stays) this.drawStays(row);
    for (const job of (row.jobs ?? []).filter(this.inView, this)) {
      const { group, bar } = this.drawBar(job, row, "job");
      this.labelBar(job, group, bar);
    }
    // Later problems go underneath, so that the most urgent one can always be read.
    const rank = (mark) => (mark.problem === this.problem ? 0 : mark.problem);
    const marks = (row.marks ?? []).filter(({ start }) => this.inView({ start }));
    for (const mark of marks.sort((one, other) => rank(other) - rank(one))) {
      this.bind(drawMark(svg, mark, this.x(mark.start), row.top + 11, rank(mark) ? "" : "chosen"), mark);
    }
  }

  draw() {
    const { svg, axis, clock } = this, width = (this.width = this.measure());
    const height = this.height + ((this.now ?? clock.now) === null ? 0 : MARKS); // room for the word on that line
    this.letters = Math.min(width < NARROW ? 8 : 18, Math.max(3, ...this.rows.map((row) => row.name.length)));
    this.left = this.letters * 8 + (width < NARROW ? 20 : 72);
    this.plotWidth = width - this.left - 12;
    const axisHeight = clock.hours[0][0] ? 38 : 24;
    for (const [picture, tall] of [[axis, axisHeight], [svg, height]]) {
      picture.replaceChildren();
      picture.setAttribute("viewBox", `0 0 ${width} ${Math.max(1, tall)}`);
    }
    this.rows.forEach((row, index) => {
      if (index % 2 === 0) shape(svg, "rect", { y: row.top, width, height: row.height, class: "band" });
      if (row.jobs && this.rows[index - 1]?.stays) shape(svg, "path", { d: `M0 ${row.top}h${width}`, class: "divide" });
    });
    for (const { time, day, label } of this.ticks()) {
      const place = { x: Math.min(this.x(time), width - 20), class: "faint", "text-anchor": "middle" };
      shape(svg, "path", { d: `M${this.x(time)} 0v${height}`, class: "grid" });
      shape(axis, "text", { ...place, y: axisHeight - 9 }, label);
      if (day) shape(axis, "text", { ...place, y: 14 }, day);
    }
    for (const row of this.rows) this.drawRow(row);
    this.nowLine = shape(svg, "g", { class: "present" });
    shape(this.nowLine, "path", { d: `M0 0v${height}`, class: "now" });
    shape(this.nowLine, "text", { x: 4, y: height - 3 });
    this.setNow(this.now);
    this.cursors = [
      shape(svg, "path", { d: `M0 0v${height}`, class: "cursor" }),
      shape(axis, "path", { d: `M0 ${axisHeight}l-4 -6h8z`, class: "cursor" }),
    ];
    this.setTime(this.time);
  }

  // On paper the chart is cut between rows into sheets, each with its own time axis.
  print(printing) {
    this.printing = printing;
    this.draw();
    this.sheets.replaceChildren();
    let top = 0;
    for (const [index, row] of printing ? this.rows.entries() : []) {
      const bottom = row.top + row.height, next = this.rows[index + 1];
      if (next && bottom + next.height - top <= PAPER.height) continue;
      const copies = [this.axis.cloneNode(true), this.svg.cloneNode(true)];
      copies[1].setAttribute("viewBox", `0 ${top} ${this.width} ${bottom - top}`);
      html(this.sheets, "div").append(...copies);
      top = bottom;
    }
  }
}
