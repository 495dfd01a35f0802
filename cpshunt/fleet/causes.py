"""What rules out a clean plan for a fleet, whichever unit takes which duty.

Each argument about due work gives a unit the best of everything: it is in the yard from its first arrival on, runs no
other duty, and needs no time to get to a workshop.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from cpshunt.domain.fleet.circulation import Circulation
from cpshunt.domain.fleet.records import RecurringTask, Usage, usage_text
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.fleet.duties import Duty, clock_after, duties_until
from cpshunt.fleet.relaxed import readable_names, relaxed
from cpshunt.proofs import screening
from cpshunt.proofs.conditions.case import Cause, Demand, closure_demand, joined
from cpshunt.proofs.conditions.supply import Matching
from cpshunt.resources.slots import Slot, slots_for
from cpshunt.resources.windows import intersection
from cpshunt.stopping import Stopped


def for_proofs(scenario: Scenario) -> Scenario:
    """An ordinary scenario that has a clean plan if this one has."""
    return relaxed(scenario, readable_names(scenario)) if scenario.circulates else scenario


def screen(scenario: Scenario) -> tuple[Cause, ...]:
    """What rules out a clean plan at first sight, for any scenario."""
    return (*due_work_that_cannot_fit(scenario), *screening.screen(for_proofs(scenario)))


def due_work_that_cannot_fit(scenario: Scenario) -> list[Cause]:
    """For each recurring task, the first duties that it leaves without a unit."""
    causes: list[Cause] = []
    with suppress(Stopped):
        for recurring in (one for one in scenario.recurring if one.task.priority != "optional"):
            causes += islice(filter(None, map(_Upkeep(scenario, recurring).shortfall, _away_together(scenario))), 1)
    return sorted(causes, key=lambda cause: cause.start)


def why_unfit(plan: Plan, unit: str, train: Departure, now: int) -> str:
    """Why a unit cannot leave in a train on time after the orders that have begun, or nothing if that is not plain."""
    world, unit_type = plan.timetable, plan.world.whole_fleet[unit]
    if not any(slot.type == unit_type and slot.allows(unit) for slot in train.slots):
        return "it asks for other units"
    if any(failure.unit == unit and failure.covers(train.time) and failure.end is None for failure in world.failures):
        return f"{unit} is out of service"
    duty = duties_until(world, train.time + 1, lambda one: one is train)[0]
    past = Circulation(world, [order for order in plan.actions if order.start < now]).of_unit[unit]
    for recurring in world.recurring_for(unit, unit_type).values():
        upkeep, clock = _Upkeep(world, recurring), clock_after(world, past, unit, recurring)
        if recurring.task.priority == "safety" and not clock.lasts_for(duty) and not upkeep.renews(now, duty):
            return f"its {recurring.task.kind} would fall due, and cannot be done in time"
    return ""


def _back(duty: Duty) -> int:
    return duty.back or duty.leaves


def _away_together(scenario: Scenario) -> Iterator[list[Duty]]:
    """The largest groups of duties of which each needs a unit of its own, in time order."""
    seen, comebacks = set[str](), list[int]()  # when a train brings a unit by name that has been here before
    for train in sorted(scenario.incoming, key=lambda train: train.time if isinstance(train, Arrival) else -NEVER):
        if isinstance(train, Arrival) and any(unit.id in seen for unit in train.units):
            comebacks.append(train.time)
        seen.update(unit.id for unit in train.units)

    def is_away(duty: Duty, time: int) -> bool:
        return _back(duty) > time if duty.returns else not any(duty.leaves <= back <= time for back in comebacks)

    away: list[Duty] = []
    for duty in (duty for duty in duties_until(scenario, NEVER, lambda _: True) if not duty.place.closing):
        still_away = [other for other in away if is_away(other, duty.leaves)]
        if len(still_away) < len(away):
            yield away
        away = [*still_away, duty]
    yield away


class _Upkeep:
    """What one recurring task asks of the duties, and what its workshops can do."""

    def __init__(self, world: Scenario, recurring: RecurringTask) -> None:
        self.world, self.recurring, self.task = world, recurring, recurring.task
        self.allowed, kind = recurring.allowed, recurring.task.kind
        # Any task of this kind winds the clock up.
        listed = {task for train in world.incoming for unit in train.units for task in unit.tasks}
        listed.update(task for member in world.fleet for task in member.tasks)
        self.tasks = {self.task, *(task for task in listed if task.kind == kind)}
        self.facilities = [facility for facility in world.yard.facilities if kind in facility.tasks]
        tracks = {track for facility in self.facilities for track in facility.tracks}
        self.slots = [slot for task in self.tasks for track in tracks for slot in slots_for(world, [task], track)]
        # A task that pauses may take its breaks at other times than its slots have them.
        self.is_rigid = not any(task.pausable for task in self.tasks)
        self.comes: dict[str, int] = {}
        for train in world.incoming:
            for unit in (unit for unit in train.units if unit.id in world.whole_fleet):
                time = train.time if isinstance(train, Arrival) else world.start
                self.comes[unit.id] = min(time, self.comes.get(unit.id, time))

    def _is_too_long(self, duty: Duty) -> bool:
        return _back(duty) - duty.leaves > self.allowed.seconds or duty.km > self.allowed.km

    def _starts(self, slot: Slot, ready: int, first_end: int, last_end: int) -> list[tuple[int, int]]:
        first, last = max(ready, first_end - slot.seconds), last_end - slot.seconds
        return intersection(slot.starts, [(first, last)]) if first <= last else []

    def renews(self, ready: int, duty: Duty) -> bool:
        """Whether the task can be done from some time on, so that it lasts for a duty."""
        if self._is_too_long(duty):
            return False
        first_end = _back(duty) - self.allowed.seconds
        has_a_slot = any(self._starts(slot, ready, first_end, duty.leaves) for slot in self.slots)
        return has_a_slot or (bool(self.slots) and not self.is_rigid)

    def _most_tasks(self, ready: int, first_end: int, last_end: int) -> int:
        """That can end between two times, by the facilities' places or else by the crews."""
        if not self.is_rigid or any(task.work for task in self.tasks):
            return NEVER

        def in_turn(slots: list[Slot]) -> int:
            time, done = ready, 0
            while ends := [w[0] + s.seconds for s in slots for w in self._starts(s, time, first_end, last_end)[:1]]:
                time, done = min(ends), done + 1
            return done

        at_facility, by_crew = defaultdict(list), defaultdict(list)
        for slot in self.slots:
            at_facility[slot.facility].append(slot)
            by_crew[slot.crew].append(slot)
        places = sum(facility.capacity * in_turn(slots) for facility, slots in at_facility.items())
        return places if None in by_crew else min(places, sum(map(in_turn, by_crew.values())))

    def _unmatched(self, duties: Sequence[Duty], *, with_work: bool | None) -> list[list[Duty]]:
        """For each duty that gets no unit, those that have one too few between them. None leaves the task aside."""
        world = self.world

        def suits(duty: Duty, unit: str) -> bool:
            if self.comes[unit] > duty.leaves or not duty.slot.allows(unit):
                return False
            if with_work is None or not world.is_for(self.recurring, unit, duty.slot.type):
                return True
            lasts = clock_after(world, (), unit, self.recurring).lasts_for(duty)
            return lasts or (with_work and self.renews(self.comes[unit], duty))

        matching = Matching[str, Duty](self._units_for, suits)
        return [crowd for duty in duties if (crowd := matching.add(duty))]

    def _units_for(self, duty: Duty) -> list[str]:
        return [unit for unit in self.comes if self.world.whole_fleet[unit] == duty.slot.type]

    def shortfall(self, duties: Sequence[Duty]) -> Cause | None:
        """Too few units is a cause of its own, whatever is due."""
        if self._unmatched(duties, with_work=None):
            return None
        if crowds := self._unmatched(duties, with_work=True):
            return self._without_a_unit(crowds[0])
        crowds = self._unmatched(duties, with_work=False)
        wanting = list(dict.fromkeys(duty for crowd in crowds for duty in crowd))
        if not wanting:
            return None
        first_end, last_end = min(map(_back, wanting)) - self.allowed.seconds, max(d.leaves for d in wanting)
        most = self._most_tasks(min(self.comes.values()), first_end, last_end)
        if most >= len(crowds):
            return None
        places = joined(facility.name for facility in self.facilities)
        text = (
            f"{self._need(wanting)}, so at least {len(crowds)} must have their {self.task.kind} first; "
            f"{places} and the people there can do only {most} by then"
        )
        return self._cause(wanting, text, len(crowds) - most)

    def _need(self, duties: Sequence[Duty]) -> str:
        trains = list(dict.fromkeys(duty.place.train for duty in sorted(duties, key=lambda duty: duty.leaves)))
        subject = f"trains {joined(trains)} need" if trains[1:] else f"train {trains[0]} needs"
        units = f"{len(duties)} units" if duties[1:] else "a unit"
        return f"{subject} {units} whose {self.task.kind} does not fall due on the way"

    def _without_a_unit(self, duties: Sequence[Duty]) -> Cause:
        world, duty, kind = self.world, duties[0], self.task.kind
        if self._is_too_long(duty):
            length = usage_text(Usage(_back(duty) - duty.leaves, duty.km)).replace(" or ", " and ")
            every = usage_text(self.recurring.every)
            return self._cause(
                [duty], f"train {duty.place.train} is away for {length}, but {kind} is due every {every}", 1
            )
        unfit = [
            unit
            for unit in self._units_for(duty)
            if world.is_for(self.recurring, unit, duty.slot.type) and self.comes[unit] <= duty.leaves
            if duty.slot.allows(unit) and not clock_after(world, (), unit, self.recurring).lasts_for(duty)
            if not self.renews(self.comes[unit], duty)
        ]
        ready = min((self.comes[unit] for unit in unfit), default=world.start)
        ends = (w[0] + s.seconds for s in self.slots for w in self._starts(s, ready, duty.leaves + 1, NEVER)[:1])
        soonest = min(ends, default=None)
        why = "no facility offers it" if not self.facilities else "its facility and people have no time for it by then"
        why = why if soonest is None else f"the next could only be finished at {world.when(soonest)}"
        return self._cause(duties, f"{self._need(duties)}, but that of {joined(unfit)} does, and {why}", 1, unfit)

    def _cause(self, duties: Sequence[Duty], text: str, amount: int, units: Sequence[str] = ()) -> Cause:
        world, time = self.world, max(duty.leaves for duty in duties)
        times = {duty.place.train: duty.leaves for duty in sorted(duties, key=lambda duty: duty.leaves)}
        members = [Demand("departure", train, "", at, f"train {train} leaves") for train, at in times.items()]
        names = [facility.name for facility in self.facilities]
        for closure in (c for c in world.closures if c.facility and c.part in names and c.start < time):
            words = f"{closure.part} is closed until {world.when(closure.end)}"
            members.append(Demand("closure", closure.part, closure_demand(closure).detail, closure.start, words))
        return Cause(
            "due-work", f"{world.when(time)}: {text}", time, time, amount, units=tuple(units), trains=tuple(times),
            tracks=tuple(names), task=self.task.kind, members=tuple(sorted(members, key=lambda member: member.time)),
        )  # fmt: skip
