// The card of news that waits for a decision: what it breaks, and the proposals that mend it.
import { action } from "./api.js";
import { button, count, h, list, sentence, setText, toast } from "./dom.js";

const STAGES = {
  searching: "Looking for a better one…",
  explaining: "Looking for the reasons…",
  comparing: "Looking for alternatives…",
};
const BROKEN_SHOWN = 2;
const STEADY = 700; // ms for which a proposal that has just replaced another cannot be accepted by accident

export function problemItem(problem, onclick) {
  const effects = problem.effects.map((effect) => h("li", {}, effect.message));
  return h(
    `li.problem.${problem.past ? "past" : problem.conflict ? "conflict" : "concession"}`, {},
    onclick ? button(".plain", problem.cause.message, onclick) : problem.cause.message,
    effects.length > 0 && h("details", {}, h("summary", {}, count(effects.length, "knock-on effect")), h("ul", {}, effects)),
  );
}

function brokenPart({ broken }) {
  if (!broken.length) return h("p.faint", {}, "It breaks no order.");
  const [first, rest] = [broken.slice(0, BROKEN_SHOWN), broken.slice(BROKEN_SHOWN)].map((some) => some.map((one) => problemItem(one)));
  return h(
    "section.broken", {},
    h("h4", {}, "What it breaks"),
    h("ul.problems", {}, first),
    rest.length > 0 && h("details", {}, h("summary", {}, `${rest.length} more`), h("ul.problems", {}, rest)),
  );
}

/** The words that the other side lacks stand out. */
function marked(text, other) {
  const shared = new Set(other.split(" "));
  return text.split(" ").map((word) => [other && !shared.has(word) ? h("b", {}, word) : word, " "]);
}

function changeRow({ ids, units, was, now, people }) {
  return h(
    "li", {},
    h("span.units", {}, units, h("small", {}, [ids.join(" → "), ...people].join(" · "))),
    h("span", {}, was && h("del", {}, was), now ? h("ins", {}, marked(now, was), !was && h("mark", {}, "new")) : h("mark", {}, "withdrawn")),
  );
}

export function cost(proposal) {
  const { changes, changed_units: units, extra_trips: trips } = proposal;
  if (proposal.period) return count(proposal.period.trips, "trip");
  if (!changes.length) return "no order changes";
  const effort = trips ? `, ${count(Math.abs(trips), "trip")} ${trips > 0 ? "more" : "fewer"}` : "";
  return `${count(changes.length, "changed order")}${units.length ? ` for ${count(units.length, "unit")}` : ""}${effort}`;
}

const headed = (heading, lines = []) => lines.length > 0 && [h("h4", {}, heading), h("ul.trains", {}, lines.map((line) => h("li", {}, line)))];

function proposalPart(proposal) {
  const reasons = proposal.reasons.map(({ concession, reason, new: fresh }) =>
    h(`li.problem.${fresh ? "concession" : "past"}`, {}, concession, h("small.reason", {}, `Why: ${reason}`)),
  );
  return [
    proposal.period && h("p", {}, proposal.period.title),
    h("p.cost", {}, h(`span.pill.${proposal.clean ? "clean" : "concession"}`, {}, sentence(proposal.verdict)), cost(proposal)),
    reasons.length > 0 && h("ul.problems", {}, reasons),
    proposal.remedies.map((remedy) => h("p.faint", {}, `It would help to ${remedy}.`)),
    proposal.trains.length > 0 && h("ul.trains", {}, proposal.trains.map(({ train, text }) => h("li", {}, h("b", {}, `Train ${train}`), ` ${text}`))),
    headed("Later nights", proposal.later),
    headed("Carried over", proposal.period?.carried_over),
    headed("Warnings", proposal.period?.warnings),
    h("ul.changes", {}, proposal.changes.map(changeRow)),
  ];
}

const lastShown = new Map(); // by incident

export const wayName = (at) => (at ? `Alternative ${at}` : "Best");

/** While a proposal is drawn, no other can be accepted. */
export function acceptButton(incident, proposal, chosen, drawn) {
  const send = action(`proposals/${proposal.id}/accept`);
  const rollOn = (event) => confirm("Close this period and roll on to the next? This cannot be undone.") && send(event);
  const [label, onclick] = proposal.period ? [`Roll on with ${proposal.id}`, rollOn] : [`Accept ${proposal.id}`, send];
  const accept = button(".primary.accept", label, onclick, { "data-proposal": proposal.id });
  if (drawn && drawn !== proposal.id) {
    return Object.assign(accept, { disabled: true, title: `Proposal ${drawn} is drawn. Draw this one first, or go back to the plan.` });
  }
  const last = lastShown.get(incident.id);
  if (last?.id !== proposal.id) lastShown.set(incident.id, { id: proposal.id, from: last && !chosen ? Date.now() + STEADY : 0 });
  const wait = lastShown.get(incident.id).from - Date.now();
  if (wait > 0) {
    accept.disabled = true;
    setTimeout(() => (accept.disabled = false), wait);
  }
  return accept;
}

/** A dismissal comes with the way back. */
function dismissal(path, pieces) {
  const back = () => button(".bring-back", "Bring back", action("pieces/restore", { pieces: pieces.map(({ id }) => id) }));
  return action(path, {}, { then: () => pieces.length && toast(`dismissed: ${pieces.map(({ text }) => text).join("; ")}`, back()) });
}

function pieceLine({ piece, incident, removable }) {
  const path = `incidents/${incident}/pieces/${piece.id}/remove`;
  const title = piece.own ? "Dismiss this alone" : "Plan without this; it waits on its own card";
  return h(
    `span.piece${piece.own ? "" : ".borrowed"}`, { "data-piece": piece.id },
    h("span", {}, sentence(piece.text)),
    removable && button(".plain.remove", "✕", dismissal(path, piece.own ? [piece] : []), { title, "aria-label": title }),
  );
}

function heading({ id, pieces, lines, undoes }, controls) {
  const said = [...new Set(pieces.filter((piece) => piece.said).map((piece) => `${piece.who}: ${piece.said}`))];
  const leads = [...(undoes ? [`undo of plan ${undoes}`] : []), ...said, ...(pieces.length || undoes ? [] : lines)];
  return [...leads.map((lead) => ({ lead })), ...pieces.map((piece) => ({ piece, incident: id, removable: controls && pieces.length > 1 }))];
}

function proposalSection({ incident, proposals, proposal }, on) {
  const way = (one, at) =>
    button(".way", [h("b", {}, `${one.id} · ${wayName(at)}`), h("span", {}, sentence(one.sets_apart.join("; ") || one.verdict))], () => on.choose(incident, one.id), {
      "aria-pressed": one.id === proposal.id,
    });
  return h("section.proposal", {}, h("h4", {}, `Proposal ${proposal.id}`), proposals.length > 1 && h("div.ways", {}, proposals.map(way)), proposalPart(proposal));
}

function buttons({ incident, proposal, chosen, drawn, rivals, controls }, on) {
  const working = incident.stage in STAGES, shown = proposal?.id === drawn;
  return h(
    "div.buttons", {},
    controls && proposal && acceptButton(incident, proposal, proposal.id === chosen, drawn),
    proposal && button(".preview", shown ? "Drawn" : rivals > 1 ? "Compare" : "Preview", () => on.preview(shown ? null : incident.id), { "aria-pressed": shown }),
    controls && proposal && !proposal.period && button(".pin", "Pin…", () => on.pin(incident, proposal)),
    controls && !working && !proposal?.clean && button(".retry", "Replan", action(`incidents/${incident.id}/retry`), { title: "Plan it again from the present" }),
    controls && button(".dismiss", "Dismiss", dismissal(`incidents/${incident.id}/dismiss`, incident.pieces.filter(({ own }) => own))),
  );
}

export const emptyCard = (id) =>
  h("article.panel.incident", { "data-incident": id }, h("header", {}, h("h3"), h("small")), h("div.body"), h("footer", {}, h("p.working"), h("div")));

/** Only the parts that have changed are built again. `chosen` and `drawn` are ids of proposals; `on` has the handlers. */
export function fillCard(card, shown, on) {
  const { incident, proposal, drawn, controls } = shown, { id, proposals, stage, broken, error } = incident;
  card.dataset.stage = stage;
  card.classList.toggle("drawn", Boolean(drawn) && proposal?.id === drawn);
  list(card.querySelector("h3"), heading(incident, controls), (line) => (line.piece ? pieceLine(line) : h("span.lead", {}, sentence(line.lead))));
  setText(card.querySelector("header > small"), `${incident.when} · ${incident.who}`);
  const note = error || (stage === "outdated" && "The plan has changed since this was reported.");
  const parts = [stage !== "outdated" && stage !== "refused" && !incident.next_period && { broken }, note && { note }, proposal && { incident: id, proposals, proposal }];
  list(card.querySelector(".body"), parts.filter(Boolean), (part) =>
    part.broken ? brokenPart(part) : part.note ? h(error ? "p.error" : "p.faint", {}, sentence(part.note)) : proposalSection(part, on),
  );
  setText(card.querySelector(".working"), stage in STAGES ? (proposal ? STAGES[stage] : "Looking for a safe plan…") : "");
  list(card.querySelector("footer > div"), [shown], () => buttons(shown, on));
}
