"""Which trains a yard can take: they get in, reach a siding or a facility, and get out again."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache

from attrs import frozen

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import UnitType
from cpshunt.domain.timetable import Arrival
from cpshunt.domain.yard import End, opposite
from cpshunt.study.generators.ways import Network, Way

Consist = tuple[UnitType, ...]


@frozen
class Entrance:
    """A track where trains arrive and depart, and its end towards the line."""

    track: str
    end: End = "A"


class Fit:
    """Every answer is for a train that has the yard to itself."""

    def __init__(self, setting: Scenario, entrances: Sequence[Entrance], avoided: Collection[str] = ()) -> None:
        self.yard, self.network = setting.yard, Network(setting, avoided)
        self.approaches = {place: setting.approach(Arrival("", 0, place.track, (), place.end)) for place in entrances}
        self.entrances = [
            place
            for place, approach in self.approaches.items()
            if not approach.dead_end and not any(part in avoided for part in (place.track, *approach.parts))
        ]
        self.gets_out, self._ways_in = cache(self._gets_out), cache(self._find_ways_in)
        self.ways_in, self.ways_out = cache(self._entrances_in), cache(self._entrances_out)
        self.serves = cache(self._serves)

    def takes(self, types: Consist, place: Entrance) -> bool:
        powered = self.approaches[place].electrified or not any(kind.electric for kind in types)
        return powered and self.network.may_stand(types, self.yard.track[place.track])

    def exits_at(self, types: Consist, way: Way) -> list[Entrance]:
        """The entrances by which a train can depart at the end of a trip. A through platform has two."""
        reverses = self.yard.track[way.track].reversal
        places = (
            place for place in self.entrances if place.track == way.track and (reverses or place.end != way.entry)
        )
        return [place for place in places if self.takes(types, place)]

    def _exits(self, types: Consist, track: str, facing: End | None) -> Iterator[Entrance]:
        return (place for way in self.network.ways(types, track, facing, {}) for place in self.exits_at(types, way))

    def _gets_out(self, types: Consist, track: str, facing: End | None) -> bool:
        return any(self._exits(types, track, facing))

    def _find_ways_in(self, types: Consist, place: Entrance) -> list[Way]:
        return list(self.network.ways(types, place.track, opposite(place.end), {})) if self.takes(types, place) else []

    def round_trips(self, types: Consist, place: Entrance, tracks: Collection[str]) -> Iterator[Way]:
        """The ways from an entrance to those of some tracks from which the train can depart again."""
        ways = (way for way in self._ways_in(types, place) if way.track in tracks)
        return (way for way in ways if self.gets_out(types, way.track, opposite(way.entry)))

    def homes(self, types: Consist, place: Entrance) -> Iterator[Way]:
        return self.round_trips(types, place, {track.name for track in self.yard.tracks if track.parking})

    def _entrances_in(self, types: Consist) -> list[Entrance]:
        """Where nobody may park, or at a platform where they may, a train needs no more than its entrance."""
        sidings = any(track.parking for track in self.yard.tracks)
        return [
            place
            for place in self.entrances
            if self.takes(types, place)
            and (not sidings or self.yard.track[place.track].parking or any(self.homes(types, place)))
        ]

    def _entrances_out(self, types: Consist) -> list[Entrance]:
        reached: set[Entrance] = set()
        for place in self.ways_in(types):
            home = next(self.homes(types, place), None)
            reached.update(self._exits(types, home.track, opposite(home.entry)) if home else [place])
        return [place for place in self.entrances if place in reached]

    def _serves(self, types: Consist, task: str) -> bool:
        tracks = {name for facility in self.yard.facilities if task in facility.tasks for name in facility.tracks}
        places = self.ways_in(types)
        return any(place.track in tracks or any(self.round_trips(types, place, tracks)) for place in places)

    def parking_length(self, types: Consist) -> int:
        """Of the tracks where such a train can park."""
        tracks = {way.track for place in self.entrances for way in self.homes(types, place)}
        return sum(self.yard.track[name].length for name in tracks)
