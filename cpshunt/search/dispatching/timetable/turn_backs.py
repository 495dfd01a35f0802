"""Trains that arrive at a platform or gate and soon leave from it as they are. They need no siding and no choice."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from cpshunt.domain.yard import opposite
from cpshunt.drafts.matches import can_be_formed
from cpshunt.model.situation import Sink, Source
from cpshunt.resources.calendar import Calendar
from cpshunt.resources.holds import Hold, Use, call_holds
from cpshunt.resources.stays import halt_time, longest_wait, shortest_stay
from cpshunt.search.dispatching.trains import Trains

LONGEST = 1800  # seconds. A train that stands longer may be in the way, so that is left to the model


class TurnBack(NamedTuple):
    """An arrival and the next departure from its track."""

    source: Source
    sink: Sink
    holds: list[Hold]


def _is_fit_to_leave(trains: Trains, source: Source, sink: Sink) -> bool:
    situation, train = trains.situation, trains.whole(source)
    unfit = trains.grounded.union(failure.unit for failure in situation.world.failures)
    is_ready = not train.jobs and unfit.isdisjoint(train.units) and train.labels == trains.wanted_by(sink)
    return is_ready and situation.may_run(source) and can_be_formed(situation, sink.key)


def _holds(trains: Trains, source: Source, sink: Sink) -> list[Hold]:
    """Empty if the train may not stand there for just that long."""
    world, arrival, departure = trains.situation.world, source.arrival, sink.departure
    assert arrival and departure
    track, reverses = world.yard.track[arrival.track], source.facing == opposite(departure.end)
    busy = trains.whole(source).consist.reversal_time if reverses else 0
    least = max(halt_time(world, track, busy), shortest_stay(world, track, (arrival, departure)))
    most = LONGEST if track.parking else min(LONGEST, longest_wait(world, departure, busy, turns_round=True))
    if not least <= sink.time - source.time <= most or (reverses and not track.reversal):
        return []
    stay = Hold(Use.STAND, (track.name,), source.time, sink.time)
    return [*call_holds(world, arrival, source.time), stay, *call_holds(world, departure, sink.time)]


def turn_backs(trains: Trains, fixed: Calendar) -> Iterator[TurnBack]:
    """Those that nothing `fixed` is in the way of. The sidings end up with the same stock as without them."""
    situation, table, by_track = trains.situation, trains.workings, defaultdict[str | None, list[Source | Sink]](list)
    for arriving in (source for source in situation.sources.values() if source.arrival):
        by_track[arriving.track].append(arriving)
    for leaving in (sink for sink in situation.sinks.values() if sink.departure):
        by_track[leaving.track].append(leaving)
    for track, own in by_track.items():
        for source, sink in pairwise(sorted(own, key=lambda train: train.time)) if track not in table.sidings else ():
            if isinstance(source, Source) and isinstance(sink, Sink) and _is_fit_to_leave(trains, source, sink):
                packed = table.bits.packed(holds := _holds(trains, source, sink))
                if holds and fixed.starts(packed, 0, 0):
                    fixed = fixed.with_holds(packed)
                    yield TurnBack(source, sink, holds)
