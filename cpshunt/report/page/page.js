// Joins the diagram, the player, the chart and the list of orders of the exported page.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const diagram = new cpshunt.Diagram(byId("diagram"), data.diagram);
const player = new cpshunt.Player(byId("player"), data.diagram);
const chart = new cpshunt.Chart(byId("chart"), data.chart);
const [unitChoice, personChoice] = [byId("unit"), byId("person")];

function setTime(time) {
  for (const component of [diagram, player, chart]) component.setTime(time);
}

function filterOrders() {
  const [unit, person] = [unitChoice.value, personChoice.value];
  const rows = [...document.querySelectorAll("#orders tbody tr")];
  for (const row of rows) {
    row.hidden = (unit && !JSON.parse(row.dataset.units).includes(unit)) || (person && row.dataset.person !== person);
  }
  const whose = [unit, person].filter(Boolean).join(" and "), shown = rows.filter((row) => !row.hidden).length;
  byId("order-count").textContent = whose ? `of ${whose}: ${shown} of ${rows.length}` : rows.length;
  for (const component of [diagram, chart]) component.follow(unit);
}

addEventListener("cpshunt-time", (event) => setTime(event.detail.time));
addEventListener("cpshunt-pick", ({ detail }) => {
  if (detail.kind === "problem") {
    location.hash = `problem-${detail.problem}`;
  } else if (detail.kind === "person") {
    personChoice.value = personChoice.value === detail.person ? "" : detail.person;
  } else {
    // Each click on a train follows its next unit, and then none.
    unitChoice.value = detail.units?.[detail.units.indexOf(unitChoice.value) + 1] ?? "";
  }
  filterOrders();
});
for (const button of document.querySelectorAll("button[data-start]")) {
  button.addEventListener("click", () => {
    if (button.dataset.problem) {
      for (const component of [diagram, chart]) component.showProblem(Number(button.dataset.problem));
    }
    player.play(false);
    setTime(Number(button.dataset.start));
    byId("yard").scrollIntoView();
  });
}
for (const choice of [unitChoice, personChoice]) choice.addEventListener("change", filterOrders);
if (location.hash === "#map") diagram.setMode(false);
setTime(player.time);
filterOrders();
