"""The trains that the dispatcher moves about: coupled units, with the tasks that they still have."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple, TypeVar

from attrs import evolve, frozen

from cpshunt.domain.scenario import Pin
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import Slot
from cpshunt.domain.yard import End
from cpshunt.drafts.matches import places_of
from cpshunt.model.draft import Draft
from cpshunt.model.situation import Sink, Situation, Source
from cpshunt.resources.consist import Consist
from cpshunt.resources.workings import Workings

Owner = TypeVar("Owner", bound=Hashable)
Job = tuple[str, Task]  # a task with its unit
NO_LABEL = " "


@frozen(eq=False)
class Train:
    """Coupled units from A to B. Each has a label, a letter that it shares with those that could take its place."""

    units: tuple[str, ...]
    labels: str
    consist: Consist
    jobs: tuple[Job, ...]
    workshops: tuple[int, ...]  # one for each job
    visits: tuple["Visit", ...]  # for the jobs that wait for no other

    @cached_property
    def portions(self) -> str:
        """Its labels as they will stand after its jobs: apart, if it is too long for one of its workshops."""
        is_split = any(visit.to_a or visit.to_b for visit in self.visits)
        return (NO_LABEL if is_split else "").join(self.labels) + NO_LABEL


class Visit(NamedTuple):
    """A workshop that a train must go to for one of its units, and what stands between that unit and each end."""

    workshop: int
    unit: str
    to_a: int
    to_b: int


class Served(NamedTuple):
    """The jobs of a train that a track offers, kind by kind, and the train without them."""

    jobs_by_kind: tuple[tuple[Job, ...], ...]
    train: Train


def next_kinds(jobs: Sequence[tuple[Owner, Task]]) -> list[str]:
    """The kinds of job that wait for no other, the soonest wanted first. The jobs of one kind are done together."""
    waiting = {task.kind for unit, task in jobs if any(u == unit and other.kind in task.after for u, other in jobs)}
    wanted_from: dict[str, int] = {}
    for _, task in jobs:
        wanted_from[task.kind] = max(wanted_from.get(task.kind, 0), task.earliest or 0)
    return sorted((kind for kind in wanted_from if kind not in waiting), key=wanted_from.__getitem__)


def offered(jobs: Sequence[tuple[Owner, Task]], kinds: Collection[str]) -> tuple[tuple[tuple[Owner, Task], ...], ...]:
    """The jobs of some kinds that can be done one kind after another, with no other kind in between."""
    found = []
    while ready := [kind for kind in next_kinds(jobs) if kind in kinds]:
        found.append(tuple(job for job in jobs if job[1].kind == ready[0]))
        jobs = [job for job in jobs if job[1].kind != ready[0]]
    return tuple(found)


class Trains:
    """Makes each train once, so that trains can be compared by identity.

    A workshop is the set of tracks that offer some kind of task.
    """

    def __init__(self, situation: Situation, workings: Workings, matched: Draft) -> None:
        """A slot that takes only some units is for the like of the one that it has in the `matched` draft."""
        self.situation, self.workings, world = situation, workings, situation.world
        usable = {t.name for t in world.yard.tracks if t.kind not in ("gate", "platform", "overflow")}
        self.tracks_for = {kind: tracks & usable for kind, tracks in situation.tracks_for.items()}
        self.kinds_on = {t: {kind for kind, tracks in self.tracks_for.items() if t in tracks} for t in world.yard.track}
        self.jobs_of = {unit: self._jobs(unit) for unit in situation.history}
        self.grounded = {unit for unit in situation.history if self._lacks_a_safety_task(unit)}
        kinds = sorted({task.kind for jobs in self.jobs_of.values() for _, task in jobs})
        self.workshops = list(dict.fromkeys(self.tracks_for[kind] for kind in kinds))
        self._labels: dict[tuple[str, Hashable], str] = {}
        self._matched = {
            place: unit
            for block, match in matched.matches.items()
            for place, unit in zip(
                places_of(block, match), situation.units(block)[:: -1 if match.backwards else 1], strict=False
            )
        }
        unique = {slot.unit for sink in situation.sinks.values() for slot in self._slots_of(sink)} | self.grounded
        unique |= {f.unit for f in world.failures if f.start <= situation.now and world.end < f.until()}
        limits = dict.fromkeys((s.type, s.among) for sink in situation.sinks.values() for s in sink.slots if s.among)
        self._fit_for = {
            unit: tuple(unit in among for kind, among in limits if kind == world.units[unit].type)
            for unit in situation.history
        }
        self.label_of = {
            unit: self._label(world.units[unit].type, unit if unit in unique else self._fit_for[unit])
            for unit in situation.history
        }
        self._unique = unique
        self._made, self.served, self._labels_for = cache(self._make), cache(self._served), cache(self._list_labels)

    def _label(self, kind: str, mark: Hashable) -> str:
        return self._labels.setdefault((kind, mark), chr(ord(NO_LABEL) + 1 + len(self._labels)))

    def _slots_of(self, sink: Sink) -> Iterator[Slot]:
        """A unit that is pinned to a departure is the only one for the slot that the match has given it."""
        train, pins = sink.departure, self.situation.world.pins
        for place, slot in enumerate(sink.slots):
            unit = self._matched.get((sink.key, place))
            yield evolve(slot, unit=unit) if unit and train and Pin("departure", unit, train.id) in pins else slot

    def _jobs(self, unit: str) -> tuple[Job, ...]:
        """Kinds that are only optional are left to the model, and so are those that have no slot."""
        world, tasks = self.situation.world, self.situation.history[unit].tasks
        consist = Consist.of((world.type_of[unit],), world.yard)

        def has_a_slot(kind: str) -> bool:
            own = tuple(task for task in tasks if task.kind == kind)
            tracks = (name for name in self.tracks_for.get(kind, ()) if self._takes(name, kind, consist))
            return any(self.workings.slots(own, track) for track in tracks)

        kinds = {task.kind for task in tasks if task.priority != "optional" and has_a_slot(task.kind)}
        return tuple((unit, task) for task in tasks if task.kind in kinds)

    def _takes(self, track: str, kind: str, consist: Consist) -> bool:
        """Whether a train can have a kind of task on a track that offers it."""
        yard = self.situation.world.yard
        return kind in yard.served_on_the_move.get(track, ()) or consist.may_stand_on(yard.track[track])

    def _lacks_a_safety_task(self, unit: str) -> bool:
        history = self.situation.history[unit]
        undone = (task for task in history.tasks if (unit, task) not in self.jobs_of[unit])
        return any(task.priority == "safety" for task in (*history.forfeited, *undone))

    def is_named(self, unit: str) -> bool:
        return (self.situation.world.units[unit].type, unit) in self._labels

    def wanted_by(self, sink: Sink) -> str:
        labels = ""
        for place, slot in enumerate(self._slots_of(sink)):
            unit = self._matched.get((sink.key, place))
            if slot.unit or (unit and unit in self._unique and slot.among):
                labels += self._label(slot.type, slot.unit or unit)
            else:
                labels += self._label(slot.type, self._fit_for[unit] if unit else self._fit_for_any(slot))
        return labels

    def taken_by(self, sink: Sink) -> tuple[str, ...]:
        """For each slot, the label that it has in the match and all others that would do."""
        matched = zip(self.wanted_by(sink), self._slots_of(sink), strict=True)
        return tuple("".join(dict.fromkeys(label + self._labels_for(slot))) for label, slot in matched)

    def _list_labels(self, slot: Slot) -> str:
        units = (self.situation.world.units[unit] for unit in self.situation.history if unit not in self._unique)
        fitting = (unit.id for unit in units if unit.type == slot.type and slot.allows(unit.id))
        return "".join(dict.fromkeys(self.label_of[unit] for unit in fitting))

    def _fit_for_any(self, slot: Slot) -> tuple[bool, ...] | None:
        """For a slot that the match has left empty: like the first unit that it would take."""
        units = self.situation.world.units
        return next((fit for u, fit in self._fit_for.items() if units[u].type == slot.type and slot.allows(u)), None)

    def workshop(self, kind: str) -> int:
        return self.workshops.index(self.tracks_for[kind])

    def _make(self, units: tuple[str, ...], jobs: tuple[Job, ...]) -> Train:
        world = self.situation.world
        consist = Consist.of(tuple(sorted((world.type_of[u] for u in units), key=lambda kind: kind.name)), world.yard)
        visits = {}
        for unit, task in jobs:
            if task.kind in next_kinds(jobs):
                goes_whole = any(self._takes(track, task.kind, consist) for track in self.tracks_for[task.kind])
                in_the_way = (0, 0) if goes_whole else (unit != units[0], unit != units[-1])
                workshop = self.workshop(task.kind)
                visits[workshop, None if goes_whole else unit] = Visit(workshop, unit, *in_the_way)
        labels, workshops = "".join(self.label_of[u] for u in units), tuple(self.workshop(t.kind) for _, t in jobs)
        return Train(units, labels, consist, jobs, workshops, tuple(visits.values()))

    def whole(self, source: Source) -> Train:
        return self._made(source.units, tuple(job for unit in source.units for job in self.jobs_of[unit]))

    def changed(self, train: Train, *, turned: bool = False, done: Collection[str] = ()) -> Train:
        """Turned end for end, or without the jobs of some kinds."""
        if not (done or (turned and len(train.units) > 1)):
            return train
        units = train.units[::-1] if turned else train.units
        return self._made(units, tuple(job for job in train.jobs if job[1].kind not in done))

    def giving_up(self, train: Train, overdue: Collection[tuple[int, str]]) -> Train:
        """Without the jobs for some workshops and units, as far as it may leave with those undone."""
        awaited = {(unit, kind) for unit, task in train.jobs for kind in task.after}
        jobs = (
            (unit, task)
            for (unit, task), workshop in zip(train.jobs, train.workshops, strict=True)
            if (workshop, unit) not in overdue or task.priority == "safety" or (unit, task.kind) in awaited
        )
        return self._made(train.units, tuple(jobs))

    def cut(self, train: Train, end: End, count: int) -> tuple[Train, Train]:
        """So many units at one end, and the rest."""
        at = count if end == "A" else len(train.units) - count
        near_a, near_b = (
            self._made(units, tuple(job for job in train.jobs if job[0] in units))
            for units in (train.units[:at], train.units[at:])
        )
        return (near_a, near_b) if end == "A" else (near_b, near_a)

    def _served(self, train: Train, track: str) -> Served:
        jobs_by_kind = offered(train.jobs, self.kinds_on[track])
        return Served(jobs_by_kind, self.changed(train, done={jobs[0][1].kind for jobs in jobs_by_kind}))
