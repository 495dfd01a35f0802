"""Which trains a yard can take: they get in, reach a siding or a facility, and get out again."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache

from attrs import frozen

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import UnitType
from cpshunt.domain.timetable import Arrival
from cpshunt.domain.yard import End, opposite
from cpshunt.resources.consist import Consist
from cpshunt.study.generators.ways import PathFinder, Way


@frozen
class Entrance:
    """A track where trains arrive or depart, and its end towards the line."""

    track: str
    end: End = "A"


class Fit:
    """Every answer is for a train that has the yard to itself. Without `exits`, trains leave by the entrances."""

    def __init__(
        self, setting: Scenario, entrances: Sequence[Entrance], exits: Sequence[Entrance] = (),
        avoided: Collection[str] = (),
    ) -> None:  # fmt: skip
        self.yard, self.finder = setting.yard, PathFinder(setting, avoided)
        approaches = {p: setting.approach(Arrival("", 0, p.track, (), p.end)) for p in (*entrances, *exits)}
        self.approaches = {
            place: approach
            for place, approach in approaches.items()
            if not approach.dead_end and not any(part in avoided for part in (place.track, *approach.parts))
        }
        self.entrances = [place for place in dict.fromkeys(entrances) if place in self.approaches]
        self.exits = [place for place in dict.fromkeys(exits or entrances) if place in self.approaches]
        self.gets_out, self._ways_in = cache(self._gets_out), cache(self._find_ways_in)
        self.ways_in, self.ways_out = cache(self._entrances_in), cache(self._entrances_out)
        self.serves, self._consist = cache(self._serves), cache(Consist.of)

    def consist(self, types: Iterable[UnitType]) -> Consist:
        return self._consist(tuple(types), self.yard)

    def takes(self, consist: Consist, place: Entrance) -> bool:
        powered = self.approaches[place].electrified or not consist.electric
        return powered and consist.may_stand_on(self.yard.track[place.track])

    def exits_at(self, consist: Consist, way: Way) -> list[Entrance]:
        """The exits by which a train can depart at the end of a trip. A through platform has two."""
        reverses = self.yard.track[way.track].reversal
        places = (place for place in self.exits if place.track == way.track and (reverses or place.end != way.entry))
        return [place for place in places if self.takes(consist, place)]

    def _exits(self, consist: Consist, track: str, facing: End | None) -> Iterator[Entrance]:
        return (place for way in self.finder.ways(consist, track, facing, {}) for place in self.exits_at(consist, way))

    def _gets_out(self, consist: Consist, track: str, facing: End | None) -> bool:
        return any(self._exits(consist, track, facing))

    def _find_ways_in(self, consist: Consist, place: Entrance) -> list[Way]:
        if not self.takes(consist, place):
            return []
        return list(self.finder.ways(consist, place.track, opposite(place.end), {}))

    def round_trips(self, consist: Consist, place: Entrance, tracks: Collection[str]) -> Iterator[Way]:
        """The ways from an entrance to those of some tracks from which the train can depart again."""
        ways = (way for way in self._ways_in(consist, place) if way.track in tracks)
        return (way for way in ways if self.gets_out(consist, way.track, opposite(way.entry)))

    def homes(self, consist: Consist, place: Entrance) -> Iterator[Way]:
        return self.round_trips(consist, place, {track.name for track in self.yard.tracks if track.parking})

    def _entrances_in(self, consist: Consist) -> list[Entrance]:
        """Where nobody may park, or at a platform where they may, a train needs no more than its entrance."""
        sidings = any(track.parking for track in self.yard.tracks)
        return [
            place
            for place in self.entrances
            if self.takes(consist, place)
            and (not sidings or self.yard.track[place.track].parking or any(self.homes(consist, place)))
        ]

    def _entrances_out(self, consist: Consist) -> list[Entrance]:
        reached: set[Entrance] = set()
        for place in self.ways_in(consist):
            if home := next(self.homes(consist, place), None):
                reached.update(self._exits(consist, home.track, opposite(home.entry)))
            elif place in self.exits:
                reached.add(place)
            else:
                reached.update(self._exits(consist, place.track, opposite(place.end)))
        return [place for place in self.exits if place in reached]

    def _serves(self, consist: Consist, task: str) -> bool:
        tracks = {name for facility in self.yard.facilities if task in facility.tasks for name in facility.tracks}
        places = self.ways_in(consist)
        return any(place.track in tracks or any(self.round_trips(consist, place, tracks)) for place in places)

    def parking_length(self, consist: Consist) -> int:
        """Of the tracks where such a train can park."""
        tracks = {way.track for place in self.entrances for way in self.homes(consist, place)}
        return sum(self.yard.track[name].length for name in tracks)
