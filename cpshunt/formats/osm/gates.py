"""Finds the entrances of a yard, ranks them, and looks up those that the user names."""

from collections.abc import Collection

from attrs import frozen

from cpshunt.domain.errors import InputError, unknown
from cpshunt.formats.osm import plane
from cpshunt.formats.osm.network import Leg, Moves, Network, Section
from cpshunt.formats.osm.plane import Position
from cpshunt.formats.osm.roles import long_enough

DRAWBACK = 0.6  # what is left of the merit of an entrance that is unwired, may be a dead end, or is a siding
# All in metres.
HALF_WORTH = 5000  # a siding this far from an entrance counts for half
FARTHEST_GATE = 200  # from the coordinates that name it
SAME_DISTANCE = 1


@frozen
class Entrance:
    """The outer end of a possible gate, with the usable metres of siding that it reaches without reversing."""

    leg: Leg
    direct: int
    merit: float


def _surely_goes_on(network: Network, leg: Leg) -> bool:
    return bool(leg.node in network.rails.cut or leg.section.tag("usage") or leg.section.is_open_line)


def _candidates(network: Network, ends: list[Leg]) -> list[Leg]:
    """The ends that run off the map, or failing those, any end. A stub too short for a train comes last."""
    open_ends = [leg for leg in ends if not network.has_buffer_stop(leg)]
    running_off = [leg for leg in ends if network.runs_off(leg)]
    for group in (running_off, open_ends):
        if roomy := [leg for leg in group if long_enough(leg.section, None) or _surely_goes_on(network, leg)]:
            return roomy
    return running_off or open_ends or [leg for leg in ends if long_enough(leg.section, None)] or ends


def _assess(network: Network, leg: Leg, places: Collection[Section]) -> Entrance:
    """The merit counts every place that can be reached, the less the farther it is."""
    gate = [leg.section]
    direct = Moves(network, ()).distances([leg])
    # The running lines count as places to reverse, since they become necks where that is needed.
    tracks = {section for section in network.sections if section.usable >= 100} | {*places}
    distances = Moves(network, tracks, gate).distances([leg])
    others = [section for section in places if section is not leg.section and section in distances]
    merit = sum(section.usable / (1 + distances[section] / HALF_WORTH) for section in others)
    unwired = any(segment.way.tags.get("electrified") == "no" for segment in leg.section.segments)
    for drawback in (unwired, not _surely_goes_on(network, leg), leg.section in places):
        merit *= DRAWBACK if drawback else 1
    return Entrance(leg, sum(section.usable for section in others if section in direct), merit)


def rank_entrances(network: Network, places: Collection[Section]) -> list[Entrance]:
    """Likeliest first. They are the open lines, and the ends of track where trains may come from."""
    found = []
    for sections in network.components():
        part = network.only(sections)
        own = [section for section in sections if section in places]
        ends = [leg for section in sections for leg in part.ends(section)]
        lines = [section for section in sections if section.is_open_line and not part.ends(section)]
        if own:
            found += [_assess(part, leg, own) for leg in _candidates(part, ends)]
            found += [_entrance(part, section, own) for section in lines]
    return sorted((e for e in found if e.merit), key=lambda entrance: (-entrance.merit, entrance.leg.section.name))


def named_entrance(network: Network, gate: str | Position, places: Collection[Section]) -> Entrance:
    section = _by_name(network, gate) if isinstance(gate, str) else _by_position(network, gate)
    return _entrance(network, section, places)


def _entrance(network: Network, section: Section, places: Collection[Section]) -> Entrance:
    """Its outer end is the one from which more can be reached, so the yard lies ahead of an arriving train."""
    ends = network.ends(section) or [Leg(section, 0), Leg(section, 1)]
    return max((_assess(network, leg, places) for leg in ends), key=lambda entrance: (entrance.direct, entrance.merit))


def _by_name(network: Network, name: str) -> Section:
    known = {section.name: section for section in network.sections}
    if name not in known:
        raise InputError(f"--gate: {unknown('track', name, known)}; give its name in the yard file, or LON,LAT")
    return known[name]


def _by_position(network: Network, position: Position) -> Section:
    """The nearest track. The two numbers may come in either order, since only one can be near the yard."""
    points = [network.rails.projection.point(p) for p in (position, (position[1], position[0]))]
    away = {s: min(plane.distance(point, s.points) for point in points) for s in network.sections}
    nearest = min(away.values())
    if nearest > FARTHEST_GATE:
        raise InputError(f"--gate: no track is within {FARTHEST_GATE} m of {position[0]},{position[1]}")
    close = [section for section in away if away[section] <= nearest + SAME_DISTANCE]
    return max(close, key=lambda section: (any(map(network.runs_off, network.ends(section))), section.usable))
