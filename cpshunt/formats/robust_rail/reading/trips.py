"""HIP hides changes of direction inside one Move. This cuts such a Move into moves and reversals."""

from collections.abc import Iterator
from itertools import pairwise

from attrs import evolve

from cpshunt.domain.plan import Action
from cpshunt.domain.scenario import Scenario


def reversal_time(scenario: Scenario, units: tuple[str, ...]) -> int:
    types = [scenario.type_of[unit] for unit in units]
    return max(kind.reversal_time for kind in types) + sum(kind.walk_time for kind in types)


def _steps(scenario: Scenario, move: Action) -> list[Action]:
    """The moves and reversals of a trip, each from second 0 and as long as it needs."""
    yard, path = scenario.yard, (move.track, *move.route)
    types = [scenario.type_of[unit] for unit in move.units]
    extra = max(kind.start_up_time for kind in types)
    extra += -(-sum(kind.length for kind in types) // yard.speed) if yard.speed else 0
    turns = [
        at
        for at in range(1, len(path) - 1)
        if path[at] in yard.track
        and yard.end_towards(path[at], path[at - 1]) == yard.end_towards(path[at], path[at + 1]) is not None
    ]
    steps = []
    for first, last in pairwise((0, *turns, len(path) - 1)):
        if first:
            steps.append(Action("reverse", 0, reversal_time(scenario, move.units), move.units, path[first]))
        needed = max(1, extra + sum(yard.parts[part].run_time for part in path[first : last + 1]))
        steps.append(Action("move", 0, needed, move.units, path[first], route=path[first + 1 : last + 1]))
    return steps


def spare_time(scenario: Scenario, move: Action) -> int:
    return move.end - move.start - sum(step.end for step in _steps(scenario, move))


def cut_at_turns(scenario: Scenario, move: Action) -> Iterator[Action]:
    """Time that is short comes out of the reversals first, and then of the last move. Time to spare goes to that."""
    *steps, last = _steps(scenario, move)
    short, start = max(0, -spare_time(scenario, move)), move.start
    for step in steps:
        cut = min(short, step.end) if step.kind == "reverse" else 0
        end = min(move.end, start + step.end - cut)
        yield evolve(step, start=start, end=end)
        short, start = short - cut, end
    yield evolve(last, start=start, end=move.end)
