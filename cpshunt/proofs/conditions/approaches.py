"""A timetabled train needs its way in or out."""

from collections.abc import Iterator

from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.proofs.conditions.case import Case, Cause, Demand, closure_demand, train_demand


def _trains(case: Case) -> Iterator[tuple[Arrival | Departure, Demand]]:
    yield from ((source.arrival, train_demand(source)) for source in case.arrivals if source.arrival)
    yield from ((sink.departure, train_demand(sink)) for sink in case.sinks if sink.departure)


def ways_in_and_out_can_be_used(case: Case) -> Iterator[Cause]:
    world, closures = case.world, [closure for closure in case.closures if not closure.facility]
    for train, demand in _trains(case):
        arrives = isinstance(train, Arrival)
        if bar := world.bar_to(train):
            text = f"train {train.id} cannot {'arrive' if arrives else 'leave'}: {bar}"
            yield case.cause("no-route", train.time, train.track, text, [demand])
            continue
        approach = world.approach(train)
        start = train.time - approach.seconds * arrives
        for closure in (closure for closure in closures if closure.part in approach.parts):
            begun = closure.known is not None and start < closure.known
            if start < closure.until() and closure.start < start + approach.seconds and not begun:
                way, until = "in" if arrives else "out", world.when(closure.end)
                text = f"train {train.id} needs it on its way {way}, but it is closed until {until}"
                yield case.cause("closed", train.time, closure.part, text, [demand, closure_demand(closure)])
