"""How long a train can stand on a track where it may not park."""

from cpshunt.domain.outage import NEVER
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.domain.yard import Track


def keeps_trains(world: Scenario, track: Track) -> bool:
    """Whether a train can park on a track, or be kept there by work."""
    served = any(track.name in facility.tracks for facility in world.yard.facilities)
    return track.parking or track.coupling or served


def longest_wait(world: Scenario, turning: int, arrival: Arrival | None, departure: Departure | None) -> int:
    """The longest stay that begins with an arrival, ends with a departure, or both, with `turning` spent reversing."""
    calls = [call for call in (arrival, departure) if call]
    track = world.yard.track[calls[0].track]
    # The first rules let a reversal last as long as it likes.
    if keeps_trains(world, track) or (track.reversal and world.rules.edition == 1):
        return NEVER
    ahead = world.ahead(departure) if departure else 0
    return max(turning + track.max_wait, ahead, world.linger(track, turns=len(calls) == 2), *map(world.dwell, calls))
