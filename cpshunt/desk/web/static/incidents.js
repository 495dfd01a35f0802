// The card of news that waits for a decision: what it breaks, and the proposals that mend it.
import { action } from "./api.js";
import { button, count, h, sentence } from "./dom.js";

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

function brokenPart({ broken, stage }) {
  if (!broken.length) return stage !== "outdated" && stage !== "refused" && h("p.faint", {}, "It breaks no order.");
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

function cost(proposal) {
  const { changes, changed_units: units, extra_trips: trips } = proposal;
  if (!changes.length) return "no order changes";
  const effort = trips ? `, ${count(Math.abs(trips), "trip")} ${trips > 0 ? "more" : "fewer"}` : "";
  return `${count(changes.length, "changed order")}${units.length ? ` for ${count(units.length, "unit")}` : ""}${effort}`;
}

function proposalPart(proposal) {
  const reasons = proposal.reasons.map(({ concession, reason, new: fresh }) =>
    h(`li.problem.${fresh ? "concession" : "past"}`, {}, concession, h("small.reason", {}, `Why: ${reason}`)),
  );
  return [
    h("p.cost", {}, h(`span.pill.${proposal.clean ? "clean" : "concession"}`, {}, sentence(proposal.verdict)), cost(proposal)),
    reasons.length > 0 && h("ul.problems", {}, reasons),
    proposal.remedies.map((remedy) => h("p.faint", {}, `It would help to ${remedy}.`)),
    proposal.trains.length > 0 && h("ul.trains", {}, proposal.trains.map(({ train, text }) => h("li", {}, h("b", {}, `Train ${train}`), ` ${text}`))),
    h("ul.changes", {}, proposal.changes.map(changeRow)),
  ];
}

const lastShown = new Map(); // by incident

function acceptButton(incident, proposal, chosen) {
  const accept = button(".primary.accept", "Accept", action(`proposals/${proposal.id}/accept`), { "data-proposal": proposal.id });
  const last = lastShown.get(incident.id);
  if (last?.id !== proposal.id) lastShown.set(incident.id, { id: proposal.id, from: last && !chosen ? Date.now() + STEADY : 0 });
  const wait = lastShown.get(incident.id).from - Date.now();
  if (wait > 0) {
    accept.disabled = true;
    setTimeout(() => (accept.disabled = false), wait);
  }
  return accept;
}

/** `chosen` and `previewed` are ids of proposals. `on` has the page's handlers. */
export function incidentCard({ incident, chosen, previewed, controls }, on) {
  const { proposals, stage } = incident;
  const proposal = proposals.find(({ id }) => id === chosen) ?? proposals[0];
  const working = stage in STAGES && h("p.working", {}, proposal ? STAGES[stage] : "Looking for a safe plan…");
  const way = (one, at) =>
    button(".way", [h("b", {}, at ? `Alternative ${at}` : "Best"), h("span", {}, sentence(one.sets_apart.join("; ") || one.verdict))], () => on.choose(incident.id, one.id), {
      "aria-pressed": one === proposal,
    });
  const shown = proposal?.id === previewed;
  return h(
    "article.panel.incident", { "data-stage": stage },
    h("header", {}, h("h3", {}, incident.lines.map((line) => h("span", {}, sentence(line)))), h("small", {}, `${incident.when} · ${incident.who}`)),
    h(
      "div.body", {},
      brokenPart(incident),
      incident.error && h("p.error", {}, sentence(incident.error)),
      stage === "outdated" && h("p.faint", {}, "The plan has changed since this was reported."),
      proposal && h("section.proposal", {}, h("h4", {}, "Proposal"), proposals.length > 1 && h("div.ways", {}, proposals.map(way)), proposalPart(proposal)),
    ),
    h(
      "footer", {},
      working,
      controls && proposal && acceptButton(incident, proposal, proposal.id === chosen),
      proposal && button(".preview", "Preview", () => on.preview(shown ? null : incident.id), { "aria-pressed": shown }),
      controls && proposal && button(".pin", "Pin…", () => on.pin(incident, proposal)),
      controls && !working && !proposal?.clean && button(".retry", "Plan again", action(`incidents/${incident.id}/retry`)),
      controls && button(".dismiss", "Dismiss", action(`incidents/${incident.id}/dismiss`)),
    ),
  );
}
