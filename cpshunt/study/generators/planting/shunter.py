"""Chooses where the trains of a simulated yard go, one after another."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from random import Random
from typing import NamedTuple

from cpshunt.domain.outage import NEVER
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.yard import ENDS, End, opposite
from cpshunt.resources.workings import Visit, Working
from cpshunt.study.generators.fit import Entrance, Fit
from cpshunt.study.generators.planting.logbook import MINUTE, Logbook, Movement
from cpshunt.study.generators.planting.stock import Rows, Stock, Train, occupied
from cpshunt.study.generators.profile import Profile
from cpshunt.study.generators.ways import Way

# Lengths in mm by which a choice of siding is judged.
MOST_WASTE = 150_000  # of room that a choice may shut off, when there is plenty
FACILITY_WORTH = 400_000  # of being able to reach a scarce facility
SCARCE = 1 / 3  # a facility with less than this share of the parking length is kept clear for those who need it
CROWDED = 0.6  # of the room that is left, which the trains to come will take
USUAL_TRIES = 6
DETOUR_TOLL = 600


class Outset(NamedTuple):
    """A train that is to move within a period, and its way so far if it is on the service line."""

    train: Train
    period: tuple[int, int]
    arrives: Entrance | None = None
    so_far: Working | None = None
    visits: tuple[Visit, ...] = ()  # where `so_far` ends

    @property
    def done(self) -> set[str]:
        return {visit.kind for visit in (*self.so_far.visits, *self.visits)} if self.so_far else set()


class Choice(NamedTuple):
    """A movement to a siding, and the room on the sidings that it shuts off."""

    movement: Movement
    waste: int


class Shunter:
    """A movement is drafted on the rows as they are, and timed to follow all earlier ones on the sidings it uses."""

    def __init__(self, setting: Scenario, profile: Profile, fit: Fit, random: Random) -> None:
        self.setting, self.yard, self.profile, self.fit, self.random = setting, setting.yard, profile, fit, random
        self.finder, self.stock = fit.finder, Stock(setting)
        self.logbook = Logbook(setting, fit.finder.catalogue, profile.spacing)
        kept_clear = {part for place, approach in fit.approaches.items() for part in (place.track, *approach.parts)}
        kept_clear.update(part for line in profile.lines if profile.passing for part in line.route)
        kept_clear.update(closure.part for closure in setting.closures if closure.possession)
        self.sidings = {
            track.name: track
            for track in self.yard.tracks
            if track.parking and track.kind != "overflow" and track.name not in kept_clear
        }
        self.offers: defaultdict[str, set[str]] = defaultdict(set)  # the kinds of task, by track
        kinds = {task.kind for task in profile.tasks if profile.task_share}
        kinds.update(recurring.task.kind for recurring in setting.recurring)
        for facility in self.yard.facilities:
            for name in facility.tracks:
                self.offers[name].update(kinds.intersection(facility.tasks))
        whole = sum(track.length for track in self.sidings.values())
        shares = {kind: sum(t.length for t in self.sidings.values() if kind in self.offers[t.name]) for kind in kinds}
        self.scarce = {kind for kind, length in shares.items() if length < SCARCE * whole}
        # Where a train stops for a task but may not stay.
        self.service_line = [name for name in self.yard.track if name not in self.sidings and self.finder.goes_on(name)]
        self.shortest = fit.consist([min((setting.type[name] for name, _ in profile.mix), key=lambda t: t.length)])
        self.hurried = False  # behind its timetable: no detours, and trains are as long as they may be and stay so
        self.still_to_come = (0, 0)  # units, and their length
        self._within_reach = lru_cache(maxsize=256)(self._find_within_reach)

    def is_scarce(self, track: str) -> bool:
        return not self.scarce.isdisjoint(self.offers[track])

    def _find_within_reach(self, taken: frozenset[tuple[str, tuple[End, ...]]]) -> tuple[dict[str, set[End]], set[str]]:
        ends: defaultdict[str, set[End]] = defaultdict(set)
        tasks: set[str] = set()
        for place in self.fit.ways_in(self.shortest):
            for way in self.finder.ways(self.shortest, place.track, opposite(place.end), dict(taken)):
                tasks.update(self.offers[way.track])
                if way.track in self.sidings and self.fit.gets_out(self.shortest, way.track, opposite(way.entry)):
                    ends[way.track].add(way.entry)
        return ends, tasks & self.scarce

    def free_room(self, rows: Rows) -> tuple[list[int], set[str]]:
        """The stretches of siding that an arrival can still reach, and the scarce tasks that it can still get."""
        ends, tasks = self._within_reach(frozenset(occupied(rows, self.shortest).items()))
        stretches = [
            max(map(rows[name].room, ends[name])) if name in rows else self.sidings[name].length for name in ends
        ]
        return stretches, tasks

    def _worth(self, rows: Rows, with_tasks: bool) -> int:
        stretches, tasks = self.free_room(rows)
        return sum(stretches) * bool(self.still_to_come[0]) + FACILITY_WORTH * len(tasks) * with_tasks

    def would_couple(self, train: Train, other: Train | None) -> bool:
        if other is None or not (train.combines and other.combines) or train.units[0].arrived == other.units[0].arrived:
            return False
        types, sizes = train.consist.types + other.consist.types, self.profile.sizes
        wanted = len(types) <= len(sizes) and sizes[len(types) - 1] > 0 and types[0].family == types[-1].family
        whole, waiting = self.fit.consist(types), train.waiting | other.waiting
        return wanted and bool(self.fit.ways_out(whole)) and all(self.fit.serves(whole, kind) for kind in waiting)

    def _ways(self, train: Train, so_far: Working | None = None) -> Iterator[Way]:
        detour = not self.hurried and self.random.random() < self.profile.extra_moves / 2
        tolls = {name: DETOUR_TOLL for name in self.yard.parts if detour and self.random.random() < 0.2}
        taken = occupied(self.stock.without(train), train.consist)
        if so_far:
            return self.finder.ways(train.consist, so_far.destination, opposite(so_far.entry), taken, ENDS, tolls)
        return self.finder.ways(train.consist, train.track, train.facing, taken, self.stock.open_ends(train), tolls)

    def _working(self, outset: Outset, way: Way) -> Working | None:
        consist = outset.train.consist
        trip = self.logbook.trip(consist, self.finder.routes(way))
        return self.logbook.workings.joined(consist, outset.so_far, outset.visits, trip) if outset.so_far else trip

    def _parked(self, outset: Outset, ways: list[Way], *, for_task: bool, must: bool) -> Choice | None:
        """The movement to a random siding, of those that shut off little room. With `must`, or else least."""
        train, (units, coming) = outset.train, self.still_to_come
        ways = [way for way in ways if way.track in self.sidings and (way.track != train.track or outset.so_far)]
        if not ways:
            return None
        before = self._worth(self.stock.rows, not for_task)
        if outset.arrives:
            before -= train.consist.length + self.setting.rules.gap * len(train.units)
        room = sum(self.free_room(self.stock.rows)[0])
        tolerated = max(0, min(MOST_WASTE, (room - coming) // (2 * units))) if units else MOST_WASTE
        crowded = coming > CROWDED * room

        def rank(way: Way) -> float:
            """Near sidings first. Far ones that will be needed anyway go first while there is time to spare."""
            partner = self.would_couple(train, self.stock.outermost(way.track, way.entry))
            return (1 / way.cost if crowded else way.cost) * self.random.uniform(1, 3) / (1 + 2 * partner)

        if crowded:
            ways = list({way.track: way for way in reversed(ways)}.values())
        best, least = None, NEVER
        for tried, movement in enumerate(self._soonest_first(outset, sorted(ways, key=rank))):
            track, entry = movement.working.destination, movement.working.entry
            if self.fit.gets_out(train.consist, track, opposite(entry)):
                waste = before - self._worth(self._rows_after(movement), not for_task)
                waste += (MOST_WASTE + 1) * (self.is_scarce(track) and not for_task)
                if waste < least:
                    best, least = Choice(movement, waste), waste
            if least <= tolerated or (tried + 1 >= USUAL_TRIES and (least <= MOST_WASTE or not must)):
                break
        return best if must or least <= (MOST_WASTE if for_task else tolerated) else None

    def _soonest_first(self, outset: Outset, ways: list[Way]) -> Iterator[Movement]:
        """One that can begin at once needs no comparing with the rest."""
        later = []
        for working in filter(None, (self._working(outset, way) for way in ways)):
            movement = self.logbook.first_movement(outset.train, working, outset.period, arrives=outset.arrives)
            if movement and movement.begins < outset.period[0] + MINUTE:
                yield movement
            elif movement:
                later.append(movement)
        yield from sorted(later, key=lambda movement: movement.begins)

    def parking(self, outset: Outset, *, must: bool = False) -> Choice | None:
        """To another siding."""
        return self._parked(outset, list(self._ways(outset.train, outset.so_far)), for_task=False, must=must)

    def _over_the_service_line(self, outset: Outset) -> Outset:
        """On from one stop to the nearest next one, for as long as the train has tasks there."""
        train, ready = outset.train, outset.train.next_tasks(outset.done)
        ready = {kind: tasks for kind, tasks in ready.items() if train.released(kind) <= outset.period[0]}
        stops = {track for track in self.service_line if not self.offers[track].isdisjoint(ready)}
        for way in self._ways(train, outset.so_far) if stops else ():
            if way.track in stops:
                tasks = (tasks for kind, tasks in ready.items() if kind in self.offers[way.track])
                visits, working = self.logbook.workings.visits(tasks, way.track), self._working(outset, way)
                if visits and working:
                    return self._over_the_service_line(outset._replace(so_far=working, visits=visits))
        return outset

    def to_tasks(self, outset: Outset) -> Choice | None:
        """Over the service line, and to a siding with a facility that the train needs: a scarce one if it can."""
        outset = self._over_the_service_line(outset)
        kinds, ways = set(outset.train.next_tasks(outset.done)), list(self._ways(outset.train, outset.so_far))
        for wanted in (kinds & self.scarce, kinds - self.scarce):
            useful = [way for way in ways if not wanted.isdisjoint(self.offers[way.track])]
            if choice := self._parked(outset, useful, for_task=True, must=False):
                return choice
        return self._parked(outset, ways, for_task=False, must=bool(outset.arrives)) if outset.so_far else None

    def departure(self, train: Train, due: int) -> Movement | None:
        period = max(due, *(unit.may_leave for unit in train.units)), NEVER
        for way in self._ways(train):
            if places := self.fit.exits_at(train.consist, way):
                working = self.logbook.trip(train.consist, self.finder.routes(way))
                if movement := self.logbook.first_movement(train, working, period, departs=self.random.choice(places)):
                    return movement
        return None

    def _rows_after(self, movement: Movement) -> Rows:
        """A train that halts in front of others takes up room there too."""
        stock, units, rows = self.stock, movement.train.units, self.stock.without(movement.train)
        for leg in movement.working.legs:
            route = leg.route
            if route.turns:
                units = units[::-1]
            if leg is movement.working.legs[-1] and route.destination in self.sidings:
                rows = stock.entered(rows, route.destination, route.entry, units)
            elif route.destination in rows:
                rows = stock.entered(rows, route.destination, route.entry, units)
                rows = stock.left(rows, route.destination, route.entry, len(units))
        return rows

    def carry_out(self, movement: Movement, timetabled: str | None = None) -> None:
        self.stock.rows = self._rows_after(movement)
        self.stock.form(movement.train)
        self.logbook.book(movement, timetabled)

    def split(self, train: Train, earliest: int) -> bool:
        cut, start = self.random.randrange(1, len(train.units)), max(earliest, train.free_at)
        if not self.logbook.couple("split", train, start, train.ids[:cut]):
            return False
        for units in (train.units[:cut], train.units[cut:]):
            consist, splits = self.fit.consist(unit.type for unit in units), self.random.random() < 0.5
            self.stock.form(Train(units, consist, train.track, train.facing, train.free_at, splits, train.combines))
        return True

    def combine(self, first: Train, second: Train, earliest: int) -> None:
        """Coupling closes the `gap`, after which the train is too far from its neighbours to couple again."""
        units, start = first.units + second.units, max(earliest, first.free_at, second.free_at)
        consist = self.fit.consist(unit.type for unit in units)
        facing = first.facing if first.facing == second.facing else None
        whole = Train(units, consist, first.track, facing, combines=not self.setting.rules.gap)
        if self.logbook.couple("combine", whole, start, first.ids):
            self.stock.form(whole)
