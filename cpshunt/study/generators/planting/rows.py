"""The trains that stand in a simulated yard. Each draws up to its neighbour or the far end, and is never pushed up."""

from attrs import define

from cpshunt.domain.stock import Task, UnitType
from cpshunt.domain.yard import End
from cpshunt.study.generators.fit import Consist
from cpshunt.study.generators.ways import ENDS, Network


@define(eq=False)
class Car:
    """A unit. It has its `task` in the timetable only if the plan gets it `done`."""

    id: str
    type: UnitType
    task: Task | None = None
    done: bool = False
    arrived: int = 0
    may_leave: int = 0


@define(eq=False)
class Train:
    """A train of the simulation, and where it stands."""

    cars: list[Car]  # from A to B
    track: str = ""
    facing: End | None = None
    free_at: int = 0
    position: int = 0
    splits: bool = False  # it is still to be split, or to be combined
    combines: bool = False

    @property
    def types(self) -> Consist:
        return tuple(car.type for car in self.cars)

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(car.id for car in self.cars)

    @property
    def waiting(self) -> list[Task]:
        return [car.task for car in self.cars if car.task and not car.done]


class Rows:
    """The row on each track that is not empty."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.on: dict[str, list[Train]] = {}

    @property
    def trains(self) -> list[Train]:
        return [train for row in self.on.values() for train in row]

    def rooms(self, without: Train | None = None) -> dict[str, dict[End, int]]:
        rooms: dict[str, dict[End, int]] = {}
        for track, whole_row in self.on.items():
            if row := [train for train in whole_row if train is not without]:
                reaches = row[-1].position + self.network.length(row[-1].types)
                rooms[track] = {"A": row[0].position, "B": self.network.capacity(track) - reaches}
        return rooms

    def open_ends(self, train: Train) -> list[End]:
        row = self.on[train.track]
        return [end for end, outermost in zip(ENDS, (row[0], row[-1]), strict=True) if outermost is train]

    def outermost(self, track: str, end: End) -> Train | None:
        return self.on[track][0 if end == "A" else -1] if track in self.on else None

    def put(self, train: Train, entry: End) -> None:
        network, row = self.network, self.on.setdefault(train.track, [])
        if entry == "A":
            train.position = (row[0].position if row else network.capacity(train.track)) - network.length(train.types)
            row.insert(0, train)
        else:
            train.position = row[-1].position + network.length(row[-1].types) if row else 0
            row.append(train)

    def replace(self, old: list[Train], new: list[Train]) -> None:
        """Put other trains, or none, in the place of some neighbours."""
        track, position = old[0].track, old[0].position
        for train in new:
            train.position = position
            position += self.network.length(train.types)
        at = self.on[track].index(old[0])
        self.on[track][at : at + len(old)] = new
        if not self.on[track]:
            del self.on[track]
