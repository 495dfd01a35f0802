// One order on a phone: what to do, what has changed, and the buttons that report on it.
import { button, h } from "./dom.js";

const MINUTES_LATE = [5, 10, 20, 40];

export const toTheMinute = (when) => when.replace(/(\d\d:\d\d):\d\d/g, "$1");

/** What the order used to say, where that differs. */
function formerly({ was, when, headline, facts }) {
  const now = new Map(facts), times = toTheMinute(was.when) === toTheMinute(when) ? was.when : toTheMinute(was.when);
  const changed = was.facts.filter(([label, words]) => now.get(label) !== words).map(([, words]) => words);
  return h("p.was", {}, "was ", [was.when !== when && times, was.headline !== headline && was.headline, ...changed].filter(Boolean).join(" · ") || times);
}

/** The first question, or the one that `asking` has led to. */
function choices({ order, status, asking }, on) {
  const say = (selector, label, report) => button(selector, label, (event) => on.report(event, order, report));
  const ask = (selector, label, question) => button(selector, label, (event) => on.ask(event, order, question));
  const back = ask(".back", "Back", null), isTask = order.kind === "service", isDriven = order.kind === "move" || order.kind === "push-up";
  switch (asking) {
    case "late":
      return [MINUTES_LATE.map((minutes) => say(".by", `${minutes} min`, { status: "late", by: `${minutes}m` })), back];
    case "impossible": {
      const because = (obstacle, label) => say(`.wide.${obstacle}`, label, { status: "impossible", obstacle });
      return [
        because("train", isDriven ? "The train cannot move" : `The ${isTask ? "unit" : "train"} is unfit to run`),
        because("track", isTask ? "The equipment is out of use" : `Track ${order.track} cannot be used`),
        because("person", "I cannot do it"),
        back,
      ];
    }
    case "done":
      return [say(".just-now", "Just now", { status: "done" }), say(".on-time", "As planned", { status: "done", at: order.end }), back];
  }
  const begun = order.progress === "begun", done = `.finish${begun ? ".primary.wide" : ""}`;
  return [
    !begun && say(".begin.primary", "Begun", { status: "begun" }),
    status === "overdue" ? ask(done, "Done…", "done") : say(done, "Done", { status: "done" }),
    ask(".late", "Late…", "late"),
    ask(".impossible", "Impossible…", "impossible"),
  ];
}

/** `open` shows the buttons. Any other order that can be reported on opens at a touch. */
export function jobCard(shown, on) {
  const { order, status, note, rest, reversal, walk, open, reports } = shown;
  const before = [rest && `${rest.headline ?? rest.text}, ${toTheMinute(rest.when)}`, walk && walk.text, reversal && `Change ends, from ${toTheMinute(reversal.when).split("-")[0]}`];
  const facts = [...before.filter(Boolean).map((words, at) => [at ? "Then" : "First", words]), ...order.facts].map(([label, words]) => [h("dt", {}, label), h("dd", {}, words)]);
  return h(
    `li.job.${status}.${order.mark ?? ""}`, { "data-order": order.id },
    h("div.when", {}, h("time", {}, toTheMinute(order.when)), order.mark && h("mark", {}, order.mark), h("em", {}, note), h("small", {}, order.id)),
    h("h3", {}, order.headline),
    h("dl", {}, facts),
    order.was && formerly(order),
    order.reported && h("p.reported", {}, order.reported),
    reports && (open ? h("div.choices", {}, choices(shown, on)) : button(".plain.open", "Report on this…", (event) => on.ask(event, order, null))),
  );
}

export const asideLine = ({ kind, when, text }) => h(`li.aside.${kind}`, {}, h("time", {}, toTheMinute(when)), " ", text);
