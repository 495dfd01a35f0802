"""Reads a legacy or unified plan. Whether it is sound is for the checker to say."""

from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.robust_rail.numbering import own_numbers
from cpshunt.formats.robust_rail.reading.entries import Entry, with_whole_moves
from cpshunt.formats.robust_rail.reading.node import Node, opened
from cpshunt.formats.robust_rail.reading.orders import orders
from cpshunt.formats.robust_rail.topology import Topology

_KINDS = {
    name: name for name in ("Arrive", "Move", "Wait", "Split", "Combine", "Exit", "Reverse", "StandIn", "StandOut")
}
_KINDS |= {"Walking": "Reverse", "Setback": "Reverse"}
_RESOURCES = {name: name for name in ("trackPart", "facility", "staff")}


def read_plan(document: object, scenario: Scenario, file: str = "") -> Plan:
    with opened("plan", document, file) as root:
        root.skip("trackParts", "feasibility", "origin", "producer", "cost", "costDetails")  # the checker judges anew
        reader = _Reader(scenario)
        entries = [reader.entry(node) for node in root["actions"].required().items()]
        entries = with_whole_moves(scenario, entries) if root.sound and not root["schemaVersion"].given else entries
        for entry in entries:
            if entry.end < entry.start:
                entry.node["endTime"].wrong("the action ends before it starts")
        return Plan(scenario, orders(scenario, entries) if root.sound else ())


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
        name, kind = task_type.task_type(), "Service"
        if name and not task_type["other"].text() and name not in self.tasks:
            kind = task_type["predefined"].lookup("kind of action", _KINDS) or ""
        location = node["location"].lookup("track part", self.parts) if node["location"].given else None
        parts, facility = self.resources(node)
        children = tuple(child.text() for child in node["shuntingUnit"]["childIDs"].items())
        units = self.members(node)
        served = self.named(node["trainUnitIds"].items())
        if served and kind != "Service" and set(served) != set(units):
            node.unused("trainUnitIds", "only a service can concern a part of its train")
        return Entry(node, kind, start, end, units, location, parts, name, facility, children, served or units)

    def members(self, node: Node) -> tuple[str, ...]:
        train = node["shuntingUnit"].required()
        train.skip("id", "parentIDs", "standingType", "members")  # a train is known by its units
        members = train["memberIDs"].items() or train["members"].items()
        if not members:
            train.wrong("a train needs at least one unit")
        return self.named(members)

    def named(self, members: list[Node]) -> tuple[str, ...]:
        """Each is an id, or a unit as the scenario describes it."""
        units = []
        for member in members:
            member.skip("type", "typeDisplayName", "typePrefix", "carriages", "tasks")
            units.append((member["id"] if isinstance(member.value, dict) else member).lookup("unit", self.units))
        return tuple(dict.fromkeys(filter(None, units)))

    def resources(self, node: Node) -> tuple[tuple[str, ...], str | None]:
        parts, facility = [], None
        for resource in node["resources"].items():
            resource.skip("name")
            kind = resource["kind"].lookup("kind of resource", _RESOURCES, "trackPart")
            if kind == "staff" or resource["staffId"].given:
                resource.skip("id")
                resource.warn("this is not used: no staff are planned for a Robust-Rail scenario; take it out")
            elif kind == "facility" or resource["facilityId"].given:
                facility = resource.first("facilityId", "id").lookup("facility", self.facilities)
            elif kind is not None and (part := resource.first("trackPartId", "id").lookup("track part", self.parts)):
                parts.append(part)
        return tuple(parts), facility
