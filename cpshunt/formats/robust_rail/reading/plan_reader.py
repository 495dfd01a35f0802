"""Reads a legacy or unified plan. Whether it is sound is for the checker to say."""

from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.robust_rail.dialect import require
from cpshunt.formats.robust_rail.numbering import own_numbers
from cpshunt.formats.robust_rail.reading.node import Node
from cpshunt.formats.robust_rail.reading.orders import Entry, orders
from cpshunt.formats.robust_rail.topology import Topology

_KINDS = {
    name: name for name in ("Arrive", "Move", "Wait", "Split", "Combine", "Exit", "Reverse", "StandIn", "StandOut")
}
_KINDS |= {"Walking": "Reverse", "Setback": "Reverse"}


def read_plan(document: object, scenario: Scenario, file: str = "") -> Plan:
    require("plan", document, file)
    root = Node.root(document, file)
    reader = _Reader(scenario)
    entries = [reader.entry(node) for node in root["actions"].required().items()]
    root.finish()
    actions = orders(scenario, entries)
    root.finish()
    return Plan(scenario, actions)


class _Reader:
    def __init__(self, scenario: Scenario) -> None:
        topology = Topology(scenario.yard)
        self.parts = {str(number): piece.owner.name for number, piece in topology.pieces.items()} | topology.name_of_id
        self.facilities = {str(number): name for name, number in topology.facility_id.items()}
        self.facilities |= {place.external_id: place.name for place in scenario.yard.facilities if place.external_id}
        self.units = {str(number): name for name, number in own_numbers(scenario.units).items()}
        self.units |= {name: name for name in scenario.units}
        self.tasks = {task.kind for unit in scenario.units.values() for task in unit.tasks}

    def entry(self, node: Node) -> Entry:
        start, end, task_type = node["startTime"].time(), node["endTime"].time(), node["taskType"]
        if end < start:
            node["endTime"].wrong("the action ends before it starts")
        name, kind = task_type.task_type(), "Service"
        if name and not task_type["other"].text() and name not in self.tasks:
            kind = task_type["predefined"].lookup("kind of action", _KINDS) or ""
        location = node["location"].lookup("track part", self.parts) if node["location"].given else None
        parts, facility = self.resources(node)
        children = tuple(child.text() for child in node["shuntingUnit"]["childIDs"].items())
        return Entry(node, kind, start, end, self.members(node), location, parts, name, facility, children)

    def members(self, node: Node) -> tuple[str, ...]:
        train = node["shuntingUnit"].required()
        ids = train["memberIDs"].items() or [member["id"] for member in train["members"].items()]
        if not ids:
            train.wrong("a train needs at least one unit")
        return tuple(dict.fromkeys(unit for one in ids if (unit := one.lookup("unit", self.units))))

    def resources(self, node: Node) -> tuple[tuple[str, ...], str | None]:
        parts, facility = [], None
        for resource in node["resources"].items():
            kind = resource["kind"].lookup("kind of resource", {"trackPart": "", "facility": "facility"}, "trackPart")
            if kind or resource["facilityId"].given:
                facility = resource.first("facilityId", "id").lookup("facility", self.facilities)
            elif kind is not None and (part := resource.first("trackPartId", "id").lookup("track part", self.parts)):
                parts.append(part)
        return tuple(parts), facility
