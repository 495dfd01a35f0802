"""Finds the trips of a plan that could go with nothing lost, by taking each out and asking the checker."""

from itertools import product

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.checker.replay.events import replay
from cpshunt.domain.plan import Action
from cpshunt.resources.consist import Consist
from cpshunt.routing.catalogue import Catalogue


def trips_ahead(plan):
    trips = {}
    for shunt in replay(plan).shunts:
        trips[shunt.index] = trips[shunt.follows.index] if shunt.follows else []
        trips[shunt.index].append(shunt)
    distinct = {trip[0].index: trip for trip in trips.values() if trip[0].duty_start >= (plan.now or 0)}
    return [[shunt.action for shunt in trip] for trip in distinct.values()]


def joinings(plan, catalogue, trip, onward):
    """Orders in place of a trip and the next one: none if it comes back, or one move at the time of either."""
    first, last = trip[0], onward[-1]
    consist = Consist.of(tuple(plan.world.type_of[unit] for unit in first.units), plan.world.yard)
    if first.track == last.route[-1]:
        yield ()
    routes = [route for route in catalogue.routes_from(first.track) if route.destination == last.route[-1]]
    for route, early, turns in product(routes[:4], (True, False), (False, True)):
        start = first.start if early else last.end - consist.run_time(route)
        staff = first.staff if early else last.staff
        move = Action("move", start, start + consist.run_time(route), first.units, first.track, route=route.parts)
        reversal = Action("reverse", start - consist.reversal_time, start, first.units, first.track)
        if start - turns * consist.reversal_time >= (plan.now or 0):
            yield *[reversal] * turns, evolve(move, staff=staff)


def without(plan, moves, instead):
    """The reversals for those moves go with them. Orders from then on may stop anywhere."""
    units, starts = set(moves[0].units), {move.start for move in moves}
    kept = [
        action
        for action in plan.actions
        if not (set(action.units) == units and (action in moves or (action.kind == "reverse" and action.end in starts)))
    ]
    orders = (evolve(a, position=None) if a.start >= (plan.now or 0) else a for a in (*kept, *instead))
    return plan.with_actions(tuple(sorted(orders, key=lambda order: order.start)))


def idle_trips(plan):
    """The first move of each."""
    catalogue, conceded, trips = Catalogue(plan.world.yard), check(plan).cost.concessions, trips_ahead(plan)
    for trip in trips:
        units = set(trip[0].units)
        later = (a for a in plan.actions if a.start >= trip[-1].end and units & set(a.units) and a.kind != "reverse")
        then = next(later, None)
        onward = next((other for other in trips if other[0] is then), None)
        if onward:
            plans = (without(plan, trip + onward, instead) for instead in joinings(plan, catalogue, trip, onward))
        else:
            plans = [] if then else [without(plan, trip, ())]
        if any(not report.conflicts and report.cost.concessions <= conceded for report in map(check, plans)):
            yield trip[0]
