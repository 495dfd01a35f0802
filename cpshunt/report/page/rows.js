// The yard at one moment as a row for each track. The browser lays it out, so its text keeps its size and no train
// can cover another.
/* global html, during, report */
/* exported TrackRows */

class TrackRows {
  // The diagram has the data, and knows what each node stands for.
  constructor(diagram) {
    this.diagram = diagram;
    this.element = html(diagram.element, "div", { class: "track-rows", role: "group", "aria-label": "The yard" });
    this.element.addEventListener("pointermove", (event) => diagram.showTip(event));
    this.element.addEventListener("pointerleave", () => (diagram.tip.hidden = true));
    this.element.addEventListener("click", (event) => {
      report(diagram.element, "cpshunt-pick", diagram.pick(diagram.itemAt(event.target)));
    });
  }

  clear() {
    this.element.replaceChildren();
  }

  draw() {
    const { diagram } = this, scrolled = this.element.scrollTop;
    const tracks = diagram.data.parts.filter((part) => part.pick.kind === "track");
    this.clear();
    this.switches = html(this.element, "p", { class: "closed-switches" });
    const used = html(this.element, "div", { class: "used" });
    this.rows = new Map(tracks.filter((part) => part.used).map((part) => [part.pick.track, this.drawRow(used, part)]));
    const spare = tracks.filter((part) => !part.used);
    const line = html(this.element, "p", { class: "spare" }, spare.length ? "Not used:" : "");
    for (const part of spare) diagram.bind(html(line, "span", { "data-track": part.pick.track }, part.pick.track), part);
    this.element.scrollTop = scrolled;
  }

  drawRow(parent, part) {
    const row = this.diagram.bind(html(parent, "div", { class: "row" }), part);
    html(row, "b", { "data-track": part.pick.track }, part.pick.track);
    const lane = html(row, "div", { class: "lane" });
    html(row, "small", {}, `${Math.round(part.metres)} m`);
    return { row, lane, part, shows: [] };
  }

  // `marks` are the problems of that time. A row is drawn again only when what it shows has changed.
  setTime(time, marks) {
    const { data } = this.diagram, current = (items) => items.filter((item) => during(item, time));
    const [legs, closures, passing] = [data.legs, data.closures, data.passing].map(current);
    for (const [track, row] of this.rows) {
      const here = {
        legs: legs.filter((leg) => leg.pick.track === track).sort((one, other) => one.at - other.at),
        closures: closures.filter((item) => item.pick.track === track),
        passing: passing.filter((item) => item.label && item.track === track),
        marks: marks.filter((mark) => mark.track === track),
      };
      const states = here.legs.flatMap((leg) => [this.diagram.taskOf(leg), this.diagram.failedOf(leg).join()]);
      const shows = [...Object.values(here).flat(), ...states];
      if (shows.length === row.shows.length && shows.every((item, at) => item === row.shows[at])) continue;
      row.shows = shows;
      this.drawLane(row, here);
    }
    const switches = closures.filter((item) => item.pick.kind === "junction").map((item) => item.pick.junction);
    this.switches.textContent = switches.length ? `Closed: ${switches.join(", ")}` : "";
  }

  drawLane({ lane, part }, { legs, closures, passing, marks }) {
    const { diagram } = this, gap = (metres) => (html(lane, "i").style.flexGrow = Math.max(0, metres));
    lane.replaceChildren();
    lane.classList.toggle("shut", closures.length > 0);
    let reached = 0;
    for (const leg of legs) {
      gap(leg.at - reached);
      reached = leg.at + this.drawTrain(lane, leg);
    }
    for (const item of passing) diagram.bind(html(lane, "span", { class: "passer" }, item.label), item);
    gap(part.metres - reached);
    for (const item of closures.slice(0, 1)) diagram.bind(html(lane, "span", { class: "flag conflict" }, "closed"), item);
    for (const mark of marks) diagram.bind(html(lane, "span", { class: `flag ${mark.kind}` }, String(mark.problem)), mark);
  }

  // Returns its length. A moving train is on the track that it is going to.
  drawTrain(lane, leg) {
    const { diagram } = this, task = diagram.taskOf(leg), failed = diagram.failedOf(leg);
    const train = diagram.bind(html(lane, "span", { class: `stock ${leg.moving ? "coming" : ""}`, "aria-label": leg.tip[0] }), leg);
    if (task) train.style.setProperty("--task", task.colour);
    let length = 0;
    for (const name of leg.pick.units) {
      const [, metres, style] = leg.units.find(([unit]) => unit === name);
      const unit = html(train, "span", { class: `${style} ${failed.includes(name) ? "failed" : ""}` }, name);
      unit.style.flexGrow = metres;
      length += metres;
    }
    train.style.flexGrow = length;
    return length;
  }

  // Scrolls the rows alone, and not the page.
  reveal(track) {
    const node = [...this.element.querySelectorAll("[data-track]")].find((one) => one.dataset.track === track);
    if (!node) return;
    const [box, frame] = [node, this.element].map((one) => one.getBoundingClientRect());
    if (box.top < frame.top || box.bottom > frame.bottom) this.element.scrollTop += box.top - frame.top - frame.height / 2;
  }
}
