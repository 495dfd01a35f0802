// Each kind of news as a form: its fields, and the request that their values make.

const select = (name, label, options, more) => ({ name, label, options, ...more });
const text = (name, label, more) => ({ name, label, ...more });
const time = (name, label, blank) => ({
  name, label, optional: Boolean(blank), placeholder: blank ?? "hh:mm", pattern: ".*\\d[:.]\\d\\d.*", title: "A time such as 02:30",
});
const minutes = (name, label, more) => ({ name, label, type: "number", min: 0, step: "any", suffix: "m", ...more });
const flag = (name, label) => ({ name, label, type: "checkbox", optional: true });

const trainKey = (train) => JSON.stringify([train.event, train.id]);
const trains = (wanted) => (view) =>
  view.subjects.trains.filter(wanted).map((t) => [trainKey(t), `${t.id} · ${t.event} ${t.when}${t.runs ? "" : " · cancelled"}`]);
const train = (wanted = () => true) => select("train", "Train", trains(wanted));
const unit = select("unit", "Unit", (view) => view.subjects.units.map((one) => [one.id, `${one.id} · ${one.type}`]));
const track = (label, more) => select("track", label, (view) => view.subjects.tracks, more);
const gate = select("track", "Track", ({ subjects }) => [...new Set([...subjects.gates, ...subjects.tracks])]);
const part = select("part", "Track, switch or facility", ({ subjects }) => [
  ...subjects.tracks.map((name) => [`:${name}`, name]),
  ...subjects.facilities.map(({ name }) => [`facility:${name}`, `${name} · facility`]),
  ...subjects.junctions.map((name) => [`:${name}`, `${name} · switch`]),
]);
const ownTask = select("task", "Task", (view, values) => view.subjects.units.find((one) => one.id === values.unit)?.tasks ?? []);
const person = select("person", "Crew or driver", (view) => view.subjects.people);
const order = select("order", "Order", (view) => view.orders.map((o) => [o.id, `${o.id} · ${o.when} · ${o.label} ${o.text}`]));
const period = [time("start", "From", "now"), time("end", "Until", "further notice")];
const makeUp = (label) => text("units", label, { hint: (view) => `Units or types, head first, joined by +. Types: ${view.subjects.types.join(", ")}` });

/** The fields' values are the keys of the entry, apart from these two that stand for more than one. */
function entry(kind, { train: key, part: place, ...values }) {
  if (key) [values.event, values.train] = JSON.parse(key);
  if (place) values.part = place.slice(place.indexOf(":") + 1);
  if (place?.startsWith("facility:") && kind === "close") values.facility = true;
  return { kind, ...values };
}

const news = (kind, label, fields, shape = (values) => values) => ({
  kind, label, fields, request: (values) => ({ disruptions: [entry(kind, shape(values))] }),
});
const pin = (kind, label, fields, wish) => ({
  kind: `pin-${kind}`, label, fields: [unit, ...fields], request: (values) => ({ pins: [`${values.unit}=${kind}${wish(values)}`] }),
});
const extra = (event, label) =>
  news(`extra-${event}`, label, [text("id", "Train number"), time("time", "Time"), gate, makeUp("Units")], (values) => ({ [event]: values }));

export const GROUPS = {
  Train: [
    news("delay", "Late or early", [train(), minutes("by", "Minutes late", { min: null, hint: () => "Against the timetable. Early is negative." })]),
    news("retime", "New time", [train(), time("time", "Runs at")]),
    news("cancel", "Cancelled", [train((t) => t.runs)]),
    news("replatform", "Other track", [train((t) => t.event !== "passing"), gate]),
    news("recompose", "Other units", [train((t) => t.event !== "passing"), makeUp("Comes or leaves as")]),
  ],
  Unit: [
    news("fail", "Failed", [unit, time("end", "Until", "further notice"), flag("immobile", "It cannot move either")]),
    news("mended", "Mended", [unit, time("time", "At", "now")]),
    news("found", "Stands elsewhere", [unit, track("On track"), select("end", "Outermost at end", () => ["A", "B"])]),
    news(
      "extra-task", "Extra task",
      [unit, select("task", "Task", (view) => view.subjects.tasks), minutes("by", "Minutes", { optional: true, placeholder: "as usual" })],
      ({ by, ...values }) => ({ ...values, task: by ? `${values.task}:${by}` : values.task }),
    ),
    news("overrun", "Task overruns", [unit, ownTask, minutes("by", "Minutes longer")]),
    news("finished", "Task finished", [unit, ownTask, time("time", "At", "now")]),
    news("waive", "Task waived", [unit, ownTask]),
  ],
  Pin: [
    pin("track", "To a track", [track("Track")], (values) => `:${values.track}`),
    pin("departure", "To a departure", [train((t) => t.event === "departure" && t.runs)], (values) => `:${JSON.parse(values.train)[1]}`),
    pin("task", "A task's time", [ownTask, time("time", "Starts at")], (values) => `:${values.task}@${values.time}`),
    pin("orders", "Keep its orders", [], () => ""),
  ],
  Track: [
    news("close", "Closed", [part, ...period, flag("possession", "It must be empty (a possession)")]),
    news("reopen", "Reopens", [part, time("time", "At", "now")]),
  ],
  Person: [
    news("absent", "Away", [person, ...period]),
    news("back", "Back", [person, time("time", "At", "now")]),
    news("extra-shift", "Longer shift", [person, ...period]),
  ],
  Order: [
    news("actual", "Real times", [
      order, time("start", "Began", "as planned"), time("end", "Ended", "took as long as planned"), track("Track", { optional: true, placeholder: "as planned" }),
    ]),
    news("not-done", "Not done", [order]),
  ],
  Extra: [
    extra("arrival", "Arrival"),
    extra("departure", "Departure"),
    news("extra-driver", "Driver", [text("person", "Name"), ...period]),
  ],
};

const EVENTS = { arrive: "arrival", depart: "departure", pass: "passing" };
const STILL_AWAITED = 3600; // seconds for which a train without a tick is likelier late than forgotten

/** For something that was clicked: a title, the groups that apply, and the values to start from, the likeliest first. */
export function subjectOf(pick, view, now, done) {
  const hasRun = (t) => view.orders.some((o) => o.train === t.id && EVENTS[o.kind] === t.event && done.includes(o.id));
  const named = (event, id) => view.subjects.trains.filter((t) => t.event === event && t.id === id);
  switch (pick.kind) {
    case "train": {
      const both = [...named("arrival", pick.arrival), ...named("departure", pick.departure)];
      // An arrival that is overdue goes before the departure, unless that is nearer.
      const awaited = both.filter((t) => !hasRun(t) && (t.time >= now || now - t.time <= Math.abs(both.at(-1).time - now)));
      const ahead = [...awaited, ...both.reverse()];
      return { title: pick.units.join(" + "), groups: ["Train", "Unit", "Pin"], train: ahead.map(trainKey), unit: pick.units };
    }
    case "passing":
      return { title: `Train ${pick.train}`, groups: ["Train"], train: named("passing", pick.train).map(trainKey) };
    case "track":
      return { title: `Track ${pick.track}`, groups: ["Track"], part: [`:${pick.track}`] };
    case "junction":
      return { title: `Switch ${pick.junction}`, groups: ["Track"], part: [`:${pick.junction}`] };
    case "person":
      return { title: pick.person, groups: ["Person"], person: [pick.person] };
    case "order": {
      const { id, units, staff, kind, train: name } = pick.order;
      const own = named(EVENTS[kind], name);
      const others = [...(own.length ? ["Train"] : []), ...(units.length ? ["Unit", "Pin"] : [])];
      if (kind === "break") return { title: `Break of ${staff}`, groups: ["Person", "Order"], order: [id], person: [staff] };
      const groups = own.length && !done.includes(id) ? [...others, "Order"] : ["Order", ...others];
      return { title: `Order ${id}`, groups, order: [id], unit: units, train: own.map(trainKey), person: [staff] };
    }
    default: {
      const next = view.subjects.trains.filter((t) => t.time >= now - STILL_AWAITED && t.runs && !hasRun(t)).map(trainKey);
      return { title: "Report news", groups: Object.keys(GROUPS), train: next, ...pick.wish };
    }
  }
}
