"""When a recurring task can be done in a visit, and how much of its workshop's night it takes."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from cpshunt.domain.clock import DAY
from cpshunt.domain.fleet.nights import Night
from cpshunt.domain.outage import NEVER
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import Arrival, OpeningStock
from cpshunt.fleet.duties import Call
from cpshunt.resources.consist import Consist
from cpshunt.resources.slots import Slot, released, slots_for
from cpshunt.resources.windows import Windows, intersection, union

HANDLING = 600  # what it takes to change the train at a facility that serves one at a time
LONGEST_WAIT = 4 * 3600  # of a train for its unit, beyond which it is taken to be cancelled


class Chance(NamedTuple):
    """The soonest way to have a task done in a visit, if the yard were empty."""

    start: int
    end: int
    workshop: Hashable  # some facilities in some night
    share: float  # of what these can do in that night
    share_lost: float = 0  # the part of that share which is due to the unit's coming late
    toll: float = 0  # what the look-ahead holds against this visit for it
    strain: float = 0  # the part of the toll that makes it worth choosing the unit's train
    held_back: bool = False  # it could be sooner, but is to last longer


class Workshops:
    """The facilities and crews of a timetable, night by night."""

    def __init__(self, timetable: Scenario, nights: Sequence[Night]) -> None:
        self.timetable, self.nights = timetable, nights
        self._ends = [night.end for night in nights]
        self._slots: dict[tuple[Task, str], list[Slot]] = {}
        self._shares: dict[tuple[Task, str, int], float] = {}
        self._arriving = sorted(train.time for train in timetable.arrivals)
        self._fits: dict[tuple[str, tuple[str, ...]], bool] = {}
        self._later: dict[tuple[Task, str, int, int], tuple[int, int] | None] = {}
        self._last_departure = dict.fromkeys(range(len(nights)), 0)
        for train in timetable.departures:
            night = self.night_at(train.time)
            self._last_departure[night] = max(self._last_departure[night], train.time)

    def night_at(self, time: int) -> int:
        return bisect_right(self._ends, time)

    def slots(self, task: Task, unit_type: str) -> list[Slot]:
        """Every way to do a task for a unit of some type, on whichever track."""
        if (task, unit_type) not in self._slots:
            world, slots = self.timetable, {}
            consist = Consist.of((world.type[unit_type],), world.yard)
            for facility in (facility for facility in world.yard.facilities if task.kind in facility.tasks):
                usable = [t for t in facility.tracks if facility.run_through or consist.fits(world.yard.track[t])]
                for slot in slots_for(world, [task], usable[0]) if usable else ():
                    slots[slot.facility.name, slot.crew, slot.seconds] = slot
            self._slots[task, unit_type] = list(slots.values())
        return self._slots[task, unit_type]

    def chance(self, task: Task, unit_type: str, call: Call, leaves: int) -> Chance | None:
        """In the night that the unit leaves in, if it can be. A train may have to wait for a safety task."""
        ready, by = released(task, call.time), leaves - task.due
        last_night = max(ready, self.nights[self.night_at(leaves)].start)
        attempts = [(last_night, by), (max(ready, last_night - DAY), by), (ready, by)]
        attempts += [(last_night, by + LONGEST_WAIT)] if task.priority == "safety" else []
        for since, until in dict.fromkeys(attempts):
            spans = [
                (starts[0][0] + slot.seconds, starts[0][0])
                for slot in self.slots(task, unit_type)
                if since + slot.seconds <= until
                and (starts := intersection(slot.starts, [(since, until - slot.seconds)]))
            ]
            if spans:
                end, start = min(spans)
                night = self.night_at(start)
                share = 1 / max(1.0, self._room(self.slots(task, unit_type), night, ready))
                lost = share - self.share(task, unit_type, night)
                return Chance(start, end, self.workshop(task, night), share, lost, held_back=since > ready)
        return None

    def later(self, task: Task, unit_type: str, chance: Chance, end: int, by: int) -> Chance | None:
        """The same chance, put off so that it ends between two times."""
        key = task, unit_type, end, by
        if key not in self._later:
            spans = (
                (starts[0][0] + slot.seconds, starts[0][0])
                for slot in self.slots(task, unit_type)
                if (starts := intersection(slot.starts, [(end - slot.seconds, by - slot.seconds)]))
            )
            self._later[key] = min(spans, default=None)
        span = self._later[key]
        return span and chance._replace(start=span[1], end=span[0], held_back=True)

    def is_on_the_way(self, kind: str) -> bool:
        """Whether it is only done where no train may wait."""
        yard = self.timetable.yard
        return not any(yard.track[name].parking for f in yard.facilities if kind in f.tasks for name in f.tracks)

    def gap_behind(self, task: Task, train: Arrival | OpeningStock) -> int:
        """If a task is done on the way in: the time from the end of all such work until the next train comes."""
        if not isinstance(train, Arrival) or not self.is_on_the_way(task.kind):
            return NEVER
        own = (one for unit in train.units for one in unit.tasks if self.is_on_the_way(one.kind))
        following = bisect_right(self._arriving, train.time)
        comes = self._arriving[following] if following < len(self._arriving) else NEVER
        return comes - train.time - sum(max(one.duration, one.work) for one in (task, *own))

    def needs_a_split(self, task: Task, train: Arrival | OpeningStock) -> bool:
        """Whether a train is too long for every place that offers a task."""
        yard, key = self.timetable.yard, (task.kind, tuple(unit.type for unit in train.units))
        if key not in self._fits:
            consist = Consist.of(tuple(self.timetable.type[name] for name in key[1]), yard)
            places = ((f, yard.track[name]) for f in yard.facilities if task.kind in f.tasks for name in f.tracks)
            self._fits[key] = any(facility.run_through or consist.fits(track) for facility, track in places)
        return not self._fits[key]

    def chance_beyond(self, task: Task, unit_type: str, time: int) -> Chance:
        """After a unit's last duty, each night is taken to be like the last one with any room for the task."""
        shares = (self.share(task, unit_type, night) for night in reversed(range(len(self.nights))))
        share = next((share for share in shares if share < 1), 0.0)
        return Chance(time, time, self.workshop(task, -1 - (time + DAY // 2) // DAY), share)

    def workshop(self, task: Task, night: int) -> Hashable:
        return night, *(facility.name for facility in self.timetable.yard.facilities if task.kind in facility.tasks)

    def share(self, task: Task, unit_type: str, night: int) -> float:
        """Of the facilities' time or of the crews', whichever is shorter. It is at most 1."""
        if (task, unit_type, night) not in self._shares:
            self._shares[task, unit_type, night] = 1 / max(1.0, self._room(self.slots(task, unit_type), night))
        return self._shares[task, unit_type, night]

    def _room(self, slots: Iterable[Slot], night: int, ready: int = 0) -> float:
        """How many such tasks fit, from when a unit is `ready`. One that comes late so takes a larger share."""
        start = max(ready, self.nights[night].start)
        end = self._last_departure[night] or min(self.nights[night].end, self.timetable.end)
        at_facility, by_crew = defaultdict(list), defaultdict(list)
        for slot in slots:
            at_facility[slot.facility].append(slot)
            by_crew[slot.crew].append(slot)

        def in_turn(own: list[Slot], handling: int) -> float:
            busy: Windows = union((first, last + slot.seconds) for slot in own for first, last in slot.starts)
            seconds = sum(last - first for first, last in intersection(busy, [(start, max(start, end))]))
            return seconds / (min(slot.seconds for slot in own) + handling)

        places = sum(f.capacity * in_turn(own, HANDLING * (f.capacity == 1)) for f, own in at_facility.items())
        return places if None in by_crew else min(places, sum(in_turn(own, 0) for own in by_crew.values()))
