"""Writes a scenario in the unified format, version 3. Its yard goes in a file of its own."""

from collections.abc import Mapping
from functools import cached_property
from itertools import count
from typing import Any

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task, Unit, UnitType
from cpshunt.domain.timetable import ClosingStock, Slot
from cpshunt.domain.yard import End
from cpshunt.formats.robust_rail.dialect import VERSION
from cpshunt.formats.robust_rail.numbering import own_numbers
from cpshunt.formats.robust_rail.topology import Topology

Entry = dict[str, Any]


def write_scenario(scenario: Scenario, stands: Mapping[str, str] | None = None) -> Entry:
    """What the format has no place for is left out; `scenario_warnings` says what that is.

    Closing stock that may stand anywhere needs a track all the same. `stands` gives that, by the stock's id.
    """
    return _Writer(scenario, stands or {}).document()


def carriages_by_type(types: tuple[UnitType, ...]) -> dict[str, int]:
    """The format tells the types of a family apart by their carriages alone, so these must differ."""
    taken, seen, carriages = {(kind.family, kind.carriages) for kind in types}, set(), {}
    for kind in types:
        key = kind.family, kind.carriages
        if key in seen:
            key = next((kind.family, n) for n in count(kind.carriages) if (kind.family, n) not in taken)
        seen.add(key)
        taken.add(key)
        carriages[kind.name] = key[1]
    return carriages


class _Writer:
    def __init__(self, scenario: Scenario, stands: Mapping[str, str]) -> None:
        self.scenario, self.stands = scenario, stands
        self.topology = Topology(scenario.yard)
        self.unit_id = own_numbers(scenario.units)
        self.carriages = carriages_by_type(scenario.types)

    def document(self) -> Entry:
        scenario = self.scenario
        arrivals, departures = own_numbers(scenario.arrival), own_numbers(scenario.departure)
        opening = own_numbers(stock.id for stock in scenario.opening)
        closing = own_numbers(stock.id for stock in scenario.closing)
        return {
            "schemaVersion": VERSION,
            "startTime": scenario.start,
            "endTime": scenario.end,
            "trainUnitTypes": [self.unit_type(kind) for kind in scenario.types],
            "in": [self.incoming(arrivals[t.id], t.time, t.track, t.end, t.units) for t in scenario.arrivals],
            "out": [self.outgoing(departures[t.id], t.time, t.track, t.end, t.slots) for t in scenario.departures],
            "inStanding": [
                self.incoming(opening[stock.id], scenario.start, stock.track, "A", stock.units) | {"standingIndex": at}
                for at, stock in enumerate(scenario.opening)
            ],
            "outStanding": [self.closing(closing[stock.id], stock) for stock in scenario.closing],
            "nonServiceTraffic": self.passing_trains(),
            "disabledTrackPart": self.closures(),
            "workers": [],
        }

    def type_key(self, name: str) -> Entry:
        return {"typePrefix": self.scenario.type[name].family, "carriages": self.carriages[name]}

    def unit_type(self, kind: UnitType) -> Entry:
        return self.type_key(kind.name) | {
            "length": kind.length / 1000,
            "splitDuration": kind.split_time,
            "combineDuration": kind.combine_time,
            "backNormTime": kind.reversal_time,
            "backAdditionTime": kind.walk_time // max(1, self.carriages[kind.name]),
            "startUpTime": kind.start_up_time,
            "needsElectricity": kind.electric,
        }

    def task(self, task: Task) -> Entry:
        scenario = self.scenario
        crews = [crew for crew in scenario.crews if task.skill in crew.skills]
        people = max((step.people for crew in crews for step in crew.on_duty(scenario.horizon)), default=1)
        return {
            "type": {"other": task.kind},
            "duration": max(task.duration, task.work // people) + task.overrun,
            "optional": task.priority == "optional",
        } | ({"requiredSkills": [task.skill]} if task.skill else {})

    def incoming(self, number: int, time: int, track: str, end: End, units: tuple[Unit, ...]) -> Entry:
        return {
            "id": number,
            "arrival": time,
            "departure": time,
            "firstParkingTrackPart": self.topology.id[track],
            "entryTrackPart": self.topology.beyond(track, end),
            "members": [
                {"id": self.unit_id[unit.id], **self.type_key(unit.type), "tasks": list(map(self.task, unit.tasks))}
                for unit in units
            ],
        }

    def outgoing(self, number: int, time: int, track: str, end: End, slots: tuple[Slot, ...]) -> Entry:
        return {
            "id": number,
            "arrival": time,
            "departure": time,
            "lastParkingTrackPart": self.topology.id[track],
            "leaveTrackPart": self.topology.beyond(track, end),
            "trainUnits": [{"id": self.unit_id.get(slot.unit or ""), **self.type_key(slot.type)} for slot in slots],
        }

    def closing(self, number: int, stock: ClosingStock) -> Entry:
        return self.outgoing(number, self.scenario.end, self.closing_tracks[stock.id], "A", stock.slots)

    @cached_property
    def closing_tracks(self) -> dict[str, str]:
        """The format demands a track. Stock that may stand anywhere gets its own in the plan, or else the emptiest."""
        scenario, chosen = self.scenario, {}
        room = {track.name: track.length for track in scenario.yard.tracks}
        for stock in sorted(scenario.closing, key=lambda stock: not (stock.track or stock.id in self.stands)):
            emptiest = max(scenario.yard.tracks, key=lambda track: (track.parking, room[track.name]))
            chosen[stock.id] = stock.track or self.stands.get(stock.id, emptiest.name)
            room[chosen[stock.id]] -= sum(scenario.type[slot.type].length for slot in stock.slots)
        return chosen

    def passing_trains(self) -> list[Entry]:
        return [
            {"memberIDs": [self.topology.id[taken.part]], "arrival": max(0, taken.start), "departure": taken.end}
            for train in self.scenario.passing
            for taken in train.occupations(self.scenario.yard)
            if taken.end > 0
        ]

    def closures(self) -> list[Entry]:
        return [
            {
                "trackPart": self.topology.id[closure.part],
                "arrival": closure.start,
                "departure": closure.until(max(closure.start, self.scenario.end) + 1),
            }
            for closure in self.scenario.closures
            if not closure.facility
        ]
