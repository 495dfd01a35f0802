"""Writes a plan in the unified format."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import groupby
from typing import Any

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.checker.records import Report, Train
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.plan import Action, Plan
from cpshunt.formats.robust_rail.dialect import VERSION
from cpshunt.formats.robust_rail.numbering import own_numbers
from cpshunt.formats.robust_rail.topology import Topology
from cpshunt.formats.robust_rail.writing.as_run import mirrored_departures, other_formations, trains_left
from cpshunt.formats.robust_rail.writing.orders import Orders
from cpshunt.formats.robust_rail.writing.plan_warnings import plan_warnings

Entry = dict[str, Any]


def write_plan(plan: Plan) -> tuple[dict[str, Any], list[str]]:
    """The document, and warnings about what the format cannot say or the TORS evaluator will get wrong."""
    require_known_names(plan)
    report = check(plan)
    orders = Orders(plan, report)
    document, warnings = plan_document(orders, report)
    warnings += [
        f"train {name} leaves as the mirror image of its list, which a scenario of version 3 refuses; `convert` "
        "writes one to match"
        for name in mirrored_departures(plan, report)
    ]
    warnings += [
        f"train {name} leaves in another formation than its own, which the format refuses; `convert` writes a scenario "
        "to match"
        for name in other_formations(plan, report)
    ]
    return document, list(dict.fromkeys([*warnings, *plan_warnings(plan, report, orders, plan.world.yard)]))


def plan_document(orders: Orders, report: Report) -> tuple[dict[str, Any], list[str]]:
    """The document, and warnings about the orders that it does not hold as they were given."""
    writer = _Writer(orders)
    document = {
        "schemaVersion": 2 if orders.world.rules.mirrored_departures else VERSION,
        "feasibility": "Feasible" if report.clean else "Infeasible",
        "origin": "cpshunt",
        "actions": list(writer.entries(report)),
    }
    return document, writer.warnings


def require_known_names(plan: Plan) -> None:
    world, mistakes = plan.world, []
    for action in plan.actions:
        tracks = () if action.kind in ("pass", "break") else (action.track,)
        causes = [unknown("track", name, world.yard.track) for name in tracks if name not in world.yard.track]
        causes += [unknown("part", name, world.yard.parts) for name in action.route if name not in world.yard.parts]
        causes += [
            unknown("unit", name, ())
            for name in (*action.units, *action.portion, *action.served)
            if name not in world.units
        ]
        place = f"the order to {action.kind} at {world.when(action.start)} cannot be exported"
        mistakes += [Mistake(cause, place) for cause in dict.fromkeys(causes)]
    if mistakes:
        raise InputError(*mistakes)


def _replay_order(actions: list[Action]) -> list[Action]:
    """Actions of one second, such that a train has left a track before another enters it or runs through it."""
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for at, action in enumerate(actions):
        needs = (action.track,) if action.kind == "arrive" else action.route
        sorter.add(at)
        for other_at, other in enumerate(actions):
            if not set(other.units).isdisjoint(action.units):
                if other_at < at:
                    sorter.add(at, other_at)
            elif other.kind in ("move", "depart") and other.track in needs:
                sorter.add(at, other_at)
    return [actions[at] for at in sorter.static_order()]


class _Writer:
    def __init__(self, orders: Orders) -> None:
        self.orders, self.world = orders, orders.world
        self.topology = Topology(self.world.yard)
        self.unit_id = own_numbers(self.world.units)
        self.trains: dict[frozenset[str], Entry] = {}
        self.formed = 0
        self.warnings = list(orders.warnings)

    def entries(self, report: Report) -> Iterator[Entry]:
        world = self.world
        for stock in world.opening:
            yield self.marker("StandIn", tuple(unit.id for unit in stock.units), stock.track, world.start)
        actions = self.orders.actions
        for time, group in groupby(actions, key=lambda action: action.start):
            second = list(group)
            try:
                second = _replay_order(second)
            except CycleError:
                self.warnings.append(f"{world.when(time)}: trains change places at once, which the format cannot say")
            for action in second:
                yield from self.action(action)
        # These also say where a train was split, if neither portion moves again.
        end = max([world.end, *(action.end for action in actions)])
        yield from (self.marker("StandOut", train, track, end) for track, train in trains_left(report))

    def train(self, units: Train, parents: tuple[Train, ...] = ()) -> Entry:
        """The record of a train. One that has parents is new, even if the same units were coupled before."""
        if parents or frozenset(units) not in self.trains:
            older = [self.train(parent) for parent in parents]
            record = {"id": self.formed, "parentIDs": [parent["id"] for parent in older], "childIDs": []}
            for parent in older:
                parent["childIDs"].append(self.formed)
            self.trains[frozenset(units)] = record
            self.formed += 1
        return self.trains[frozenset(units)]

    def marker(self, kind: str, units: Train, track: str, time: int) -> Entry:
        return self.entry(kind, Action("arrive", time, time, units, track))

    def entry(self, kind: str, action: Action, parts: list[int] | None = None, **fields: Any) -> Entry:
        return {
            "startTime": action.start,
            "endTime": action.end,
            "taskType": {"predefined": kind},
            "shuntingUnit": {**self.train(action.units), "memberIDs": [self.unit_id[unit] for unit in action.units]},
            "location": self.topology.id[action.track],
            "resources": [{"kind": "trackPart", "id": part} for part in parts or ()],
        } | fields

    def action(self, action: Action) -> Iterator[Entry]:
        topology, world = self.topology, self.world
        portions = (action.portion, tuple(unit for unit in action.units if unit not in action.portion))
        if action.kind == "arrive":
            end = world.arrival[action.train].end if action.train in world.arrival else "A"
            yield self.entry("Arrive", action, [topology.id[action.track]], location=topology.beyond(action.track, end))
        elif action.kind == "depart":
            end = world.departure[action.train].end if action.train in world.departure else "A"
            yield self.entry("Exit", action, [topology.beyond(action.track, end)])
        elif action.kind == "move":
            yield self.entry("Move", action, topology.path((action.track, *action.route)))
        elif action.kind == "reverse":
            yield self.entry("Reverse", action)
        elif action.kind == "split":
            yield self.entry("Split", action)
            for portion in portions:
                self.train(portion, (action.units,))
        elif action.kind == "combine":
            # TORS joins single units correctly if the A side comes first, and longer portions if the B side does.
            ordered = sorted(portions, key=lambda p: set(action.units[:1]).isdisjoint(p), reverse=len(action.units) > 2)
            yield from (self.entry("Combine", evolve(action, units=portion)) for portion in ordered)
            self.train(action.units, tuple(ordered))
        else:
            yield self.service(action)

    def service(self, action: Action) -> Entry:
        others = tuple(unit for unit in action.units if unit not in action.served)
        if action in self.orders.waits:
            return self.entry("Wait", action)
        facility = self.topology.facility_id.get(action.facility or "")
        resources = [] if facility is None else [{"kind": "facility", "id": facility}]
        served_first = evolve(action, units=(*action.served, *others))  # TORS looks for the task on the first unit
        return self.entry("", served_first, taskType={"other": action.task}, resources=resources)
