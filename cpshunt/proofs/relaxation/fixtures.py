"""What no plan can shift: passing trains, closures and moves under way."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from cpshunt.domain.outage import Closure
from cpshunt.model.situation import Situation

SURROUNDINGS = 1800  # trains further apart than this are taken not to meet


class Fixture(NamedTuple):
    """A part is held by another train, is closed to moves, or must be empty."""

    kind: Literal["held", "closed", "empty"]
    part: str
    start: int
    end: int
    train: str = ""  # the passing train


def _passing(situation: Situation, first: int, last: int, slack: int) -> Iterator[Fixture]:
    yard, rules = situation.world.yard, situation.world.rules
    for train in situation.world.passing:
        if not first - SURROUNDINGS <= train.time <= last + SURROUNDINGS:
            continue
        # A train that may be held up is only sure to take what it takes whatever its delay.
        least = situation.held_up.get(train.id, 0)
        most = max(least, min(slack, train.max_delay))
        for taken in train.occupations(yard):
            start, end = taken.start + most, taken.end + least
            yield Fixture("held", taken.part, start - rules.formation, end + rules.release + rules.headway, train.id)
            if track := yard.track.get(taken.part):
                there = train.time + most if taken.part == train.stop else start
                start = min(start, there - rules.buffer) if track.kind == "platform" else start
                yield Fixture("empty", taken.part, start, end, train.id)


def fixtures(situation: Situation, closures: Sequence[Closure], first: int, last: int, slack: int) -> list[Fixture]:
    """Those that bear on events from `first` to `last`, if trains may be `slack` late."""
    world, found = situation.world, list(_passing(situation, first, last, slack))
    for closure in (closure for closure in closures if not closure.facility):
        end = closure.until()
        found.append(Fixture("closed", closure.part, closure.start, end))
        if closure.possession:
            found.append(Fixture("empty", closure.part, closure.start, min(end, world.end)))
    for move in situation.moves:
        parts = move.route.parts[-1:] if world.rules.sectional_release else move.route.parts
        end = move.end + world.rules.release + world.rules.headway
        found += [Fixture("held", part, move.start, end) for part in parts if end > situation.now]
    return [fixture for fixture in found if fixture.start < min(fixture.end, world.end)]
