"""Which legs of a node a train can run between, from their angles and the node's tags."""

from collections.abc import Sequence
from itertools import combinations

from attrs import frozen

from cpshunt.formats.osm.extract import Tags
from cpshunt.formats.osm.plane import deflection

SWITCH_ANGLE = 30  # degrees, on the first segment of each leg
SHARPEST = 60  # a turn that is still taken for a coarsely drawn switch or crossing

UNKNOWN_CROSSING = "four or more legs and no tag that tells a slip from a crossing, so only straight over"
SINGLE_SLIP = "a single slip whose curve the map does not show, so only straight over"
SHARP_SWITCH = f"taken as a switch although it turns by more than {SWITCH_ANGLE} degrees"
LOOSE_LEG = "a track meets others at an angle that no train can take, so it ends there"
HALF_CROSSING = "a crossing that has lost a leg, so only straight over"
HALF_SLIP = "a single slip that has lost a leg, taken as a switch"

Pair = tuple[int, int]


@frozen
class Passages:
    """Pairs of legs, by their index. No leg is first in one pair and second in another."""

    pairs: tuple[Pair, ...]
    doubt: str = ""
    may_slip: bool = False  # it may have a curve that these pairs lack


def passages(directions: Sequence[complex], tags: Tags, unused: Sequence[complex] = ()) -> Passages:
    """`directions` point away from the node, as do those of its `unused` legs, which show what it was built as."""
    # Two legs alone are plain track, unless the map says that they are what is left of a crossing.
    was_crossing = len(directions) == 3 or tags.get("railway") == "railway_crossing"
    is_switch = tags.get("railway") == "switch" or "railway:switch" in tags
    if not unused or len(directions) + len(unused) != 4 or is_switch or not was_crossing:
        return _passages(directions, tags)
    built = _passages([*directions, *unused], tags)
    pairs = tuple(pair for pair in built.pairs if max(pair) < len(directions))
    if len({leg for pair in pairs for leg in pair}) == len(directions) > 2:
        return _passages(directions, tags)
    return Passages(pairs, HALF_CROSSING if len(directions) == 3 else "")


def _passages(directions: Sequence[complex], tags: Tags) -> Passages:
    legs = range(len(directions))

    def turn(pair: Pair) -> float:
        return deflection(directions[pair[0]], directions[pair[1]])

    possible = sorted((pair for pair in combinations(legs, 2) if turn(pair) <= SHARPEST), key=turn)
    if not possible:
        return Passages((), LOOSE_LEG)
    axis = directions[possible[0][0]] / abs(directions[possible[0][0]])
    axis -= directions[possible[0][1]] / abs(directions[possible[0][1]])
    ahead = [(direction * axis.conjugate()).real for direction in directions]
    facing = [(a, b) if ahead[a] > ahead[b] else (b, a) for a, b in possible]

    # A switch, of however many ways, has one leg that is in every passage.
    trunks = set(legs).intersection(*facing)
    kind = tags.get("railway:switch")
    is_crossing = tags.get("railway") == "railway_crossing" and kind is None
    if trunks and is_crossing:
        return Passages((facing[0],), HALF_CROSSING if len(legs) > 2 else "")
    if trunks:
        fan = tuple((min(trunks), b if a == min(trunks) else a) for a, b in facing)
        if len(fan) < len(legs) - 1:
            return Passages(fan, LOOSE_LEG)
        if kind == "single_slip" and len(legs) == 3:
            return Passages(fan, HALF_SLIP)
        return Passages(fan, SHARP_SWITCH if turn(fan[-1]) > SWITCH_ANGLE else "")

    straight: list[Pair] = []
    for pair in facing:
        if not any(leg in taken for taken in straight for leg in pair):
            straight.append(pair)
    if len(legs) == 4:  # the straightest pair of all may be a slip's curve, so weigh both pairs together
        twos = [two for two in combinations(facing, 2) if len({*two[0], *two[1]}) == 4]
        straight = list(min(twos, key=lambda two: turn(two[0]) ** 2 + turn(two[1]) ** 2, default=straight))
    if kind == "double_slip" and len(legs) == 4 and len(straight) == 2:
        return Passages(tuple((a, b) for a, _ in straight for _, b in straight))
    if 2 * len(straight) < len(legs):
        return Passages(tuple(straight), LOOSE_LEG)
    if is_crossing:
        return Passages(tuple(straight))
    may_slip = kind == "single_slip" or any(turn(pair) <= SWITCH_ANGLE for pair in facing if pair not in straight)
    return Passages(tuple(straight), SINGLE_SLIP if kind == "single_slip" else UNKNOWN_CROSSING, may_slip)
