"""The tasks of an outline's portions: at which stay, when, and with which facility and crew."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import stints
from cpshunt.domain.stock import Task
from cpshunt.model.outline.obstacles import Obstacles
from cpshunt.model.outline.parts import Errand, Leaver, Portion
from cpshunt.model.outline.runs import sidings_of
from cpshunt.model.sat.cp import FALSE, TRUE, Interval, Lit, Model, constant, fixed_intervals
from cpshunt.model.situation import Situation

SAFETY = 3  # a unit that skips such a task must be planned anew, which is worth so many other tasks


def staffings(world: Scenario, tasks: list[Task]) -> Iterator[tuple[str, int, int, int]]:
    """Each crew that can do some tasks, with a period in which it is on duty and the time that it then needs."""
    least = sum(max(task.duration, 0 if task.skill else task.work) for task in tasks)
    work, overrun = sum(task.work for task in tasks if task.skill), sum(task.overrun for task in tasks)
    if not (skills := {task.skill for task in tasks if task.skill}):
        yield "", world.start, world.end, least + overrun
    for crew in (crew for crew in world.crews if skills and skills <= set(crew.skills)):
        duty = crew.on_duty(world.horizon)
        for people in sorted({step.people if work else 1 for step in duty}):
            for stint in stints(tuple(step for step in duty if step.people >= people)):
                yield crew.name, stint.start, stint.end, max(least, -(-work // people)) + overrun


def released(situation: Situation, jobs: Iterable[tuple[str, Task]]) -> int:
    """When some tasks, each with its unit, may all begin."""

    def came(unit: str) -> int:
        arrived = situation.history[unit].arrived
        return situation.source_of[unit].time if arrived is None else arrived

    return max(max(came(unit) + task.release, task.earliest or 0) for unit, task in jobs)


class Errands:
    """`skipped` and `forgone` count the required tasks and the optional ones that are not done."""

    def __init__(self, situation: Situation, model: Model, obstacles: Obstacles, last: int) -> None:
        self.situation, self.world, self.model = situation, situation.world, model
        self.obstacles, self.last = obstacles, last
        self.skipped: list[tuple[Lit, int]] = []
        self.forgone: list[tuple[Lit, int]] = []
        self._done: dict[Errand, Lit] = {}

    def _errand(self, portion: Portion, kind: str, pairs: list[tuple[str, Task]]) -> Errand | None:
        model, situation, tasks = self.model, self.situation, [task for _, task in pairs]
        first = max(portion.stays[0].ready.lo, released(situation, pairs))
        shifts = [s for s in staffings(self.world, tasks) if max(first, s[1]) + s[3] <= min(self.last, s[2])]
        stays = [stay for stay in portion.stays if not situation.tracks_for.get(kind, frozenset()).isdisjoint(stay.at)]
        if not (shifts and stays):
            return None
        done, shortest = model.new_bool(), min(seconds for *_, seconds in shifts)
        start = model.new_int(first, self.last - shortest)
        end = start.plus(shortest) if all(s[3] == shortest for s in shifts) else model.new_int(first, self.last)
        crews = defaultdict(list)
        for (crew, opens, closes, seconds), lit in zip(shifts, model.choose(len(shifts), done), strict=True):
            model.require_le(constant(opens), start, lit)
            model.require_le(end, constant(closes), lit)
            model.require_eq(start.plus(seconds), end, lit)
            crews[crew].append(lit)
        places = dict(zip(stays, model.choose(len(stays), done), strict=True))
        offers = [f for f in self.world.yard.facilities if kind in f.tasks and f.capacity]
        offers = [f for f in offers if any(track in stay.at for track in f.tracks for stay in stays)]
        facilities = dict(zip(offers, model.choose(len(offers), done), strict=True))
        for stay, there in places.items():
            model.require_le(stay.ready, start, there)
            model.require_le(end, stay.done, there)
            for facility, lit in facilities.items():
                model.clause(~there, ~lit, *(stay.at.get(track, FALSE) for track in facility.tracks))
            model.clause(~there, *(lit for track, lit in stay.at.items() if track in situation.tracks_for[kind]))
        for facility, lit in facilities.items():
            for hours, then in zip(
                facility.hours, model.choose(len(facility.hours), lit) if facility.hours else (), strict=True
            ):
                model.require_le(constant(hours.start), start, then)
                model.require_le(end, constant(hours.end), then)
        errand = Errand(
            kind, tuple(dict.fromkeys(unit for unit, _ in pairs)), start, end, places,
            {facility.name: lit for facility, lit in facilities.items()},
            {crew: model.any_of(lits) for crew, lits in crews.items() if crew},
        )  # fmt: skip
        self._done[errand] = done
        return errand

    def add(self, portion: Portion) -> None:
        model, by_kind = self.model, self.situation.tasks(portion.block)
        for stay in portion.stays:
            stay.done = model.new_int(stay.ready.lo, max(stay.ready.hi, self.last)) if by_kind else stay.ready
            model.require_le(stay.ready, stay.done)
        for kind, pairs in by_kind.items():
            errand = self._errand(portion, kind, pairs)
            portion.errands += [errand] if errand else []
            missed = model.all_of(portion.on, ~self._done[errand] if errand else TRUE)
            for _, task in pairs:
                weight = SAFETY if task.priority == "safety" else 1
                (self.forgone if task.priority == "optional" else self.skipped).append((missed, weight))
        for one, other in combinations(portion.errands, 2):
            both = self._done[one], self._done[other]
            model.apart(one.start, one.end, other.start, other.end, *(~lit for lit in both))
            for first, second in ((one, other), (other, one)):
                if any(first.kind in task.after for _, task in by_kind[second.kind]):
                    model.require_le(first.end, second.start, *both)
        self._time_the_visits(portion)

    def _time_the_visits(self, portion: Portion) -> None:
        """A train may reverse once its tasks are done. Off the sidings it leaves then, and does not wait."""
        model, sidings = self.model, sidings_of(self.situation)
        reversal = self.situation.consist(portion.block).reversal_time
        for stay, relocation in zip(portion.stays, portion.relocations, strict=False):
            turns = ~model.differ(stay.by_a, stay.leavers[0].by_a)
            model.require_le(stay.done, relocation.start, relocation.on)
            model.require_le(stay.done.plus(reversal), relocation.start, relocation.on, turns)
            busy = [(e.stays[stay], -self._shortest(e)) for e in portion.errands if stay in e.stays]
            hurried = model.any_of(lit for track, lit in stay.at.items() if track not in sidings)
            model.clause(~hurried, *(lit for lit, _ in busy))
            model.linear([(relocation.start, 1), (stay.ready, -1), (turns, -reversal), *busy], hi=0, when=[hurried])

    def _shortest(self, errand: Errand) -> int:
        return min(
            s[3]
            for s in staffings(self.world, [task for _, task in self.situation.tasks_of(errand.kind, errand.units)])
        )

    def before_leaving(self, portion: Portion, leaver_of: dict[str, Leaver]) -> None:
        """The margins of its tasks."""
        model, by_kind = self.model, {errand.kind: errand for errand in portion.errands}
        for unit in self.situation.units(portion.block):
            leaver, history = leaver_of[unit], self.situation.history[unit]
            model.require_le(constant(history.leaves_from), leaver.end, leaver.leaves)
            for task in history.tasks:
                done = self._done[errand] if (errand := by_kind.get(task.kind)) else FALSE
                if errand and task.due:
                    model.require_le(errand.end.plus(task.due), leaver.end, done, leaver.leaves)

    def share_the_means(self) -> None:
        for facility in self.world.yard.facilities:
            name = facility.name
            uses = [Interval(e.start, e.end, e.facilities[name]) for e in self._done if name in e.facilities]
            taken = self.obstacles.facilities[name]
            if uses and facility.capacity == 1:
                self.model.no_overlap([*uses, *fixed_intervals(taken)])
            elif uses:
                uses += [Interval(constant(start), constant(end)) for start, end in taken]
                self.model.cumulative([(use, 1) for use in uses], facility.capacity)
        for crew in self.world.crews:
            uses = [Interval(e.start, e.end, e.crews[crew.name]) for e in self._done if crew.name in e.crews]
            self.model.no_overlap([*uses, *fixed_intervals(self.obstacles.crews[crew.name])])
