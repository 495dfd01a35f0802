"""The units and trains of a simulated yard, and the sidings on which they stand."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import lru_cache

from attrs import Factory, define

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task, UnitType
from cpshunt.domain.yard import ENDS, End
from cpshunt.resources.consist import Consist
from cpshunt.resources.rows import Row
from cpshunt.resources.slots import released
from cpshunt.study.generators.ways import Occupied


@define(eq=False)
class YardUnit:
    """A unit of the simulation. The timetable gives it only the tasks that the plan gets `done`."""

    id: str
    consist: Consist
    waiting: list[Task]
    arrived: int
    may_leave: int = 0
    done: list[Task] = Factory(list)

    @property
    def type(self) -> UnitType:
        return self.consist.types[0]


@define(eq=False)
class Train:
    """A train of the simulation, and where it stands."""

    units: list[YardUnit]  # from A to B
    consist: Consist
    track: str
    facing: End | None
    free_at: int = 0
    splits: bool = False  # it is still to be split, or to be combined
    combines: bool = False

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(unit.id for unit in self.units)

    @property
    def waiting(self) -> set[str]:
        """The kinds of task that it still needs."""
        return {task.kind for unit in self.units for task in unit.waiting}

    def next_tasks(self, done: Collection[str] = ()) -> dict[str, tuple[Task, ...]]:
        """By kind, those that need not wait for another, once some kinds are `done`."""
        by_kind: defaultdict[str, tuple[Task, ...]] = defaultdict(tuple)
        for task in (task for unit in self.units for task in unit.waiting if task.kind not in done):
            by_kind[task.kind] += (task,)
        return {
            kind: tasks
            for kind, tasks in by_kind.items()
            if not any(earlier in by_kind for task in tasks for earlier in task.after)
        }

    def released(self, kind: str) -> int:
        return max(released(task, unit.arrived) for unit in self.units for task in unit.waiting if task.kind == kind)

    def give_up(self, kind: str) -> None:
        for unit in self.units:
            unit.waiting = [task for task in unit.waiting if task.kind != kind]


Rows = Mapping[str, Row[YardUnit]]


@lru_cache(maxsize=4096)
def _ends_with_room(row: Row[YardUnit], consist: Consist) -> tuple[End, ...]:
    return tuple(end for end in ENDS if row.has_room(end, consist))


def occupied(rows: Rows, consist: Consist) -> Occupied:
    return {track: _ends_with_room(row, consist) for track, row in rows.items()}


class Stock:
    """The row on each track that is not empty. It holds units, so a split or a combine leaves it as it is."""

    def __init__(self, setting: Scenario) -> None:
        self.setting = setting
        self.rows: Rows = {}
        self.train_of: dict[YardUnit, Train] = {}

    def trains_on(self, track: str) -> list[Train]:
        return list(dict.fromkeys(self.train_of[unit] for unit in self.rows[track].trains))

    @property
    def trains(self) -> list[Train]:
        return [train for track in self.rows for train in self.trains_on(track)]

    def outermost(self, track: str, end: End) -> Train | None:
        return self.train_of[self.rows[track].outermost(end)] if track in self.rows else None

    def open_ends(self, train: Train) -> list[End]:
        """Both, for one that is only just arriving."""
        return [end for end in ENDS if self.outermost(train.track, end) in (train, None)]

    def form(self, *trains: Train) -> None:
        self.train_of.update((unit, train) for train in trains for unit in train.units)

    def entered(self, rows: Rows, track: str, end: End, units: list[YardUnit]) -> Rows:
        """`units` are from A to B."""
        row = rows.get(track) or Row[YardUnit](self.setting.yard.track[track], self.setting.rules)
        for unit in units[::-1] if end == "A" else units:
            row = row.entered(end, unit)
        return {**rows, track: row}

    def left(self, rows: Rows, track: str, end: End, count: int) -> Rows:
        row = rows[track]
        for _ in range(count):
            row = row.left(end)
        return {name: other for name, other in {**rows, track: row}.items() if other.trains}

    def without(self, train: Train) -> Rows:
        """The rows once a train has set off."""
        if train.track not in self.rows:
            return self.rows
        return self.left(self.rows, train.track, self.open_ends(train)[0], len(train.units))
