"""From the brief of a large period to one that leaves the outline little to choose."""

import logging
from collections.abc import Iterable

from attrs import evolve

from cpshunt.model.outline.obstacles import Obstacles
from cpshunt.model.outline.parts import Brief, Itinerary
from cpshunt.model.sat.cp import FALSE, TRUE
from cpshunt.model.situation import Situation
from cpshunt.search.packing.bundles import Bundle
from cpshunt.search.packing.ejection import Packing
from cpshunt.search.packing.trains import Berth, Train, Way
from cpshunt.search.packing.ways import Ways
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.stepper import Stepper

log = logging.getLogger(__name__)

WORK_PER_WAY = 8e-5
WORK_PER_MOVE = 0.0007


def _frozen(situation: Situation, obstacles: Obstacles) -> list[tuple[str, Bundle]]:
    """Only one that comes and goes by the same end lets others share its siding."""
    found = [(t, Bundle([], 0, period, period)) for t, periods in obstacles.emptied.items() for period in periods]
    for stay in obstacles.stays:
        (track,), (leaver,), span = stay.at, stay.leavers, (stay.start.lo, stay.end.lo)
        berth = Berth(track, "A" if stay.by_a == TRUE else "B")
        stacked = leaver.leaves == FALSE or leaver.by_a == stay.by_a
        length = leaver.length + situation.world.rules.gap
        found.append((track, Bundle([], length, span, span, berth=berth if stacked else None)))
    return found


def _trains(situation: Situation, ways: Ways, brief: Brief) -> dict[str, Train]:
    units, trains = situation.world.units, {}
    named = {slot.unit for key in brief.sinks for slot in situation.sinks[key].slots}
    for one in brief.itineraries:
        source, consist = situation.sources[one.block.source], situation.consist(one.block)
        stock = tuple(unit if unit in named else units[unit].type for unit in source.units)
        trains[source.key] = Train(source.key, source.time, consist, stock, ways.in_from(one), inward=True)
    for sink in (situation.sinks[key] for key in brief.sinks):
        stock, consist = tuple(slot.unit or slot.type for slot in sink.slots), situation.consist(sink.key)
        trains[sink.key] = Train(sink.key, sink.time, consist, stock, ways.out_to(sink), inward=False)
    return trains


def _packed(stepper: Stepper, brief: Brief, groups: Iterable[list[str]], work: float) -> dict[str, Way]:
    situation, world, until = stepper.session.situation, stepper.session.situation.world, stepper.work + work
    obstacles = Obstacles(situation, brief)
    ways = Ways(situation, obstacles, evolve(brief, trips=PARAMETERS.packed_trips), stepper.rng)
    trains = _trains(situation, ways, brief)
    stepper.budget.work += WORK_PER_WAY * sum(len(train.ways) for train in trains.values())
    bundles = [Bundle.of([trains[key] for key in group], world.rules.gap) for group in groups]
    packing = Packing(world, bundles, _frozen(situation, obstacles), stepper.rng)
    placed, least = dict[str, Way](), packing.shortfall
    while any(least) and stepper.running and stepper.work < until:
        packing.step()
        stepper.budget.work += WORK_PER_MOVE
        if packing.shortfall < least:
            placed, least = packing.placed, packing.shortfall
            # The neighbourhood search has other ways to get a task done, but every other worker keeps at it.
            if not packing.waiting and stepper.number % 2 == 0:
                until = min(until, stepper.work + PARAMETERS.packing_grace * least[1] ** 2)
    log.debug("the packing leaves out %d bundles of trains, and the tasks of %d", *least)
    return placed


def allotted(stepper: Stepper, brief: Brief, groups: Iterable[list[str]], work: float) -> Brief:
    """The brief with one way for each train, less those that have found none within the `work`.

    Each of the `groups` has some sources and the sinks that their units can make up.
    """
    ways, itineraries = _packed(stepper, brief, groups, work), []
    for block in (one.block for one in brief.itineraries if one.block.source in ways):
        way = ways[block.source]
        itineraries.append(Itinerary(block, frozenset([way.timed[0].trip.destination]), allotted=way.onward))
    return evolve(
        brief,
        itineraries=tuple(itineraries),
        sinks=tuple(key for key in brief.sinks if key in ways),
        allotted={key: way.timed for key, way in ways.items()},
    )
