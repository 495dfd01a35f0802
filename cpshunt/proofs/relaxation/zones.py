"""The trips inside the yard that tasks force, beyond those from and to the gates.

Tracks that offer the same tasks make one zone. An arrival's first trip ends in a zone, a departure's last trip begins
in one, and each unit must stop in zones that offer its tasks. Units of a family may share a trip as far as the tracks
are long enough. A unit that makes no further trip takes up room in its zone when the yard is fullest.
"""

from collections import Counter, defaultdict
from itertools import product

from attrs import frozen

from cpshunt.domain.yard import Track
from cpshunt.model.sat.cp import FALSE, TRUE, UNBOUNDED, Int, Lit, Model, truth
from cpshunt.model.situation import Sink, Situation, Source
from cpshunt.proofs.conditions.room import usable_length
from cpshunt.proofs.relaxation.gates import GateTrips


@frozen(eq=False)
class Zone:
    """`tasks` are the kinds that each of its tracks offers."""

    tasks: frozenset[str]
    tracks: tuple[Track, ...]

    def holds(self, lengths: frozenset[int]) -> list[int]:
        """How much of each track units of these lengths can fill."""
        return [
            UNBOUNDED if track.kind == "overflow" else usable_length(track.length, lengths) for track in self.tracks
        ]


def _kinds_due(situation: Situation, unit: str) -> list[str]:
    """Those that it must stop for."""
    due = {task.kind for task in situation.history[unit].tasks if task.priority != "optional"}
    return sorted(due - situation.kinds_on_the_move)


def zones_of(situation: Situation) -> list[Zone]:
    wanted, groups = {kind for unit in situation.history for kind in _kinds_due(situation, unit)}, defaultdict(list)
    for track in situation.world.yard.tracks:
        groups[frozenset(kind for kind in wanted if track.name in situation.tracks_for.get(kind, ()))].append(track)
    return [Zone(tasks, tuple(tracks)) for tasks, tracks in groups.items()]


class InnerTrips:
    """A model in which `trips` sum to no more than those of any clean plan."""

    def __init__(self, gates: GateTrips, zones: list[Zone]) -> None:
        self.gates, self.situation, self.world, self.model = gates, gates.situation, gates.world, Model()
        self.zones, situation = zones, self.situation
        self.first = {source: self._stop(source, source in gates.coming) for source in situation.sources.values()}
        self.last = {sink: self._stop(sink, sink in gates.going or not sink.track) for sink in situation.sinks.values()}
        self.joins = self._matching()
        self.rides = {unit: self._walk(unit) for unit in situation.history}
        self.trips = self._shared_trips()
        self._room_at_the_peak()

    def _stop(self, train: Source | Sink, anywhere: bool) -> dict[Zone, Lit]:
        """The zone in which a train stands whole, after its first trip or before its last."""
        if not anywhere:
            return {zone: truth(any(track.name == train.track for track in zone.tracks)) for zone in self.zones}
        length = self.situation.consist(train.whole).length
        stop = {zone: self.model.new_bool() if any(zone.holds(frozenset([length]))) else FALSE for zone in self.zones}
        self.model.exactly_one(stop.values())
        return stop

    def _matching(self) -> dict[str, dict[Sink, Lit]]:
        model, joins = self.model, {unit: dict[Sink, Lit]() for unit in self.situation.history}
        for sink in self.situation.sinks.values():
            for kind, count in Counter(slot.type for slot in sink.slots).items():
                named = {slot.unit for slot in sink.slots if slot.type == kind}
                options = {
                    unit: model.new_bool()
                    for unit, source in self.situation.source_of.items()
                    if self.world.units[unit].type == kind and source.time <= sink.time and named & {None, unit}
                }
                model.linear([(lit, 1) for lit in options.values()], count, count)
                for unit, lit in options.items():
                    joins[unit][sink] = lit
        for options_of_unit in joins.values():
            model.at_most_one(options_of_unit.values())
        return joins

    def _walk(self, unit: str) -> dict[tuple[Zone, Zone], Lit]:
        """For each pair of zones, whether a unit makes a trip from the one to the other."""
        model, zones, source = self.model, self.zones, self.situation.source_of[unit]
        first, last = self.first[source], dict(zip(zones, model.choose(len(zones), TRUE), strict=True))
        rides, stops = (
            {pair: model.new_bool() for pair in product(zones, zones)},
            {z: model.new_bool() for z in zones},
        )
        for sink, joined in self.joins[unit].items():
            for zone in zones:
                model.same(last[zone], self.last[sink][zone], joined)
            off_gates = source not in self.gates.coming and sink not in self.gates.going
            if off_gates and sink.track not in (None, source.track):
                model.clause(~joined, *rides.values())
        for kind in _kinds_due(self.situation, unit):
            model.clause(*(stops[zone] for zone in zones if kind in zone.tasks))
        for zone in zones:
            others = [other for other in zones if other is not zone]
            enters, leaves = [rides[other, zone] for other in others], [rides[zone, other] for other in others]
            model.clause(~first[zone], stops[zone])
            model.clause(~last[zone], stops[zone])
            model.clause(~stops[zone], first[zone], *enters)
            model.clause(~stops[zone], last[zone], *leaves)
            for other in others:
                model.clause(~stops[zone], ~stops[other], ~first[zone], *leaves)
                model.clause(~stops[zone], ~stops[other], ~last[zone], *enters)
        for (origin, destination), lit in rides.items():
            model.clause(~lit, stops[origin])
            model.clause(~lit, stops[destination])
        return rides

    def _shared_trips(self) -> list[Int]:
        model, type_of, families, trips = self.model, self.world.type_of, defaultdict(list), []
        mixed = any(len({type_of[unit].family for unit in source.units}) > 1 for source in self.first)
        for unit in self.rides:
            families["" if mixed else type_of[unit].family].append(unit)
        for units, pair in product(families.values(), product(self.zones, self.zones)):
            lengths = frozenset(type_of[unit].length for unit in units)
            longest = min(sum(type_of[unit].length for unit in units), *(max(zone.holds(lengths)) for zone in pair))
            trips.append(count := model.new_int(0, len(units)))
            model.linear([(count, -longest), *((self.rides[unit][pair], type_of[unit].length) for unit in units)], hi=0)
            for unit in units:
                model.linear([(count, 1), (self.rides[unit][pair], -1)], lo=0)
        return trips

    def _peak(self) -> int:
        """The moment at which most stock is sure to stand between its first trip and its last."""
        changes = [(self.gates.settled(source), self.situation.consist(source.whole).length) for source in self.first]
        changes += [(self.gates.sets_off(sink), -self.situation.consist(sink.key).length) for sink in self.last]
        return max((time for time, _ in changes), key=lambda peak: sum(c for time, c in changes if time <= peak))

    def _room_at_the_peak(self) -> None:
        model, peak, type_of = self.model, self._peak(), self.world.type_of
        gone = {sink for sink in self.last if self.gates.sets_off(sink) <= peak}
        there = [unit for unit, source in self.situation.source_of.items() if self.gates.settled(source) <= peak]
        for zone in self.zones if peak < self.world.end else ():
            loads = []
            for unit in there:
                leaves = (lit for sink, lit in self.joins[unit].items() if sink in gone)
                starts = self.first[self.situation.source_of[unit]][zone]
                moves = (lit for (origin, _), lit in self.rides[unit].items() if origin is zone)
                model.clause(stands := model.new_bool(), ~starts, *moves, *leaves)
                loads.append((stands, type_of[unit].length))
            model.linear(loads, hi=sum(zone.holds(frozenset(length for _, length in loads))))
