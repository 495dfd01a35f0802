"""Turns the part of a plan that has happened into the situation that is left to plan."""

from collections.abc import Iterator

from attrs import evolve

from cpshunt.checker.replay.events import replay_with_positions
from cpshunt.checker.replay.trace import Standing, Trace
from cpshunt.domain.plan import COUPLINGS, Action, Plan, with_breaks_taken
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.settings import BY_THE_DRIVER
from cpshunt.domain.staff import FloatingBreak, Person, floating_breaks
from cpshunt.domain.yard import opposite
from cpshunt.model.formations import Sinks
from cpshunt.model.situation import History, PastCall, PastMove, PastService, Sink, Situation, Source
from cpshunt.routing.catalogue import Catalogue, Route, catalogue_of, push_up


def catalogue_for(world: Scenario) -> Catalogue:
    return catalogue_of(
        world.yard.interned, frozenset(closure.part for closure in world.closures if not closure.facility)
    )


def route_of(catalogue: Catalogue, origin: str, order: Action) -> Route:
    """Of a move, or of an order that stays on its track."""
    return catalogue.route(origin, order.route) if order.kind == "move" else push_up(origin, order.end - order.start)


def situation_after(past: Plan, now: int) -> Situation:
    """`past` holds only the actions that began before `now`."""
    (trace, positions), world = replay_with_positions(past), past.world
    positions.settle()
    catalogue = catalogue_for(world)
    sources = [
        _standing(trace, train, place, positions.of(train.spot), now)
        for row in trace.standing.values()
        for place, train in enumerate(row)
    ]
    for arrival in sorted(world.arrivals, key=lambda arrival: arrival.time):
        if arrival.id not in trace.arrived:
            units = tuple(unit.id for unit in arrival.units)[:: -1 if arrival.end == "A" else 1]
            time, facing, dwell = max(now, arrival.time), opposite(arrival.end), world.dwell(arrival)
            sources.append(Source(f"arrival {arrival.id}", units, arrival.track, time, facing, arrival, dwell=dwell))
    sinks = [
        Sink(
            f"departure {d.id}",
            d.slots[:: 1 if d.end == "A" else -1],
            d.track,
            d.time,
            d,
            world.dwell(d),
            world.ahead(d),
        )
        for d in sorted(world.departures, key=lambda departure: departure.time)
        if d.id not in trace.departed
    ]
    sinks += [Sink(f"closing {stock.id}", stock.slots, stock.track, world.end) for stock in world.closing]
    rules = world.rules
    recent = now - world.longest_approach - rules.formation - rules.release - rules.headway
    return Situation(
        world=_with_breaks_ahead(past, now),
        catalogue=catalogue,
        now=now,
        sources={source.key: source for source in sources},
        sinks=Sinks(world, sinks),
        history={unit: _history(trace, unit) for source in sources for unit in source.units},
        moves=tuple(
            PastMove(route_of(catalogue, run.origin, run.action), run.action.start, run.action.end, run.action.staff)
            for run in trace.drives
        ),
        reversals=tuple(
            PastMove(route_of(catalogue, a.track, a), a.start, a.end, a.staff)
            for a in past.actions
            if a.staff and (a.kind == "reverse" or (a.kind in COUPLINGS and rules.coupled_by == BY_THE_DRIVER))
        ),
        services=tuple(service for service in _services(trace) if service.end + world.yard.longest_walk > now),
        vacated={
            s.track: max(s.end, s.start + 1)
            for s in sorted(trace.stays, key=lambda s: (s.end, s.start))
            if s.end <= now and (s.exit or s.end < world.end)
        },
        calls=tuple(
            PastCall(train, event.time, event.units)
            for train, event in trace.calls
            if event.time + world.approach(train).seconds >= recent
        ),
        exits=tuple((stay.track, stay.exit, stay.end) for stay in trace.stays if stay.exit and stay.end >= recent),
        held_up={t.id: trace.held_up[t.id].time - t.time for t in world.passing if t.id in trace.held_up},
    )


def _services(trace: Trace) -> Iterator[PastService]:
    for job in trace.services:
        action, protected = job.action, any(task.protected for task in job.tasks)
        yield PastService(job.track, action.start, action.end, action.facility, action.staff, protected)
    for coupling in trace.couplings if trace.world.rules.coupled_by not in (None, BY_THE_DRIVER) else ():
        action = coupling.action
        yield PastService(coupling.origin, action.start, action.end, None, action.staff, False)


def _with_breaks_ahead(past: Plan, now: int) -> Scenario:
    """The floating breaks that have been taken are fixed, and the others come after the jobs in hand."""
    world = past.world
    if not any(map(floating_breaks, world.people)):
        return world

    def rostered(person: Person) -> Person:
        free = max([now, *(action.end for action in past.actions if action.staff == person.name and action.units)])
        breaks = with_breaks_taken(person, past.actions).breaks
        ahead = (evolve(b, start=max(b.start, free)) if isinstance(b, FloatingBreak) else b for b in breaks)
        return evolve(person, breaks=tuple(pause for pause in ahead if pause.start < pause.end))

    return evolve(world, crews=tuple(map(rostered, world.crews)), drivers=tuple(map(rostered, world.drivers)))


def _standing(trace: Trace, train: Standing, place: int, position: int, now: int) -> Source:
    world, stays = trace.world, [trace.stays_of[unit][-1] for unit in train.units]
    dwells = [world.dwell(world.arrival[stay.arrival]) for stay in stays if stay.arrival]
    return Source(
        key=f"train {train.units[0]}",
        units=tuple(train.units),
        track=train.track,
        time=max(now, train.free_at),
        facing=train.facing,
        place=place,
        position=position,
        standing=max(stay.standing for stay in stays),
        busy=min(stay.busy for stay in stays),
        dwell=max(dwells, default=None),
        reversed_for=train.reversal.end - train.reversal.start if train.reversal and not train.reversal.staff else 0,
    )


def _history(trace: Trace, unit: str) -> History:
    done = [
        (job.action.end, task)
        for job in trace.services
        if unit in job.action.served
        for who, task in job.done
        if who == unit
    ]
    too_late = {kind for _, task in done for kind in task.after}
    return History(
        tasks=tuple(task for task in trace.pending[unit] if task.kind not in too_late),
        forfeited=tuple(task for task in trace.pending[unit] if task.kind in too_late),
        arrived=trace.arrival_time.get(unit),
        leaves_from=max((end + task.due for end, task in done), default=0),
        tracks=frozenset(stay.track for stay in trace.stays_of.get(unit, ())),
    )
