"""What an outline is asked for, and the variables that it is made of."""

from collections.abc import Callable, Mapping

from attrs import Factory, define, frozen

from cpshunt.model.draft import Draft
from cpshunt.model.outline.runs import Run, Timed
from cpshunt.model.sat.cp import FALSE, TRUE, Int, Lit, Model, constant
from cpshunt.model.situation import Block, Sink, Source
from cpshunt.resources.consist import Consist

UNSET = constant(0)


@frozen
class Itinerary:
    """What is open to one portion of a source. It goes to a siding, may be re-parked, and leaves unit by unit."""

    block: Block
    tracks: frozenset[str]
    relocations: int = 0
    errands: frozenset[str] = frozenset()  # every relocation starts or ends on one of these tracks
    allotted: tuple[Timed, ...] = ()  # relocations that are settled already


@frozen
class Brief:
    """The sources to plan, each as one portion or several, and the sinks that they are to serve."""

    frozen: Draft
    itineraries: tuple[Itinerary, ...]
    sinks: tuple[str, ...]
    until: int  # no relocation starts later
    expected: tuple[str, ...] = ()  # the sources and sinks that a later outline will plan
    allotted: Mapping[str, Timed] = Factory(dict)  # the trips of arrivals and departures that are settled already
    firm: bool = True  # every arrival is taken in and every sink is served
    halts: int = 2  # in a trip from an arrival or to a departure
    trips: int = 80  # about the most that one may choose from
    relocation_trips: int = 160


@frozen(eq=False)
class Option:
    """One way to make a trip. The trips of arrivals and departures have their times fixed by the timetable."""

    run: Run
    lit: Lit
    start: int | None = None
    holds: tuple[tuple[str, int, int], ...] = ()  # with a fixed start: each part, from when and until when


@define(eq=False)
class Choice:
    """A trip that the outline may make. From `start` to `end` it has the sidings at its ends to itself."""

    on: Lit
    options: list[Option]
    consist: Consist
    start: Int
    end: Int
    inward: bool = False  # it starts when its train arrives, any reversal included
    door: str | None = None  # the track of its arrival or departure, which it has to itself
    drivers: dict[str, Lit] = Factory(dict)

    @property
    def timetabled(self) -> bool:
        return all(option.start is not None for option in self.options)

    def either(self, model: Model, holds: Callable[[Run], bool]) -> Lit:
        lits = [option.lit for option in self.options if holds(option.run)]
        return self.on if lits and len(lits) == len(self.options) else model.any_of(lits)

    def by_name(self, model: Model, names: Callable[[Run], frozenset[str] | tuple[str, ...]]) -> dict[str, Lit]:
        """For each track or part that some options have, whether one of those is taken."""
        lits: dict[str, list[Lit]] = {}
        for option in self.options:
            for name in names(option.run):
                lits.setdefault(name, []).append(option.lit)
        return {n: self.on if len(lits[n]) == len(self.options) else model.any_of(lits[n]) for n in sorted(lits)}


@define(eq=False)
class Leaver:
    """Units that leave a stay together."""

    length: int
    end: Int
    leaves: Lit
    by_a: Lit
    position: Int = UNSET  # only where the rules have positions


@define(eq=False)
class Stay:
    """A portion on a track. It counts there from the start of the trip that brings it."""

    block: Block | None  # None: it is frozen
    at: dict[str, Lit]
    start: Int
    by_a: Lit
    flipped: Lit = FALSE
    rank: tuple[int, int] = (0, 0)  # from A, among those that stand there from the start or come in one train
    ready: Int = UNSET  # for its tasks
    done: Int = UNSET  # with them
    end: Int = UNSET
    leavers: list[Leaver] = Factory(list)


@define(eq=False)
class Errand:
    """The tasks of one kind for a portion."""

    kind: str
    units: tuple[str, ...]
    start: Int
    end: Int
    stays: dict[Stay, Lit]
    facilities: dict[str, Lit]
    crews: dict[str, Lit]


@define(eq=False)
class Portion:
    """Its last stay is always made. Each other one is made if the relocation that ends it is."""

    block: Block
    on: Lit
    stays: list[Stay]
    relocations: list[Choice]
    errands: list[Errand] = Factory(list)


@define(eq=False)
class Inbound:
    """A source, with its trip to a siding unless it stands on one."""

    source: Source
    on: Lit
    trip: Choice | None
    portions: list[Portion]


@define(eq=False)
class Outbound:
    """A sink. Its units stand side by side on one track before it leaves."""

    sink: Sink
    trip: Choice | None
    at: Mapping[str, Lit]
    by_a: Lit
    flipped: Lit  # its slots stand from B to A there
    served: Lit = TRUE
    slots: list[dict[str, Lit]] = Factory(list)  # the units that may fill each
