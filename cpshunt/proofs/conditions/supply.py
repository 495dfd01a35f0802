"""Every place in a departure needs a unit of its own that can be there in time, with its tasks done."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

from cpshunt.domain.clock import duration_text
from cpshunt.domain.outage import NEVER
from cpshunt.model.situation import Sink
from cpshunt.proofs.conditions.case import Case, Cause, joined, pin_demand, train_demand, train_text
from cpshunt.proofs.conditions.cuts import what_cuts
from cpshunt.proofs.conditions.errands import reach_of
from cpshunt.proofs.relaxation.reach import Reachability, free_from
from cpshunt.proofs.relaxation.stock import Stock
from cpshunt.stopping import heed_the_limit

Place = tuple[Sink, int]
Asker = TypeVar("Asker", bound=Hashable)
Given = TypeVar("Given", bound=Hashable)


class Matching(dict[Given, Asker]):
    """Maximum bipartite matching, by augmenting paths. It asks for few of the options, which are dear to work out."""

    def __init__(self, options: Callable[[Asker], Iterable[Given]], suits: Callable[[Asker, Given], bool]) -> None:
        self.options, self.suits = options, suits

    def add(self, asker: Asker) -> list[Asker]:
        """Returns nothing, or else askers who have one option too few between them."""
        crowd, came_from = [asker], dict[Asker, tuple[Asker, Given]]()
        for current in crowd:
            heed_the_limit()
            free = (given for given in self.options(current) if given not in self and self.suits(current, given))
            if (given := next(free, None)) is not None:
                while current != asker:
                    self[given] = current
                    current, given = came_from[current]
                self[given] = asker
                return []
            for taken in self.options(current):
                if taken in self and self[taken] not in came_from and self.suits(current, taken):
                    came_from[self[taken]] = current, taken
                    crowd.append(self[taken])
        return crowd


class Supply:
    """Which units could fill which slots in time."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.of_type: defaultdict[str, list[str]] = defaultdict(list)
        for unit in case.situation.source_of:
            self.of_type[case.world.units[unit].type].append(unit)
        self.pinned = {pin.unit: pin for pin in case.pins if pin.kind == "departure"}
        self._reaches: dict[str, Reachability] = {}

    def candidates(self, place: Place) -> list[str]:
        slot = place[0].slots[place[1]]
        return [unit for unit in self.of_type[slot.type] if slot.allows(unit)]

    def reach(self, unit: str) -> Reachability:
        if unit not in self._reaches:
            reach = reach_of(self.case, unit)
            # Tasks that cannot be done at all are a cause of their own, whatever the departures.
            hopeless = not any(map(reach.served_on, reach.labels))
            self._reaches[unit] = reach_of(self.case, unit, ()) if hopeless else reach
        return self._reaches[unit]

    def ready(self, unit: str, sink: Sink) -> int:
        """The earliest time, from the sink's own on, at which the unit can be in it."""
        if (pin := self.pinned.get(unit)) and not (sink.departure and sink.departure.id == pin.target):
            return NEVER
        return self.case.mended(unit, sink, max(sink.time, self.reach(unit).ready_for(sink)))

    def suits(self, place: Place, unit: str) -> bool:
        sink, situation = place[0], self.case.situation
        return free_from(situation, situation.source_of[unit]) <= sink.time and self.ready(unit, sink) <= sink.time

    def matching(self) -> Matching[str, Place]:
        return Matching(self.candidates, self.suits)


def places_of(sinks: Iterable[Sink]) -> list[Place]:
    return [(sink, index) for sink in sinks for index in range(len(sink.slots))]


def _hindrance(supply: Supply, unit: str, sink: Sink) -> tuple[str, str]:
    """Why a unit of the right type is of no use to a train, and the rule that this comes under."""
    case, ready = supply.case, supply.ready(unit, sink)
    world, source = case.world, case.situation.source_of[unit]
    if (pin := supply.pinned.get(unit)) and pin.target != train_demand(sink).name:
        return "pin", f"{unit} is pinned to train {pin.target}"
    if ready > max(sink.time, supply.reach(unit).ready_for(sink)):
        return "stock", f"{unit} has failed"
    tasks = joined(task.kind for task in case.tasks(unit))
    closed = joined(case.place(closure.part) for closure in case.closures)
    burdens = joined(filter(None, (tasks and f"its {tasks}", closed and f"{closed} closed")))
    burdens = f", with {burdens}," if burdens else ""
    if ready >= NEVER:
        goals = [sink.track] if sink.track else [track.name for track in case.yard.tracks if track.parking]
        cut = what_cuts(case, Stock.whole((world.type_of[unit],), case.yard), [source.track], goals)
        origin = case.place(source.track)
        return "no-route", f"{unit}{burdens} has no route that it can use from {origin} to this train{cut}"
    start = f"arrives at {world.when(source.time)}" if source.arrival else f"stands on {case.place(source.track)}"
    late = f"cannot be ready before {world.when(ready)}, {duration_text(ready - sink.time)} too late"
    if ready >= world.end and any(task.pausable for task in case.tasks(unit)):
        late = "cannot be ready before the period ends"  # the work is then only taken to be over
    return "task-time" if tasks else "turnaround", f"{unit} {start} and{burdens} {late}"


def _shortage(supply: Supply, crowd: list[Place]) -> Cause:
    case, (last, index) = supply.case, crowd[0]
    sinks = sorted(dict.fromkeys(sink for sink, _ in crowd), key=lambda sink: sink.time)
    units = list(dict.fromkeys(unit for place in crowd for unit in supply.candidates(place)))
    usable = {unit for place in crowd for unit in supply.candidates(place) if supply.suits(place, unit)}
    slot, sources = last.slots[index], case.situation.source_of
    alike = [other for sink in sinks for other in sink.slots if other.type == slot.type]
    wanted = len(crowd) if any(other.unit for other in alike) else len(alike)
    who = train_text(last) if len(sinks) == 1 else f"trains {joined(train_demand(sink).name for sink in sinks)}"
    what = f"unit {slot.unit}" if slot.unit and len(units) <= 1 else f"{wanted} {slot.type}"
    text = f"{who} need{'s' * (len(sinks) == 1)} {what}, but "
    members = [*map(train_demand, sinks), *case.bearing_on(units)]
    spare = [(supply.ready(u, sink), u, sink) for sink in sinks[::-1] for u in units if u not in usable]
    there = [option for option in spare if sources[option[1]].time <= option[2].time]
    if not there:
        later = min((sources[unit].time for _, unit, _ in spare), default=None)
        text += f"{f'only {len(usable)}' if usable else 'none'} can be in the yard by then"
        text += f"; the next comes at {case.world.when(later)}" if later is not None else ""
        return case.cause("stock", last.time, "", text, members, units=sorted(usable))
    ready, unit, sink = min(there, key=lambda option: option[0] - option[2].time)
    rule, reason = _hindrance(supply, unit, sink)
    text += f"can have {f'only {len(usable)}' if usable else 'none'}: {reason}" if len(units) > 1 else reason
    fields = {"amount": ready - sink.time, "measure": "seconds", "end": ready} if ready < NEVER else {}
    return case.cause(rule, sink.time, sink.track or "", text, members, units=(unit,), **fields)


def departures_have_units(case: Case) -> Iterator[Cause]:
    supply = Supply(case)
    matching, short = supply.matching(), set[Sink]()
    for place in places_of(case.sinks):
        if place[0] not in short and (crowd := matching.add(place)):
            short.add(place[0])
            yield _shortage(supply, crowd)


def pinned_units_have_places(case: Case) -> Iterator[Cause]:
    supply = Supply(case)
    sinks = {sink.departure.id: sink for sink in case.sinks if sink.departure}
    matching: Matching[Place, str] = Matching(
        lambda unit: places_of([sinks[supply.pinned[unit].target or ""]]),
        lambda unit, place: unit in supply.candidates(place) and supply.suits(place, unit),
    )
    for unit, pin in supply.pinned.items():
        if (sink := sinks.get(pin.target or "")) and (crowd := matching.add(unit)):
            late = supply.ready(unit, sink) > sink.time
            reason = _hindrance(supply, unit, sink)[1] if late else "it has too few places of that type"
            text = f"{joined(crowd)} {'are' if crowd[1:] else 'is'} pinned to {train_text(sink)}, but {reason}"
            members = [train_demand(sink), *(pin_demand(supply.pinned[one]) for one in crowd), *case.bearing_on(crowd)]
            yield case.cause("pin", sink.time, sink.track or "", text, members)
