"""Where each train is at every moment of a plan: standing at a position, or running along a route."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from attrs import evolve, frozen

from cpshunt.analysis.occupation import used_length
from cpshunt.analysis.positions import placed_rows
from cpshunt.checker.records import Row, Train
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action, Plan


@frozen
class Leg:
    """A train's time in one place, or its run from one place to the next.

    Positions are millimetres from a track's A end to the train, and `units` go from A to B on the last of `route`.
    """

    units: Train
    route: tuple[str, ...]  # from the first track to the last
    start: int
    end: int
    origin: int
    destination: int
    order: Action | None = None  # the move or push-up

    @property
    def track(self) -> str:
        return self.route[-1]


def _places(rows: tuple[Row, ...]) -> Iterator[Leg]:
    """As the checker counts them: a train has its place from the start of the order that brings it there."""
    since: defaultdict[str, dict[tuple[Train, int], int]] = defaultdict(dict)
    emptied = [Row(track, NEVER, ()) for track in dict.fromkeys(row.track for row in rows)]
    for row in (*rows, *emptied):
        before = since[row.track]
        since[row.track] = {place: before.get(place, row.time) for place in zip(row.trains, row.positions, strict=True)}
        for (train, position), start in before.items():
            if (train, position) not in since[row.track]:
                yield Leg(train, (row.track,), start, row.time, position, position)


def _origin(plan: Plan, order: Action, places: list[Leg]) -> int:
    """Where an order finds its train. One that is sent on in the second in which it arrives is in no row."""
    world, unit = plan.world, order.units[0]
    for before in places:
        if before.track == order.track and before.start < order.start == before.end:
            # It may have been split in the same second.
            first = min(index for index, other in enumerate(before.units) if other in order.units)
            return before.origin + used_length(world, (before.units[:first],))
    opening = (stock.position for stock in world.opening if any(one.id == unit for one in stock.units))
    arrivals = (one for one in plan.actions if one.kind == "arrive" and unit in one.units and one.start <= order.start)
    latest = max(arrivals, key=lambda one: one.start, default=None)
    stated = latest.position if latest else next(opening, None)
    spare = world.yard.track[order.track].length - used_length(world, (order.units,))
    return spare // 2 if stated is None else stated


def _can_be_drawn(plan: Plan, order: Action, place: Leg) -> bool:
    """A faulty order has no run: its train is shown where the checker takes it to be."""
    yard, route = plan.world.yard, (order.track, *order.route)
    return (
        set(place.units) == set(order.units)
        and place.track == route[-1]
        and order.track in yard.track
        and all(part in yard.parts for part in route)
        and all(yard.end_towards(here, there) for here, there in pairwise(route))
    )


def _run(plan: Plan, order: Action, places: list[Leg]) -> Leg | None:
    """`places` are those of the order's first unit."""
    place = next((place for place in places if place.start <= order.start < place.end), None)
    if place is None or order.end <= order.start or not _can_be_drawn(plan, order, place):
        return None
    # Where positions are not planned, the trains on a track may close up while this one is on its way.
    ends = (one for one in places if one.start < order.end <= one.end)
    last = next((one for one in ends if (one.units, one.track) == (place.units, place.track)), place)
    route = (order.track, *order.route)
    return Leg(place.units, route, order.start, order.end, _origin(plan, order, places), last.origin, order)


def legs(plan: Plan) -> list[Leg]:
    """In the order of their starts."""
    places = list(_places(placed_rows(plan)))
    places_of, runs_of = defaultdict(list), defaultdict(list)
    for place in places:
        for unit in place.units:
            places_of[unit].append(place)
    orders = (order for order in plan.actions if order.kind in ("move", "push-up") and order.units)
    found = list(filter(None, (_run(plan, order, places_of[order.units[0]]) for order in orders)))
    for run in found:
        runs_of[run.units[0]].append(run)
    for place in places:
        arrives = [run.end for run in runs_of[place.units[0]] if run.start <= place.start < run.end]
        start = max(arrives, default=place.start)
        if start < place.end:
            found.append(evolve(place, start=start))
    return sorted(found, key=lambda leg: leg.start)
