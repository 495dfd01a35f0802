"""Drafts and carries out the workings of a simulated yard, one after another."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from random import Random

from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.yard import End, Facility, opposite
from cpshunt.study.generators.fit import Fit
from cpshunt.study.generators.planting.diary import MINUTE, Diary
from cpshunt.study.generators.planting.rows import Car, Rows, Train
from cpshunt.study.generators.planting.working import Working
from cpshunt.study.generators.profile import Profile
from cpshunt.study.generators.ways import ENDS, Rooms, Way

# Lengths in mm by which a choice of siding is judged.
MOST_WASTE = 150_000  # of room that a choice may shut off, when there is plenty
FACILITY_WORTH = 400_000  # of being able to reach a scarce facility
SCARCE = 1 / 3  # a facility with less than this share of the parking length is kept clear for those who need it
CROWDED = 0.6  # of the room that is left, which the trains to come will take
USUAL_TRIES = 6
DETOUR_TOLL = 600


class Shunter:
    """A working is drafted on the rows as they are, and timed to follow all earlier ones on the sidings it uses."""

    def __init__(self, setting: Scenario, profile: Profile, fit: Fit, random: Random) -> None:
        self.setting, self.yard, self.profile, self.fit, self.random = setting, setting.yard, profile, fit, random
        self.network, self.rows, self.diary = fit.network, Rows(fit.network), Diary(setting)
        self.actions: list[Action] = []
        kept_clear = {part for place in fit.entrances for part in (place.track, *fit.approaches[place].parts)}
        kept_clear.update(part for line in profile.lines if profile.passing for part in line.route)
        kept_clear.update(closure.part for closure in setting.closures if closure.possession)
        self.sidings = {
            track.name: track
            for track in self.yard.tracks
            if track.parking and track.kind != "overflow" and track.name not in kept_clear
        }
        self.offers: defaultdict[str, dict[str, Facility]] = defaultdict(dict)  # by track and kind of task
        kinds = {task.kind for task in profile.tasks if profile.task_share}
        for facility in self.yard.facilities:
            for name in facility.tracks:
                self.offers[name].update((kind, facility) for kind in facility.tasks if kind in kinds)
        whole = sum(track.length for track in self.sidings.values())
        shares = {kind: sum(t.length for t in self.sidings.values() if kind in self.offers[t.name]) for kind in kinds}
        self.scarce = {kind for kind, length in shares.items() if length < SCARCE * whole}
        self.shortest = (min((setting.type[name] for name, _ in profile.mix), key=lambda kind: kind.length),)
        self.hurried = False  # behind its timetable: no detours, and trains are as long as they may be and stay so
        self.still_to_come = (0, 0)  # units, and their length
        self._free_rooms = lru_cache(maxsize=64)(self._find_free_rooms)

    def is_scarce(self, track: str) -> bool:
        return not self.scarce.isdisjoint(self.offers[track])

    def working(self, train: Train) -> Working:
        return Working(self.setting, self.diary, train)

    def free_rooms(self, rooms: Rooms) -> tuple[list[int], set[str]]:
        """The stretches of siding that an arrival can still reach, and the scarce tasks that it can still get."""
        return self._free_rooms(frozenset((name, room["A"], room["B"]) for name, room in rooms.items()))

    def _find_free_rooms(self, lengths: frozenset[tuple[str, int, int]]) -> tuple[list[int], set[str]]:
        rooms: Rooms = {name: {"A": at_a, "B": at_b} for name, at_a, at_b in lengths}
        stretches: dict[tuple[str, End | None], int] = {}
        tasks: set[str] = set()
        for place in self.fit.ways_in(self.shortest):
            for way in self.network.ways(self.shortest, place.track, opposite(place.end), rooms):
                name = way.track
                tasks.update(self.offers[name])
                if name in self.sidings and self.fit.gets_out(self.shortest, name, opposite(way.entry)):
                    end = way.entry if name in rooms else None
                    stretches[name, end] = rooms[name][end] if end else self.network.capacity(name)
        return list(stretches.values()), tasks & self.scarce

    def _worth(self, rooms: Rooms, with_tasks: bool) -> int:
        stretches, tasks = self.free_rooms(rooms)
        return sum(stretches) * bool(self.still_to_come[0]) + FACILITY_WORTH * len(tasks) * with_tasks

    def _with(self, rooms: Rooms, way: Way, length: int) -> Rooms:
        room = rooms.get(way.track) or {way.entry: self.network.capacity(way.track), opposite(way.entry): 0}
        return {**rooms, way.track: {**room, way.entry: room[way.entry] - length}}

    def would_couple(self, train: Train, other: Train | None) -> bool:
        if other is None or not (train.combines and other.combines) or train.cars[0].arrived == other.cars[0].arrived:
            return False
        types, sizes = train.types + other.types, self.profile.sizes
        wanted = len(types) <= len(sizes) and sizes[len(types) - 1] > 0 and types[0].family == types[-1].family
        return wanted and bool(self.fit.ways_out(types))

    def _ways(self, train: Train, rooms: Rooms, ends: Sequence[End]) -> Iterator[Way]:
        detour = not self.hurried and self.random.random() < self.profile.extra_moves / 2
        tolls = {name: DETOUR_TOLL for name in self.yard.parts if detour and self.random.random() < 0.2}
        return self.network.ways(train.types, train.track, train.facing, rooms, ends, tolls)

    def _parked(
        self, begin: Callable[[], Working], ways: list[Way], period: tuple[int, int], *, for_task: bool, must: bool
    ) -> Working | None:
        """The working to a random siding, of those that shut off little room. With `must`, or else least."""
        draft, now = begin(), self.rows.rooms()
        train, origin, rooms = draft.after, draft.train.track, self.rows.rooms(without=draft.train)
        length, (units, coming) = self.network.length(train.types), self.still_to_come
        before = self._worth(now, not for_task) - (0 if origin else length)
        room = sum(self.free_rooms(now)[0])
        tolerated = max(0, min(MOST_WASTE, (room - coming) // (2 * units))) if units else MOST_WASTE
        crowded = coming > CROWDED * room

        def rank(way: Way) -> float:
            """Near sidings first. Far ones that will be needed anyway go first while there is time to spare."""
            partner = self.would_couple(train, self.rows.outermost(way.track, way.entry))
            return (1 / way.cost if crowded else way.cost) * self.random.uniform(1, 3) / (1 + 2 * partner)

        ways = [way for way in ways if way.track in self.sidings and way.track != origin]
        if crowded:
            ways = list({way.track: way for way in reversed(ways)}.values())
        ways.sort(key=rank)
        # No trip makes the working start sooner than its beginning alone can.
        if draft.timed(*period).end > period[1]:
            return None
        workings = [(draft.fork().run(self.network.legs(way)).timed(draft.start, period[1]), way) for way in ways]
        workings = sorted(
            ((working, way) for working, way in workings if working.end <= period[1]), key=lambda pair: pair[0].start
        )
        best, least = None, NEVER
        for tried, (working, way) in enumerate(workings):
            if least <= tolerated or (tried >= USUAL_TRIES and (least <= MOST_WASTE or not must)):
                break
            if self.fit.gets_out(train.types, way.track, opposite(way.entry)):
                working.waste = before - self._worth(self._with(rooms, way, length), not for_task)
                working.waste += (MOST_WASTE + 1) * (self.is_scarce(way.track) and not for_task)
                best, least = (working, working.waste) if working.waste < least else (best, least)
        return best if must or least <= (MOST_WASTE if for_task else tolerated) else None

    def parking(self, begin: Callable[[], Working], period: tuple[int, int], *, must: bool = False) -> Working | None:
        """A working that starts as `begin` makes it, ends on another siding, and lies within the period."""
        working = begin()
        in_row = working.train.track and not working.time
        ends = self.rows.open_ends(working.train) if in_row else ENDS
        ways = list(self._ways(working.after, self.rows.rooms(without=working.train), ends))
        return self._parked(begin, ways, period, for_task=False, must=must)

    def errand(self, begin: Callable[[], Working], period: tuple[int, int]) -> Working | None:
        """One that takes a train to a facility for its task, and on from there if it may not park there."""
        working = begin()
        train, kinds = working.after, {task.kind for task in working.train.waiting}
        ends = self.rows.open_ends(working.train) if working.train.track else ENDS
        ways = self._ways(train, self.rows.rooms(without=working.train), ends)
        useful = [way for way in ways if not kinds.isdisjoint(self.offers[way.track])]
        passage = next(
            (way for way in useful if way.track not in self.sidings and self.network.goes_on(way.track)), None
        )
        if passage is None or any(task.release for task in train.waiting):
            return self._parked(begin, useful, period, for_task=True, must=False) if useful else None
        facility, cars = self.work_for(train, passage.track)
        return self.parking(lambda: begin().run(self.network.legs(passage)).serve(facility, cars), period)

    def work_for(self, train: Train, track: str) -> tuple[Facility, list[Car]]:
        """A facility on the track, and the units that wait for one kind of its tasks."""
        kind = next(task.kind for task in train.waiting if task.kind in self.offers[track])
        return self.offers[track][kind], [c for c in train.cars if c.task and c.task.kind == kind and not c.done]

    def departure(self, train: Train, earliest: int, due: int) -> Working | None:
        for way in self._ways(train, self.rows.rooms(without=train), self.rows.open_ends(train)):
            places = self.fit.exits_at(train.types, way)
            if places and way.track not in self.rows.on:
                place = self.random.choice(places) if len(places) > 1 else places[0]
                working = self.working(train).run(self.network.legs(way)).depart(place, self.fit.approaches[place])
                working.spaced(self.profile.spacing)
                leaves = max(due, *(car.may_leave for car in train.cars))
                if working.timed(max(earliest, train.free_at, leaves - working.call)).start < NEVER:
                    return working
        return None

    def carry_out(self, working: Working, timetabled: str | None = None) -> None:
        train, after = working.train, working.after
        actions = working.book(timetabled)
        self.actions += actions
        for car, end in working.served:
            car.done, car.may_leave = True, max(car.may_leave, working.start + end + (car.task.due if car.task else 0))
        train.free_at = working.end
        if not any(action.route for action in actions):
            return
        # Whatever uses these sidings next comes later, so that it finds the rows as they were drafted.
        for need in working.needs:
            if need.choices and need.choices[0].kind == "part" and need.choices[0].name in self.sidings:
                self.diary.book(need.choices[0], -NEVER, working.start + need.end)
        if train.track:
            self.rows.replace([train], [])
        if actions[-1].kind != "depart" and after.facing:
            train.cars, train.track, train.facing = after.cars, after.track, after.facing
            train.free_at += MINUTE + working.margins + self.yard.track[train.track].min_stay  # or it would be one trip
            self.rows.put(train, opposite(after.facing))

    def _couple(self, working: Working, old: list[Train], new: list[Train]) -> None:
        self.actions += working.book()
        for train in new:
            train.free_at = working.end
        self.rows.replace(old, new)

    def split(self, train: Train, earliest: int) -> None:
        cut = self.random.randrange(1, len(train.cars))
        pieces = [
            Train(cars, train.track, train.facing, splits=self.random.random() < 0.5, combines=train.combines)
            for cars in (train.cars[:cut], train.cars[cut:])
        ]
        working = self.working(train)
        working.order("split", max(kind.split_time for kind in train.types), portion=pieces[0].ids)
        self._couple(working.timed(max(earliest, train.free_at)), [train], pieces)

    def combine(self, first: Train, second: Train, earliest: int) -> None:
        """Coupling closes the `gap`, after which the train is too far from its neighbours to couple again."""
        facing = first.facing if first.facing == second.facing else None
        whole = Train(first.cars + second.cars, first.track, facing, combines=not self.setting.rules.gap)
        working = self.working(whole)
        working.order("combine", max(kind.combine_time for kind in whole.types), portion=first.ids)
        self._couple(working.timed(max(earliest, first.free_at, second.free_at)), [first, second], [whole])
