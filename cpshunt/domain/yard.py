"""The infrastructure: tracks, the junctions between them, and facilities."""

from functools import cached_property, lru_cache
from typing import Literal

from attrs import Factory, field, frozen

from cpshunt.domain.stock import UnitType

End = Literal["A", "B"]
ENDS: tuple[End, End] = ("A", "B")
TrackKind = Literal["siding", "platform", "gate", "neck", "overflow"]
JunctionKind = Literal["switch", "crossing", "link", "boundary"]


def opposite(end: End) -> End:
    return "B" if end == "A" else "A"


@frozen
class Period:
    """From `start` up to, but not including, `end`."""

    start: int
    end: int


@frozen
class Track:
    """A place where a train can stand: an ordered row from its A end to its B end.

    An `overflow` track stands for another yard: it has neither order nor a limit on length.
    """

    name: str
    length: int
    kind: TrackKind = "siding"
    a: tuple[str, ...] = ()  # the neighbours at each end
    b: tuple[str, ...] = ()
    run_time: int = 0  # a move takes the sum over its parts, origin and destination included
    parking: bool = field(default=Factory(lambda self: self.kind in ("siding", "overflow"), takes_self=True))
    coupling: bool = field(default=Factory(lambda self: self.parking or self.kind == "platform", takes_self=True))
    reversal: bool = True
    through: bool = True  # moves may run through it while it is empty
    one_way: End | None = None  # the only end that trains enter by; they leave by the other
    electrified: bool = True
    types: tuple[str, ...] = ()  # the types or families that may stand here; empty admits all
    min_stay: int = 0
    cost: int = 0  # the price of a stay: a preference against this track
    external_id: str | None = None  # its id in the file that it was imported from
    geometry: str = ""  # for drawing only: "longitude latitude, ..." from its A end to its B end
    buffer_stop: End | None = None  # the end by which no train can come or go
    max_wait: int = 0  # how long a train may queue here, beyond its work, though it may not park

    def neighbours(self, end: End) -> tuple[str, ...]:
        return self.a if end == "A" else self.b

    def admits(self, kind: UnitType) -> bool:
        return not self.types or kind.name in self.types or kind.family in self.types


@frozen
class Junction:
    """A part that trains only run over, entering on one side and leaving on the other.

    A `boundary` is a buffer stop or the link to the main line, and has one neighbour.
    """

    name: str
    a: tuple[str, ...] = ()
    b: tuple[str, ...] = ()
    kind: JunctionKind = "switch"
    run_time: int = 0
    passages: tuple[tuple[str, str], ...] = ()  # (A neighbour, B neighbour); empty allows every pair
    electrified: bool = True
    external_id: str | None = None
    geometry: str = ""  # one point, or a line from its A side to its B side
    buffer_stop: End | None = None  # on a boundary: its free side is no link to the main line


Part = Track | Junction


def points_of(part: Part) -> tuple[tuple[float, float], ...]:
    """The longitudes and latitudes of a part's geometry. Raises `ValueError` if it holds anything else."""
    pairs = (point.split() for point in part.geometry.split(",") if part.geometry)
    points = tuple((float(longitude), float(latitude)) for longitude, latitude in pairs)
    if not all(abs(longitude) <= 180 and abs(latitude) <= 90 for longitude, latitude in points):
        raise ValueError("not on the globe")
    return points


@frozen
class Facility:
    """Equipment for tasks. `capacity` counts the trains being served at once."""

    name: str
    tracks: tuple[str, ...]
    tasks: tuple[str, ...]
    capacity: int = 1
    hours: tuple[Period, ...] = ()  # empty is always open
    external_id: str | None = None
    run_through: bool = False  # it also serves a train that runs over one of its tracks, however short that is


@frozen
class Walk:
    """The walking time between two tracks, either way."""

    origin: str
    destination: str
    time: int


@frozen(cache_hash=True)
class Yard:
    """Tracks and junctions that name each other as neighbours, and the facilities on them."""

    tracks: tuple[Track, ...]
    junctions: tuple[Junction, ...] = ()
    facilities: tuple[Facility, ...] = ()
    name: str = ""
    speed: int | None = None  # mm/s; when given, a move also takes the time to run the train's own length
    walk_time: int = 0  # between two different tracks that `walks` does not list
    walks: tuple[Walk, ...] = ()
    credit: str = ""  # the source and licence of its data

    @cached_property
    def interned(self) -> "Yard":
        """One object for all equal yards. As a key of a cache it saves comparing every part at each look-up."""
        return _interned(self)

    @cached_property
    def parts(self) -> dict[str, Part]:
        parts: tuple[Part, ...] = (*self.tracks, *self.junctions)
        return {part.name: part for part in parts}

    @cached_property
    def track(self) -> dict[str, Track]:
        return {track.name: track for track in self.tracks}

    @cached_property
    def facility(self) -> dict[str, Facility]:
        return {facility.name: facility for facility in self.facilities}

    @cached_property
    def served_on_the_move(self) -> dict[str, frozenset[str]]:
        """By track, the kinds of task that a train can have while it runs over it."""
        kinds: dict[str, frozenset[str]] = {}
        for facility in self.facilities:
            for track in facility.tracks if facility.run_through and facility.capacity else ():
                kinds[track] = kinds.get(track, frozenset()) | set(facility.tasks)
        return kinds

    @cached_property
    def _walks(self) -> dict[tuple[str, str], int]:
        pairs = ((walk.origin, walk.destination, walk.time) for walk in self.walks)
        return {ends: time for one, other, time in pairs for ends in ((one, other), (other, one))}

    @cached_property
    def longest_walk(self) -> int:
        return max([self.walk_time, *(walk.time for walk in self.walks)])

    def walk(self, origin: str, destination: str) -> int:
        return 0 if origin == destination else self._walks.get((origin, destination), self.walk_time)

    def run_time_to(self, origin: str, route: tuple[str, ...], part: str) -> int:
        """From the start of a move until it reaches a part of its route."""
        return sum(self.parts[name].run_time for name in (origin, *route[: route.index(part)]))

    def end_towards(self, name: str, neighbour: str) -> End | None:
        """The end of a part at which it meets a neighbour, if they meet."""
        part = self.parts[name]
        return "A" if neighbour in part.a else "B" if neighbour in part.b else None

    def onward(self, before: str, name: str) -> tuple[str, ...]:
        """Where a train that runs into a part from a neighbour can go on to."""
        part, from_a = self.parts[name], self.end_towards(name, before) == "A"
        if isinstance(part, Track) and not part.through:
            return ()
        if isinstance(part, Junction) and part.passages:
            return tuple(b if from_a else a for a, b in part.passages if before == (a if from_a else b))
        return part.b if from_a else part.a

    def label(self, place: str) -> str:
        """A part as people call it: `track 5`, `switch 963`."""
        part = self.parts.get(place)
        if part is None or part.kind in ("link", "boundary"):
            return place
        word = "track" if part.kind in ("siding", "gate", "neck", "overflow") else part.kind
        return place if place.casefold().startswith((word, part.kind, "ladder")) else f"{word} {place}"


@lru_cache(maxsize=16)
def _interned(yard: Yard) -> Yard:
    return yard
