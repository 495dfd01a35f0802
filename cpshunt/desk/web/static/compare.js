// Proposals for the same news side by side, with only what differs between them.
import { button, count, h, sentence } from "./dom.js";
import { acceptButton, cost, wayName } from "./incidents.js";

/** An incident's proposals, and those of the incidents that share a piece of news with it, the oldest first. */
export function rivalsOf(incident, incidents) {
  const shares = (other) => other === incident || other.pieces.some(({ id }) => incident.pieces.some((piece) => piece.id === id));
  return incidents.filter(shares).reverse().flatMap((one) => one.proposals.map((proposal, at) => ({ incident: one, proposal, at })));
}

const changeText = ({ was, now }) => now || `not: ${was}`;

/** By the row's label, the lines of each rival. */
function rowsOf(rivals) {
  const row = (label, lines, blank) => ({ label, cells: rivals.map(lines), blank });
  const changes = rivals.flatMap(({ proposal }) => proposal.changes).sort((one, other) => one.due - other.due);
  const ofTrain = (units) => ({ proposal }) => proposal.changes.filter((change) => change.units === units).map(changeText);
  return [
    row("Planned with", ({ incident }) => incident.lines, "nothing more"),
    row("Gives up", ({ proposal }) => proposal.reasons.map(({ concession }) => concession), "nothing more"),
    row("Trains", ({ proposal }) => proposal.trains.map(({ train, text }) => `${train} ${text}`), "no other change"),
    ...[...new Set(changes.map(({ units }) => units))].map((units) => ({ ...row(units, ofTrain(units), "no other change"), orders: true })),
  ];
}

/** `drawn` and `chosen` are ids of proposals. */
export function comparison({ rivals, drawn, chosen, controls }, on) {
  const cell = (tag, at, ...content) => h(`${tag}${rivals[at].proposal.id === drawn ? ".drawn" : ""}`, {}, content);
  const head = ({ incident, proposal, at }, column) => {
    const draw = () => {
      on.choose(incident.id, proposal.id);
      on.preview(incident.id);
    };
    const isDrawn = proposal.id === drawn;
    return cell(
      "th", column,
      `Proposal ${proposal.id}`,
      h("small", {}, wayName(at), isDrawn && " · drawn"),
      isDrawn ? controls && acceptButton(incident, proposal, proposal.id === chosen, drawn) : button(".draw", `Draw ${proposal.id}`, draw),
    );
  };
  const result = ({ proposal }, at) => cell("td", at, h("b", {}, sentence(proposal.verdict)), `, ${cost(proposal)}`);
  let alike = 0;
  const rows = rowsOf(rivals).map(({ label, cells, blank, orders }) => {
    const shared = (line) => cells.every((lines) => lines.includes(line));
    if (orders) alike += cells[0].filter(shared).length;
    const own = cells.map((lines) => lines.filter((line) => !shared(line)));
    const content = (lines) => (lines.length ? lines.map((line) => h("p", {}, sentence(line))) : h("span.faint", {}, blank));
    return own.flat().length > 0 && h("tr", {}, h("th", {}, label), own.map((lines, at) => cell("td", at, content(lines))));
  });
  return h(
    "table", {},
    alike > 0 && h("caption", {}, `The same in all: ${count(alike, "changed order")}.`),
    h("thead", {}, h("tr", {}, h("th", {}, "What differs"), rivals.map(head))),
    h("tbody", {}, h("tr", {}, h("th", {}, "Result"), rivals.map(result)), rows),
  );
}
