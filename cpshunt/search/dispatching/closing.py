"""The end of the period: closing stock is made up from the trains that are left."""

from collections.abc import Iterator
from typing import NamedTuple

from attrs import evolve

from cpshunt.drafts.matches import can_be_formed
from cpshunt.resources.consist import Consist
from cpshunt.search.dispatching.couplings import MakingUp
from cpshunt.search.dispatching.state import PartialPlan, Road, Step
from cpshunt.search.dispatching.trains import NO_LABEL, Trains


class Stock(NamedTuple):
    """One closing train, and the tracks on which it may stand."""

    labels: str
    tracks: list[int]


class Share(NamedTuple):
    """Units that stand together, and make up some or all of one closing train."""

    track: int
    place: int  # of the first, from A
    size: int
    missing: int


class Closing:
    """Stock that is wanted off the sidings is left to the model."""

    def __init__(self, trains: Trains) -> None:
        self.situation, table = trains.situation, trains.workings
        sidings = [(track, number) for track, number in table.number.items() if track in table.sidings]
        stocks = (
            Stock(trains.wanted_by(sink), [number for track, number in sidings if sink.track in (None, track)])
            for sink in self.situation.sinks.values()
            if not sink.departure and can_be_formed(self.situation, sink.key)
        )
        # The one with the least choice chooses first.
        self.stocks = sorted((one for one in stocks if one.tracks), key=lambda one: (len(one.tracks), -len(one.labels)))

    def _parts(self, wanted: str) -> Iterator[str]:
        """Its ends, from the whole train down, since the rest can be brought to either side of one."""
        for size in range(len(wanted), 0, -1):
            for order in (wanted, wanted[::-1]) if self.situation.world.rules.mirrored_departures else (wanted,):
                yield from (order[:size], order[-size:])

    def _shares(self, roads: list[Road]) -> Iterator[Share]:
        free = [road.labels for road in roads]
        for wanted, tracks in self.stocks:
            found = ((part, track) for part in self._parts(wanted) for track in tracks if part in free[track])
            part, track = next(found, ("", tracks[0]))
            yield Share(track, free[track].find(part), len(part), len(wanted) - len(part))
            free[track] = free[track].replace(part, NO_LABEL * len(part), 1)

    def missing(self, roads: list[Road]) -> int:
        """The units that are not in place."""
        return sum(share.missing for share in self._shares(roads))

    def _made_up(self, plan: PartialPlan, share: Share) -> PartialPlan | None:
        if share.missing:
            return None
        row = plan.roads[share.track].row
        units = tuple(unit for train in row.trains for unit in train.units)[share.place : share.place + share.size]
        places = [place for place, train in enumerate(row.trains) if not set(units).isdisjoint(train.units)]
        trains = row.trains[places[0] : places[-1] + 1]
        step = Step(plan.last, plan.turn, units)
        if trains[0].units == units:
            return evolve(plan, last=step)
        world, making_up = self.situation.world, MakingUp.on(plan, share.track)
        consist = Consist.of(tuple(world.type_of[unit] for unit in units), world.yard)
        cuts = [train for train in trains if not set(train.units) <= set(units)]
        allowed = row.allows_splitting and row.allows_combining(places[0], places[-1])
        if not allowed or (world.couplers and len(cuts) > 1):  # a step has somebody for one split only
            return None
        made = all(making_up.cut(train, world.end) for train in cuts)
        made = made and making_up.join(units, consist, len(trains) - 1, world.end)
        if not made or any(making_up.units[unit].free > world.end for unit in units):
            return None
        return evolve(plan, last=making_up.before(step), units=making_up.units, calendar=making_up.calendar)

    def closed(self, plan: PartialPlan) -> PartialPlan:
        """Each closing train that is not made up is a concession, as is each task that is left."""
        plan = evolve(plan, turn=plan.turn + 1, conceded=plan.conceded + sum(len(road.jobs) for road in plan.roads))
        for share in self._shares(plan.roads):
            if made_up := self._made_up(plan, share):
                plan = made_up
            else:
                plan.conceded += 1
        return plan
