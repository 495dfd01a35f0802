"""Fits a feed's trains to a yard: unit types, the tracks where trains come and go, and room for the opening stock."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

from attrs import evolve, frozen

from cpshunt.domain.clock import length_text
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.stock import UnitType
from cpshunt.domain.yard import Track, Yard
from cpshunt.formats.gtfs.timetable import UNKNOWN, MakeUp, Train
from cpshunt.formats.load import load_scenario, load_yard
from cpshunt.formats.native import values
from cpshunt.formats.sources import Source
from cpshunt.formats.times import quoted
from cpshunt.routing.catalogue import Route, catalogue_of
from cpshunt.study.generators.fit import Entrance
from cpshunt.study.generators.fleets import USUAL_TYPES
from cpshunt.study.generators.profile import entrance

TRACK_HEADWAY = 300  # a track is free once it has had no train for this long
TURN_IN_PLACE = 1800  # an arrival may still be on its track this long
OPENING_GAP = 5_000  # mm kept free for each train, so that a rule on gaps can be added to the scenario


@frozen
class Depot:
    """Where the trains come and go, and what is known of the yard and the stock, which may be nothing."""

    entrances: tuple[Entrance, ...]
    yard: Yard | None = None
    types: tuple[UnitType, ...] = ()
    unwired: bool = False  # no electric unit could be parked, so new types are not electric

    def _units(self, make_up: MakeUp) -> list[UnitType]:
        return [kind for name in make_up for kind in self.types if kind.name == name]

    def _serves(self, track: str, make_up: MakeUp) -> bool:
        return self.yard is None or _takes(self.yard.track[track], self._units(make_up))

    def with_tracks(self, trains: Iterable[Train]) -> list[Train]:
        """A departure takes the track where a like train has just arrived, so that it can turn there.

        Any other train takes the first track that is free, or else the one that has been unused longest.
        """
        last: dict[Entrance, Train] = {}

        def rank(place: Entrance, train: Train) -> tuple[int, int]:
            before = last.get(place)
            idle = train.call.time - before.call.time if before else TURN_IN_PLACE
            if before is None or before.call.kind == "departure" or idle >= TURN_IN_PLACE:
                return 1, -min(idle, TRACK_HEADWAY)
            return 0 if _turns(before, train) else 2, -idle

        placed = []
        for train in trains:
            fitting = [place for place in self.entrances if self._serves(place.track, train.units)] or self.entrances
            place = min(fitting, key=partial(rank, train=train))
            last[place] = train
            placed.append(evolve(train, track=place.track, end=place.end))
        return placed

    def misfits(self, trains: Iterable[Train]) -> list[str]:
        """Words for each make-up that its track cannot take."""
        causes = []
        for name, make_up in dict.fromkeys((train.track, train.units) for train in trains):
            if self.yard and not self._serves(name, make_up):
                track = f"{quoted(name)} ({length_text(self.yard.track[name].length)})"
                train = f"{' + '.join(make_up)} ({length_text(sum(kind.length for kind in self._units(make_up)))})"
                causes.append(f"track {track} cannot take a train of {train}")
        return causes

    def place_opening(self, opening: Sequence[MakeUp]) -> tuple[list[tuple[str, MakeUp]], list[MakeUp]]:
        """The trains that find room, with their tracks and from A to B on each; and those that find none.

        Tracks that one move links with an entrance go first, and of those the ones in the way of the fewest others,
        and then the emptiest. On a shared track the train that is needed first stands outermost.
        """
        yard, gates = self.yard or Yard(()), [place.track for place in self.entrances]
        quickest: dict[str, Route] = {}
        for route in (route for gate in gates for route in catalogue_of(yard).routes_from(gate)):
            quickest.setdefault(route.destination, route)
        in_the_way = Counter(track for route in quickest.values() for track in route.through)
        sidings = {electric: _sidings(yard, gates, electric) for electric in {kind.electric for kind in self.types}}
        standing: dict[str, list[MakeUp]] = {track.name: [] for track in yard.tracks}
        taken: Counter[str] = Counter()

        def rank(track: Track) -> tuple[int, ...]:
            route = quickest.get(track.name)
            far = track.kind == "overflow" or route is None
            return far, in_the_way[track.name], len(standing[track.name]), route.run_time if route else 0

        unplaced = []
        for make_up in (make_up for make_up in opening if UNKNOWN not in make_up):
            units = self._units(make_up)
            reachable = sidings[any(kind.electric for kind in units)]
            free = [track for track in reachable if _takes(track, units, taken[track.name])]
            if not free:
                unplaced.append(make_up)
                continue
            name = min(free, key=rank).name
            if name in quickest and quickest[name].entry == "B":
                standing[name].insert(0, make_up[::-1])
            else:
                standing[name].append(make_up)
            taken[name] += OPENING_GAP + sum(kind.length for kind in units)
        return [(name, make_up) for name, trains in standing.items() for make_up in trains], unplaced


def _turns(before: Train, train: Train) -> bool:
    """Whether a train can be the one before it, leaving again from where it stands."""
    in_then_out = (before.call.kind, train.call.kind) == ("arrival", "departure")
    return in_then_out and before.units == train.units and before.call.time < train.call.time


def crowded(trains: Iterable[Train]) -> list[Train]:
    """The trains whose track may still be taken by another."""
    last: dict[str, Train] = {}
    close = []
    for train in trains:
        before = last.get(train.track)
        if before and train.call.time - before.call.time < TRACK_HEADWAY and not _turns(before, train):
            close.append(train)
        last[train.track] = train
    return close


def read_depot(
    path: Path | None, tracks: Sequence[str], make_ups: Sequence[MakeUp], lengths: Mapping[str, int]
) -> Depot:
    """`path` is a yard, or a scenario, whose types then count too. `tracks` are by default its gates, or platforms."""
    if path is None:
        return Depot(tuple(Entrance(values.name(name)) for name in tracks or ["gate"]))
    is_scenario = not (Source(path).document or {}).keys().isdisjoint(("format", "start"))
    scenario = load_scenario(path) if is_scenario else None
    yard = scenario.yard if scenario else load_yard(path)
    gates, platforms = ([track.name for track in yard.tracks if track.kind == kind] for kind in ("gate", "platform"))
    names = list(dict.fromkeys(tracks or gates or platforms))
    if not names:
        raise InputError("the yard has no gate or platform; name the track where trains come and go with --track")
    entrances = tuple(entrance(yard, name) for name in names)
    wired = bool(_sidings(yard, names, electric=True))
    return Depot(entrances, yard, _unit_types(make_ups, lengths, scenario.types if scenario else (), wired), not wired)


def _unit_types(
    make_ups: Iterable[MakeUp], lengths: Mapping[str, int], known: Sequence[UnitType], electric: bool
) -> tuple[UnitType, ...]:
    """The `known` types, and the others that the make-ups need. New types that run together are one family."""
    coupled: dict[str, set[str]] = defaultdict(set)
    for units in make_ups:
        for name in units:
            coupled[name].update(units)
    usual = [evolve(kind, electric=electric) for kind in USUAL_TYPES if kind.name in coupled]
    types = {kind.name: kind for kind in (*usual, *known)}
    if unmeasured := [name for name in coupled if name not in types and name not in lengths]:
        cause = "the scenario needs the length of a unit of type {}; add it in metres, as in --length {}"
        raise InputError(*(Mistake(cause.format(quoted(name), quoted(f"{name}=85"))) for name in unmeasured))
    for group in dict.fromkeys(_reached(coupled, name) for name in coupled):
        family = min((types[name].family for name in group if name in types), default=min(group))
        for name in sorted(group - types.keys()):
            types[name] = UnitType(name, lengths[name], family, electric)
        if len({types[name].family for name in group}) > 1:
            raise InputError(f"a make-up couples types of different families: {', '.join(sorted(group))}")
    return tuple(evolve(kind, length=lengths.get(kind.name, kind.length)) for kind in types.values())


def _sidings(yard: Yard, gates: Sequence[str], electric: bool) -> list[Track]:
    """The parking tracks that a unit can get to from the gates and back, in any number of moves."""
    catalogue = catalogue_of(yard)
    onward: dict[str, set[str]] = defaultdict(set)
    back: dict[str, set[str]] = defaultdict(set)
    for name in yard.track:
        for route in catalogue.routes_from(name):
            if route.electrified or not electric:
                onward[name].add(route.destination)
                back[route.destination].add(name)
    linked = {name for gate in gates for name in _reached(onward, gate) & _reached(back, gate)}
    return [track for track in yard.tracks if track.parking and track.name in linked and track.name not in gates]


def _reached(steps: Mapping[str, set[str]], start: str) -> frozenset[str]:
    """Not by networkx, which takes longer to load than a small feed does to read."""
    found, frontier = {start}, [start]
    while frontier:
        new = steps.get(frontier.pop(), set()) - found
        found |= new
        frontier += new
    return frozenset(found)


def _takes(track: Track, units: Sequence[UnitType], taken: int = 0) -> bool:
    fits = track.kind == "overflow" or taken + sum(kind.length for kind in units) <= track.length
    return fits and all(track.admits(kind) and (track.electrified or not kind.electric) for kind in units)
