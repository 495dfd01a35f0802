"""How a unit came to be where it was found: by a move that went astray, or by one that was never made."""

from collections.abc import Iterable

from attrs import evolve

from cpshunt.checker.replay.events import replay
from cpshunt.domain.disruption import Found
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario, Sighting
from cpshunt.history.past import has_begun, sifted
from cpshunt.history.reports import laid_over, reconciled

MOVES_LOOKED_BACK = 4


def explained(told: Plan, number: int) -> Plan:
    """The plan in which the `Found` with this number names the move that explains it, if one does.

    A reading that leaves the past of other trains alone goes first. Next comes none at all: the train was moved
    without an order. Only if it cannot stand there beside the others have some of their orders not happened.
    """
    found = told.disruptions[number - 1]
    assert isinstance(found, Found)
    if told.now is None or found.known is None:
        return told
    unexplained, drastic = sifted(told, told.now), None
    unsighted = without_sightings(told.world, [found])
    for move in _suspects(told, found, found.known):
        revised = (*told.disruptions[: number - 1], evolve(found, order=move.id), *told.disruptions[number:])
        try:
            reading = reconciled(laid_over(told, told.with_news(revised, unsighted)))
        except InputError:
            continue
        past = sifted(reading, told.now)
        if not _stands_as_found(reading.with_actions(past.actions), found, found.known):
            continue
        kept = {action.id for action in past.actions}
        if all(action.id in kept for action in unexplained.actions if set(action.units).isdisjoint(move.units)):
            return reading
        drastic = drastic or reading
    return drastic if drastic and unexplained.unexplained else told


def without_sightings(world: Scenario, reports: Iterable[Found]) -> Scenario:
    """The world without these reports of trains that were moved without an order."""
    gone = {Sighting(item.unit, item.track, item.known or world.start, item.end) for item in reports}
    return evolve(world, sightings=tuple(seen for seen in world.sightings if seen not in gone)) if gone else world


def _suspects(told: Plan, found: Found, time: int) -> list[Action]:
    """The unit's last moves, back to where it is known to have been or to have had other units with it."""
    seen = [s.time for s in told.world.sightings if s.unit == found.unit and s.time < time]
    orders = [a for a in told.actions if found.unit in a.units and has_begun(told, a, time) and a.start <= time]
    moves: list[Action] = []
    stayed: list[Action] = []  # it is likelier that a trip was not made than that it led back to its start
    worked = False
    for action in sorted(orders, key=lambda action: action.start)[::-1]:
        if action.kind in ("split", "combine") or action.start < max(seen, default=action.start):
            break
        if action.kind == "move":
            if not moves and not stayed and action.route[-1:] == (found.track,):
                break  # the plan has it on this track already
            (stayed if action.track == found.track and not worked else moves).append(action)
        worked |= action.kind == "service"
        if action.is_fact:
            break
    return (stayed + moves)[:MOVES_LOOKED_BACK]


def _stands_as_found(past: Plan, found: Found, time: int) -> bool:
    rows = [row.trains for row in replay(past).rows if row.track == found.track and row.time <= time]
    return bool(rows and rows[-1]) and found.unit in rows[-1][0 if found.end == "A" else -1]
