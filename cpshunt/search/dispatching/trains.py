"""The trains that a dispatcher moves about: coupled units, with the tasks that they still have."""

from functools import cache
from typing import NamedTuple

from attrs import frozen

from cpshunt.domain.stock import Task
from cpshunt.domain.yard import End
from cpshunt.model.outline.errands import staffings
from cpshunt.model.situation import Block, Sink, Situation
from cpshunt.resources.consist import Consist

Job = tuple[str, Task]  # with its unit
NO_LABEL = " "


@frozen(eq=False)
class Train:
    """Units of one source, from A to B. Those that may take each other's place in a departure have the same label."""

    block: Block
    flipped: bool
    units: tuple[str, ...]
    labels: str
    consist: Consist
    jobs: tuple[Job, ...]
    workshops: tuple[int, ...]  # one for each job
    bound_for: frozenset[int]  # the workshops of the jobs that wait for no other


class Served(NamedTuple):
    """What a track offers a train: its jobs by kind, in an order that is allowed, and the train without them."""

    errands: tuple[tuple[Job, ...], ...]
    train: Train


def _startable(jobs: tuple[Job, ...]) -> list[Job]:
    """The jobs of one kind are done together."""
    waiting = {task.kind for unit, task in jobs if any(u == unit and other.kind in task.after for u, other in jobs)}
    return [job for job in jobs if job[1].kind not in waiting] or list(jobs)


class Trains:
    """Makes each train once. A workshop is the set of tracks that offer some kind of task."""

    def __init__(self, situation: Situation) -> None:
        self.situation, world = situation, situation.world
        named = {slot.unit for sink in situation.sinks.values() for slot in sink.slots}
        self._labels: dict[tuple[str, str | None], str] = {}
        self.label_of = {u: self._label(world.units[u].type, u if u in named else None) for u in situation.history}
        self.jobs_of = {unit: self._jobs(unit) for unit in situation.history}
        kinds = sorted({task.kind for jobs in self.jobs_of.values() for _, task in jobs})
        self.workshops = list(dict.fromkeys(situation.tracks_for[kind] for kind in kinds))
        self._made = cache(self._make)
        self.turned, self.served = cache(self._turned), cache(self._served)

    def _label(self, kind: str, unit: str | None) -> str:
        return self._labels.setdefault((kind, unit), chr(ord(NO_LABEL) + 1 + len(self._labels)))

    def _jobs(self, unit: str) -> tuple[Job, ...]:
        """Optional tasks are left to the neighbourhood search."""
        situation = self.situation
        tracks, consist = situation.world.yard.track, Consist.of((situation.world.type_of[unit],), situation.world.yard)
        return tuple(
            (unit, task)
            for task in situation.history[unit].tasks
            if task.priority != "optional"
            and any(consist.may_stand_on(tracks[track]) for track in situation.tracks_for.get(task.kind, ()))
            and any(opens + seconds <= closes for _, opens, closes, seconds in staffings(situation.world, [task]))
        )

    def wanted_by(self, sink: Sink) -> str:
        return "".join(self._label(slot.type, slot.unit) for slot in sink.slots)

    def _make(self, block: Block, flipped: bool, jobs: tuple[Job, ...]) -> Train:
        situation = self.situation
        units = situation.units(block)[:: -1 if flipped else 1]
        jobs = tuple(job for job in jobs if job[0] in units)

        def workshop(job: Job) -> int:
            return self.workshops.index(situation.tracks_for[job[1].kind])

        labels, bound_for = "".join(map(self.label_of.__getitem__, units)), frozenset(map(workshop, _startable(jobs)))
        return Train(
            block, flipped, units, labels, situation.consist(block), jobs, tuple(map(workshop, jobs)), bound_for
        )

    def whole(self, block: Block) -> Train:
        return self._made(block, False, tuple(job for u in self.situation.units(block) for job in self.jobs_of[u]))

    def _turned(self, train: Train) -> Train:
        return self._made(train.block, not train.flipped, train.jobs) if len(train.units) > 1 else train

    def cut(self, train: Train, end: End, count: int) -> tuple[Train, Train]:
        """So many units at one end, and the rest."""
        source, lo, hi = train.block
        from_lo = (end == "A") != train.flipped
        middle = lo + count if from_lo else hi - count
        first, second = (
            self._made(Block(source, *span), train.flipped, train.jobs) for span in ((lo, middle), (middle, hi))
        )
        return (first, second) if from_lo else (second, first)

    def _served(self, train: Train, track: str) -> Served:
        errands, jobs, offered = [], train.jobs, self.situation.tracks_for
        while kind := next((task.kind for _, task in _startable(jobs) if track in offered[task.kind]), None):
            errands.append(tuple(job for job in jobs if job[1].kind == kind))
            jobs = tuple(job for job in jobs if job[1].kind != kind)
        return Served(tuple(errands), self._made(train.block, train.flipped, jobs) if errands else train)
