"""Seeded random disruptions of a plan, each consistent with all that has happened before its news.

Choices depend on the scenario and not on the orders, so plans of one scenario get the same draws. The exceptions
cannot be helped: an overrun is reported while the plan has the task running, and a unit is found where there is room.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count
from random import Random
from typing import TypeVar

from attrs import evolve, frozen

from cpshunt.checker.check import check
from cpshunt.checker.records import Report
from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, Departure, Slot
from cpshunt.history.informed import informed
from cpshunt.study.generators.bookings import Bookings, Train, outwards, spacing_of
from cpshunt.study.generators.profile import USUAL_TASK_TIME, open_ends
from cpshunt.study.risks import Risks, Spread
from cpshunt.study.room import has_room, idle_train

Item = TypeVar("Item")
Shunted = TypeVar("Shunted", Arrival, Departure)
News = tuple[int, tuple[news.Disruption, ...]]  # when it comes, and what it says
TRIES, TRIES_A_KIND = 600, 10
HOUR = 3600


@frozen
class Draw:
    """What to give to `repair`, or to `informed` for a check."""

    kinds: tuple[str, ...]
    now: int
    disruptions: tuple[news.Disruption, ...]


class _NothingFits(Exception):
    """This try came to nothing; another may not."""


def draws(plan: Plan, risks: Risks = Risks(), seed: int = 0) -> Iterator[Draw]:  # noqa: B008
    """An endless row of independent draws. Kinds that the scenario has nothing for do not occur."""
    risks.require_valid()
    setting = _Setting(plan)
    for number in count():
        yield _draw(setting, risks, f"draw {seed} {number}")


def breaks(plan: Plan, draw: Draw) -> bool:
    """Whether the orders of a clean plan no longer make a clean plan after a draw."""
    return not check(informed(plan, draw.now, draw.disruptions)).clean


def _draw(setting: "_Setting", risks: Risks, seed: str) -> Draw:
    """Several disruptions all become known when the first does; those tied to a moment can only be that first."""
    drawn: list[tuple[str, News]] = []
    kinds, weights = zip(*risks.kinds, strict=True)
    for attempt in range(TRIES * risks.at_once):
        # A kind gets several tries, or those that seldom fit would be rarer than their weights say.
        kind = Random(f"{seed} kind {len(drawn)} {attempt // TRIES_A_KIND}").choices(kinds, weights)[0]
        try:
            now, told = getattr(_Drawer(setting, risks, Random(f"{seed} {attempt}")), kind.replace("-", "_"))()
        except _NothingFits:
            continue
        together = sorted([*drawn, (kind, (now, told))], key=lambda item: item[1][0])
        subjects = [subject for _, (_, items) in together for subject in _subjects(items)]
        if len(set(subjects)) == len(subjects) and all(k not in ("found", "fail", "immobile") for k, _ in together[1:]):
            drawn = together
        if len(drawn) == risks.at_once:
            items = tuple(item for _, (_, items) in drawn for item in items)
            return Draw(tuple(kind for kind, _ in drawn), drawn[0][1][0], items)
    raise InputError(Mistake(f"this plan gives too little occasion for {', '.join(kinds)}", "kinds"))


def _subjects(items: tuple[news.Disruption, ...]) -> set[str]:
    """What some news is about. Two disruptions of one draw share no subject, or one might undo the other's."""
    names = {getattr(item, key, "") for item in items for key in ("train", "part", "unit", "person")}
    stock = (news.Recompose, news.Cancel, news.ExtraTask, news.Overrun, news.ExtraArrival, news.ExtraDeparture)
    return names - {""} | {"the stock" for item in items if isinstance(item, stock)}


class _Setting:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.world = plan, plan.world
        self.since = self.world.start if plan.now is None else plan.now
        self.spacing = spacing_of(self.world)

    @cached_property
    def report(self) -> Report:
        return check(self.plan)

    @cached_property
    def stock(self) -> list[tuple[Unit, int, int]]:
        """Each unit, with the period in which it is in the yard under any matching."""
        world = self.world
        came = [(unit, world.start) for train in world.opening for unit in train.units]
        came += [(unit, train.time) for train in world.arrivals for unit in train.units]
        places = [(slot, train.time) for train in world.departures for slot in train.slots]

        def first_chance(unit: Unit, since: int) -> int:
            times = (t for slot, t in places if slot.type == unit.type and slot.unit in (None, unit.id) and t > since)
            return min(times, default=world.end)

        return [(unit, max(self.since, since + 1), first_chance(unit, since)) for unit, since in came]


class _Drawer:
    """One method for each of `risks.KINDS`."""

    def __init__(self, setting: _Setting, risks: Risks, random: Random) -> None:
        self.setting, self.risks, self.random = setting, risks, random
        self.plan, self.world, self.yard = setting.plan, setting.world, setting.world.yard

    def pick(self, items: Sequence[Item]) -> Item:
        if not items:
            raise _NothingFits
        return self.random.choice(items)

    def time(self, spread: Spread) -> int:
        return max(1, spread.draw(self.random))

    def between(self, start: int, end: int) -> int:
        return self.pick(range(max(start, self.setting.since), end))

    def warned(self, *times: int) -> int:
        """The time of news that comes before all of these."""
        if min(times) < self.setting.since or max(times) > self.world.end:
            raise _NothingFits
        return max(self.setting.since, min(times) - self.risks.warning_time.draw(self.random))

    def shift(self, train: Train, event: news.Event, seconds: int, lead: int = 0) -> News:
        """A delay counts from the timetable, so it includes what the train was already known to be late."""
        earlier = [d for d in self.plan.disruptions if isinstance(d, news.Delay) and d.train == train.id]
        known = [d.seconds for d in earlier if d.event in (None, event)][-1:]
        now = self.warned(train.time - lead, train.time - lead + seconds)
        return now, (news.Delay(train.id, seconds + sum(known), event=event),)

    def timetabled(self) -> tuple[Arrival | Departure, news.Event]:
        trains: list[Arrival | Departure] = [*self.world.arrivals, *self.world.departures]
        train = self.pick(trains)
        return train, "arrival" if isinstance(train, Arrival) else "departure"

    def delay(self) -> News:
        return self.shift(self.pick(self.world.arrivals), "arrival", self.time(self.risks.delay_time))

    def early(self) -> News:
        return self.shift(self.pick(self.world.arrivals), "arrival", -self.time(self.risks.delay_time))

    def late_passing(self) -> News:
        train = self.pick(self.world.passing)
        lead = train.time - min(taken.start for taken in train.occupations(self.yard)) + self.world.rules.formation
        return self.shift(train, "passing", self.time(self.risks.delay_time), lead)

    def retime(self) -> News:
        seconds = self.pick((-1, 1)) * self.time(self.risks.delay_time)
        return self.shift(self.pick(self.world.departures), "departure", seconds)

    def cancel(self) -> News:
        train, event = self.timetabled()
        return self.warned(train.time), (news.Cancel(train.id, event=event),)

    def replatform(self) -> News:
        train, event = self.timetabled()
        types = [self.world.type[x.type] for x in (train.units if isinstance(train, Arrival) else train.slots)]
        old, bookings = self.yard.track[train.track], Bookings(self.world, 0)
        others = [
            track.name
            for track in self.yard.tracks
            if track is not old
            and track.kind == old.kind
            and open_ends(self.yard, track.name) == open_ends(self.yard, old.name)
            and track.length >= sum(kind.length for kind in types)
            and (track.electrified or not any(kind.electric for kind in types))
            and bookings.free(bookings.holds(evolve(train, track=track.name)))
        ]
        return self.warned(train.time), (news.Replatform(train.id, self.pick(others), event=event),)

    def recompose(self) -> News:
        train = self.pick(self.world.arrivals)
        units = train.units[::-1]
        if len(units) == 1 or self.random.random() < 0.3:
            units = (*self.fresh(train.units[:1]), *train.units[1:])
            if train.units[0].id in _named_units(self.world):
                raise _NothingFits
        return self.warned(train.time), (news.Recompose(train.id, units, event="arrival"),)

    def fresh(self, units: tuple[Unit, ...]) -> tuple[Unit, ...]:
        taken = {*self.world.units, *(unit for action in self.plan.actions for unit in action.units)}
        names = (name for number in count(1) if (name := f"x{number}") not in taken)
        return tuple(evolve(unit, id=next(names)) for unit in units)

    def extra(self, train: Shunted) -> Shunted:
        """A train like this one, at a free time near it."""
        taken = {*self.world.arrival, *self.world.departure}
        prefix = "extra-in" if isinstance(train, Arrival) else "extra-out"
        name = next(name for number in count(1) if (name := f"{prefix}-{number}") not in taken)
        times = outwards(train.time + self.random.randrange(-HOUR, HOUR, 60), HOUR)
        bookings = Bookings(self.world, self.setting.spacing)
        for time in times:
            if bookings.take(evolve(train, time=time)):
                return evolve(train, id=name, time=time)
        raise _NothingFits

    def extra_arrival(self) -> News:
        train = self.extra(self.pick(self.world.arrivals))
        return self.warned(train.time), (news.ExtraArrival(evolve(train, units=self.fresh(train.units))),)

    def extra_departure(self) -> News:
        """Where the yard has no units to spare for it, an extra arrival brings them."""
        train = self.extra(self.pick(self.world.departures))
        train = evolve(train, slots=tuple(Slot(slot.type) for slot in train.slots))
        spare = Counter(unit.type for unit in self.world.units.values())
        spare.subtract(slot.type for other in (*self.world.departures, train) for slot in other.slots)
        if all(spare[slot.type] >= 0 for slot in train.slots):
            return self.warned(train.time), (news.ExtraDeparture(train),)
        feeder = self.extra(self.pick([other for other in self.world.arrivals if other.time < train.time - 2 * HOUR]))
        feeder = evolve(feeder, units=self.fresh(tuple(Unit("", slot.type) for slot in train.slots[::-1])))
        length = sum(self.world.type[unit.type].length for unit in feeder.units)
        if feeder.time > train.time - HOUR or length > self.yard.track[feeder.track].length:
            raise _NothingFits
        return self.warned(feeder.time), (news.ExtraArrival(feeder), news.ExtraDeparture(train))

    def period(self) -> tuple[int, int]:
        start = self.between(self.world.start, self.world.end)
        return start, start + self.time(self.risks.closure_time)

    def siding(self) -> str:
        return self.pick([track.name for track in self.yard.tracks if track.kind == "siding"])

    def close(self) -> News:
        start, end = self.period()
        return start, (news.Close(self.siding(), start, end),)

    def close_switch(self) -> News:
        start, end = self.period()
        switches = [junction.name for junction in self.yard.junctions if junction.kind in ("switch", "crossing")]
        return start, (news.Close(self.pick(switches), start, end),)

    def close_facility(self) -> News:
        start, end = self.period()
        return start, (news.Close(self.pick(self.yard.facilities).name, start, end, facility=True),)

    def possession(self) -> News:
        start, end = self.period()
        return self.warned(start), (news.Close(self.siding(), start, end, possession=True),)

    def reopen(self) -> News:
        """A closure ends early. Where there is none, a siding closes until further notice and then gets an end."""
        now, end = self.period()
        closed = [c.part for c in self.world.closures if c.covers(now)]
        if closed:
            return now, (news.Reopen(self.pick(closed), now),)
        track = self.siding()
        return now, (news.Close(track, now), news.Reopen(track, end))

    def present(self) -> tuple[Unit, int]:
        unit, start, end = self.pick(self.setting.stock)
        return unit, self.between(start, end)

    def fail(self, *, immobile: bool = False) -> News:
        unit, now = self.present()
        return now, (news.Fail(unit.id, immobile, now + self.time(self.risks.failure_time)),)

    def immobile(self) -> News:
        return self.fail(immobile=True)

    def extra_task(self) -> News:
        unit, now = self.present()
        usual = [Task(kind, USUAL_TASK_TIME) for facility in self.yard.facilities for kind in facility.tasks]
        task = self.pick([task for other in self.world.units.values() for task in other.tasks] or usual)
        return now, (news.ExtraTask(unit.id, evolve(task, after=(), earliest=now, overrun=0)),)

    def overrun(self) -> News:
        unit, task = self.pick([(unit, task) for unit in self.world.units.values() for task in unit.tasks])
        seconds, progress = self.time(self.risks.overrun_time), self.random.random()
        jobs = [a for a in self.plan.actions if a.task == task.kind and unit.id in a.served]
        if not jobs or (now := jobs[-1].start + int(progress * (jobs[-1].end - jobs[-1].start))) < self.setting.since:
            raise _NothingFits
        return now, (news.Overrun(unit.id, task.kind, task.overrun + seconds),)

    def absent(self) -> News:
        people = [(crew.name, crew.on_duty(self.world.horizon)) for crew in self.world.crews]
        people += [(driver.name, driver.on_duty(self.world.horizon)) for driver in self.world.drivers]
        name, duty = self.pick(people)
        shift = self.pick(duty)
        start = self.between(shift.start, min(shift.end, self.world.end))
        return start, (news.Absent(name, start, start + self.time(self.risks.closure_time)),)

    def found(self) -> News:
        unit, now = self.present()
        tracks = self.random.sample(self.yard.tracks, len(self.yard.tracks))
        train = idle_train(self.plan, self.setting.report, unit.id, now)
        fitting = (
            track.name for track in tracks if train and has_room(self.plan, self.setting.report, track, train, now)
        )
        if (track := next(fitting, None)) is None:
            raise _NothingFits
        return now, (news.Found(unit.id, track, self.pick(open_ends(self.yard, track))),)


def _named_units(world: Scenario) -> set[str | None]:
    slots = [slot for train in world.departures for slot in train.slots]
    slots += [slot for stock in world.closing for slot in stock.slots]
    return {name for slot in slots for name in (slot.unit, slot.planned)} | {pin.unit for pin in world.pins}
