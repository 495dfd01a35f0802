// The forms in which the controller reports news, pins a decision and sets the clock.
import { post } from "./api.js";
import { button, byId, fill, h, sentence } from "./dom.js";
import { GROUPS } from "./kinds.js";

const dialog = byId("dialog");

function open(title, submit, label, ...content) {
  const error = h("p.error", { role: "alert" });
  const send = h("button.primary", { id: "send" }, label);
  const onsubmit = async (event) => {
    event.preventDefault();
    send.disabled = true;
    await submit().then(() => dialog.close(), (refusal) => (error.textContent = sentence(refusal.message)));
    send.disabled = false;
  };
  const buttons = h("footer", {}, button("", "Cancel", () => dialog.close()), send);
  fill(dialog, h("form", { onsubmit, autocomplete: "off" }, h("h2", {}, title), content, error, buttons));
  if (!dialog.open) dialog.showModal();
}

export function labelled(label, control, hint) {
  if (control.type === "checkbox") return h("label.check", {}, control, label);
  return h(`label${control.options || control.files ? ".wide" : ""}`, {}, h("span", {}, label), control, hint && h("small", {}, hint));
}

function offer(select, field, view, values, wished) {
  const options = field.options(view, values).map((option) => (Array.isArray(option) ? option : [option, option]));
  const blank = field.optional && h("option", { value: "" }, field.placeholder);
  const chosen = [select.value, ...wished].find((wish) => options.some(([value]) => value === wish));
  fill(select, blank, options.map(([value, label]) => h("option", { value, selected: value === chosen }, label)));
}

/** The controls of one kind of news, and a function that gives their values. */
function controlsFor(kind, view, subject) {
  const controls = kind.fields.map(({ label, options, optional, suffix, hint, ...attributes }) =>
    options ? h("select", { name: attributes.name, required: !optional }) : h("input", { ...attributes, required: !optional }),
  );
  const values = () => {
    const given = controls.map((control, at) => {
      const value = control.type === "checkbox" ? control.checked : control.value.trim();
      return [control.name, value && kind.fields[at].suffix ? value + kind.fields[at].suffix : value];
    });
    return Object.fromEntries(given.filter(([, value]) => value));
  };
  const refresh = () =>
    kind.fields.forEach((field, at) => field.options && offer(controls[at], field, view, values(), subject[field.name] ?? []));
  for (const control of controls) if (control.options) control.onchange = refresh;
  refresh();
  return [controls.map((control, at) => labelled(kind.fields[at].label, control, kind.fields[at].hint?.(view))), values];
}

/** `incident` is news that waits, with which this may be solved in one repair. */
export function reportDialog(view, subject, incident) {
  const fields = h("div.fields");
  const together = h("input", { type: "checkbox", name: "together", checked: true });
  let request;
  const choose = (kind) => {
    const [controls, values] = controlsFor(kind, view, subject);
    request = () => kind.request(values());
    fill(fields, controls);
    for (const chip of dialog.querySelectorAll(".chip")) chip.ariaPressed = chip.dataset.kind === kind.kind;
    byId("send").textContent = kind.kind.startsWith("pin") ? "See what it costs" : "See what it breaks";
    if (matchMedia("(pointer: fine)").matches) fields.querySelector("input")?.focus();
  };
  const chips = (group) => GROUPS[group].map((kind) => button(".chip", kind.label, () => choose(kind), { "data-kind": kind.kind }));
  const groups = subject.groups.filter((group) => group !== "Person" || view.subjects.people.length);
  open(
    subject.title,
    () => post("news?wait=false", { ...request(), ...(incident && together.checked && { extends: incident.id }) }),
    "",
    h("div.kinds", {}, groups.map((group) => [h("span", {}, group), h("div", {}, chips(group))])),
    fields,
    incident && labelled(`Plan it together with: ${incident.lines.join("; ")}`, together),
  );
  choose(GROUPS[groups[0]][0]);
}

export function clockDialog(speed, face) {
  const now = h("input", { name: "now", placeholder: face, pattern: ".*\\d[:.]\\d\\d.*", title: "A time such as 02:30" });
  const real = h("input", { type: "checkbox", name: "real", onchange: () => (now.disabled = pace.disabled = real.checked) });
  const name = (value) => ({ 0: "Stopped", 1: "Normal" })[value] ?? `${value} times as fast`;
  const speeds = [...new Set([0, 1, 10, 60, 300, speed])].sort((a, b) => a - b);
  const pace = h("select", { name: "speed" }, speeds.map((value) => h("option", { value, selected: value === speed }, name(value))));
  open(
    "The yard's clock",
    () => post("clock", real.checked ? { now: "real" } : { now: now.value.trim() || null, speed: Number(pace.value) }),
    "Set the clock",
    h("div.fields", {}, labelled("Time", now), h("label", {}, h("span", {}, "Speed"), pace), labelled("Follow the real time", real)),
  );
}

const inBase64 = (file) =>
  new Promise((resolve, reject) => {
    const onload = ({ target }) => resolve([file.name, target.result.split(",")[1] ?? ""]);
    const onerror = () => reject(new Error(`${file.name} cannot be read; choose it again`));
    Object.assign(new FileReader(), { onload, onerror }).readAsDataURL(file);
  });

export function periodDialog() {
  const scenario = h("input", { type: "file", name: "scenario", required: true }), others = h("input", { type: "file", name: "others", multiple: true });
  const seconds = h("input", { type: "number", name: "seconds", value: 60, min: 1, max: 3600, required: true });
  const send = async () => {
    const files = Object.fromEntries(await Promise.all([...others.files, ...scenario.files].map(inBase64)));
    return post("periods", { scenario: scenario.files[0].name, files, time_limit: Number(seconds.value) });
  };
  open(
    "The next period", send, "Plan it",
    h("p.faint", {}, "It starts from the end of this one, with all the news. The desk rolls on only when you accept its plan."),
    h(
      "div.fields", {}, labelled("Its scenario, workbook or plan", scenario),
      labelled("The files that it names", others, "Such as its yard or timetable"), labelled("Seconds for the search", seconds),
    ),
  );
}

export function nameDialog(done) {
  const name = h("input", { name: "name", value: localStorage.getItem("name") ?? "", maxLength: 60 });
  const save = async () => {
    localStorage.setItem("name", name.value.trim());
    await done();
  };
  open("Who is at this desk?", save, "Save", h("div.fields", {}, labelled("Your name, for the history", name)));
}
