// A time slider with a play button. It takes the diagram's data, and reports each time that the user goes to.

const SPEEDS = [["moves", "60×, skip waits"], [10, "10×"], [60, "60×"], [300, "300×"], [1200, "1200×"]];
const MOVING_SPEED = 60, WAITING_SPEED = 2400;

class Player {
  constructor(element, data) {
    element.classList.add("cps", "cps-player");
    this.element = element;
    const controls = html(element, "div", { class: "controls" });
    this.playButton = button(controls, "play", "Play", () => this.play(!this.playing));
    button(controls, "previous", "Previous move", () => this.step(-1), "‹");
    button(controls, "next", "Next move", () => this.step(1), "›");
    this.clock = html(controls, "span", { class: "clock" });
    const rail = html(controls, "div", { class: "rail" });
    this.ticks = shape(rail, "svg", { preserveAspectRatio: "none", "aria-hidden": true });
    this.slider = html(rail, "input", { type: "range", "aria-label": "Time" });
    this.slider.addEventListener("input", () => this.go(Number(this.slider.value)));
    this.slider.addEventListener("keydown", (event) => {
      const minutes = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!minutes) return;
      event.preventDefault();
      this.go(this.time + 60 * minutes);
    });
    this.speed = html(controls, "select", { "aria-label": "Speed" });
    for (const [value, text] of SPEEDS) html(this.speed, "option", { value }, text);
    this.doing = html(element, "p", { class: "doing" });
    this.playing = null;
    this.time = data.opensAt;
    this.update(data);
  }

  update(data) {
    const { start, end } = data.clock;
    this.data = data;
    this.moves = data.legs.filter((leg) => leg.moving);
    Object.assign(this.slider, { min: start, max: end });
    this.ticks.replaceChildren();
    this.ticks.setAttribute("viewBox", `0 0 ${end - start} 2`);
    for (const move of this.moves) shape(this.ticks, "path", { d: `M${move.start - start} 1v1` });
    for (const mark of data.marks) shape(this.ticks, "path", { d: `M${mark.start - start} 0v2`, class: mark.kind });
    this.setTime(this.time);
  }

  setTime(time) {
    const { clock } = this.data;
    this.time = clamp(time, clock.start, clock.end);
    const [day, ...figures] = wallClock(clock, this.time);
    this.slider.value = this.time;
    this.clock.textContent = `${day} ${figures.join(":")}`.trim();
    this.slider.setAttribute("aria-valuetext", this.clock.textContent);
    this.doing.textContent = this.moves.filter((move) => during(move, this.time)).map((move) => move.tip[0]).join(" · ");
  }

  go(time) {
    this.setTime(time);
    report(this.element, "cpshunt-time", { time: this.time });
  }

  step(way) {
    const starts = this.moves.map((move) => move.start), { start, end } = this.data.clock;
    const next = starts.find((time) => time > this.time), previous = starts.findLast((time) => time < this.time);
    this.go(way > 0 ? next ?? end : previous ?? start);
  }

  // Plays so many seconds of the viewer's time.
  advance(seconds) {
    if (this.speed.value !== "moves") return this.go(this.time + seconds * this.speed.value);
    const next = this.moves.find((move) => move.end > this.time)?.start ?? Infinity;
    this.go(clamp(next, this.time + seconds * MOVING_SPEED, this.time + seconds * WAITING_SPEED));
  }

  play(on) {
    cancelAnimationFrame(this.playing);
    this.playing = null;
    this.playButton.textContent = this.playButton.title = this.playButton.ariaLabel = on ? "Pause" : "Play";
    if (!on) return;
    if (this.time >= this.data.clock.end) this.go(this.data.clock.start);
    let last = null;
    const frame = (now) => {
      this.playing = requestAnimationFrame(frame);
      // A page that was hidden carries on where it was.
      this.advance(Math.min(0.25, (now - (last ?? now)) / 1000));
      last = now;
      if (this.time >= this.data.clock.end) this.play(false);
    };
    this.playing = requestAnimationFrame(frame);
  }
}
