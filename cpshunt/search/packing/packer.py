"""Packs the sidings, and books the itineraries that it has chosen."""

import logging
from collections.abc import Iterator

from attrs import evolve

from cpshunt.domain.outage import NEVER
from cpshunt.model.draft import Draft, Match
from cpshunt.search.construct.matching import match_first
from cpshunt.search.dispatching.destinations import Destination
from cpshunt.search.dispatching.options import Options
from cpshunt.search.dispatching.state import PartialPlan
from cpshunt.search.dispatching.timetable.calls import Call, Choice
from cpshunt.search.dispatching.timing import Timing
from cpshunt.search.packing.bundles import Bundle
from cpshunt.search.packing.ejection import Packing
from cpshunt.search.packing.itineraries import Itineraries, Itinerary
from cpshunt.search.packing.trains import Train
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.stepper import Stepper
from cpshunt.stopping import heed_the_limit

log = logging.getLogger(__name__)

WORK_PER_ITINERARY = 6e-5
WORK_PER_STEP = 5e-4
LEAST_PATIENCE = 4 * WORK_PER_ITINERARY
LONGEST_DELAY = 1800  # for a train that finds no driver at its time


def _groups(matched: Draft, keys: set[str]) -> Iterator[list[str]]:
    """The arrivals and departures that share units. One with a train that is not among the `keys` is left out."""
    seen: set[str] = set()
    for first in matched.blocks_of:
        group = [] if first in seen else [first]
        for key in group:
            sinks = [matched.matches[block].sink for block in matched.blocks_of.get(key, ())]
            linked = [*filter(None, sinks), *(block.source for block in matched.blocks_in.get(key, ()))]
            group += [other for other in dict.fromkeys(linked) if other not in group]
        seen.update(group)
        if group and keys.issuperset(group):
            yield group


def can_be_packed(options: Options) -> bool:
    """Whether most trains have no task but those that most sidings offer."""
    trains = [call.train for call in options.calls if call.train]
    sidings = options.destinations.workings.sidings
    scarce = [2 * len(tracks & sidings) < len(sidings) for tracks in options.trains.workshops]
    needy = sum(any(scarce[workshop] for workshop in train.workshops) for train in trains)
    return needy < PARAMETERS.packable_share * len(trains)


class Packer:
    """It knows only trains that arrive, rest on one siding, and leave it by the end that they came in by.

    The others are conceded, for the model to place.
    """

    def __init__(self, stepper: Stepper, options: Options, first: PartialPlan) -> None:
        self.stepper, self.options, self.timing, self.first = stepper, options, Timing(options), first
        self.packing: Packing | None = None

    def _new_packing(self) -> Packing:
        stepper, situation, trains = self.stepper, self.stepper.session.situation, {}
        itineraries = Itineraries(self.options, stepper.rng)
        for call in self.options.calls:
            if (timetabled := call.source or call.sink) and stepper.running:
                trains[timetabled.key] = Train(call, itineraries.of(call))
                stepper.budget.work += WORK_PER_ITINERARY * len(trains[timetabled.key].itineraries)
        turning = [call.turn_back for call in self.options.calls if call.turn_back]
        matched = Draft(matches={one.source.whole: Match(one.sink.key) for one in turning})
        sources = [key for key in situation.sources if key not in matched.blocks_of]
        matched, gap = match_first(stepper, matched, sources, None), situation.world.rules.gap
        bundles = [Bundle.of([trains[key] for key in group], gap) for group in _groups(matched, set(trains))]
        standing = [track for track, road in enumerate(self.first.roads) if road.trains]
        taken = [(track, Bundle([], 0, (-NEVER, NEVER), (-NEVER, NEVER))) for track in standing]
        return Packing(situation.world, bundles, taken, stepper.rng)

    def run(self, work: float) -> PartialPlan:
        """It goes on from where it was, until so much `work` has gained nothing, or more in a large yard."""
        stepper, packing = self.stepper, self.packing or self._new_packing()
        work = max(work, LEAST_PATIENCE * sum(len(train.itineraries) for train in packing.bundle_of))
        self.packing, placed, least, last_gain = packing, packing.placed, packing.shortfall, stepper.work
        while any(least) and stepper.running and stepper.work < last_gain + work:
            packing.step()
            stepper.budget.work += WORK_PER_STEP
            if packing.shortfall < least:
                placed, least, last_gain = packing.placed, packing.shortfall, stepper.work
                log.debug("the packing leaves out %d bundles of trains, and the tasks of %d", *least)
        return self._booked(placed)

    def _booked(self, placed: dict[Train, Itinerary]) -> PartialPlan:
        turns, plan = self.options.turn_of, self.first
        steps: list[tuple[int, int, Choice | Destination | Call]] = [
            (call.time, turn, call) for call, turn in turns.items() if call.turn_back
        ]
        for train, itinerary in placed.items():
            steps.append((itinerary.choice.ways[0].start, turns[train.call], itinerary.choice))
            steps += [(start, turns[train.call], destination) for destination, start in itinerary.relocations]
        with self.stepper.winding_up():
            for start, turn, step in sorted(steps, key=lambda step: step[:2]):
                heed_the_limit()
                plan = self._with_tasks(plan, start)
                match step:
                    case Choice():
                        plan = self._called(plan, turn, step) or plan
                    case Destination():
                        plan = self._moved(plan, step, start) or plan
                    case Call():
                        plan = self.timing.past_the_mark(plan, step) or plan
            plan = self._with_tasks(plan, self.options.world.end)
        # If it was stopped, none of the trains that it leaves out is known to have no place.
        return evolve(plan, turn=len(turns) if self.stepper.running else 0)

    def _with_tasks(self, plan: PartialPlan, time: int) -> PartialPlan:
        """Those for which the queue was too long when their train came."""
        served = (
            self.timing.served_in_place(option, time, time) for option in self.options.services_in_place(plan, time)
        )
        after = next(filter(None, served), None)
        return self._with_tasks(after, time) if after else plan

    def _called(self, plan: PartialPlan, turn: int, choice: Choice) -> PartialPlan | None:
        option = next(self.options.at_the_call(plan, self.options.calls[turn], [choice]), None)
        return option and self.timing.booked(option, turn, LONGEST_DELAY)

    def _moved(self, plan: PartialPlan, destination: Destination, start: int) -> PartialPlan | None:
        working, units = destination.workings[0], set(destination.train.units)
        for removal in self.options.removals(plan, start + LONGEST_DELAY):
            origin = self.options.world.yard.tracks[removal.origin.track].name, removal.origin.end
            if set(removal.train.units) == units and origin == (working.origin, working.exit):
                train = self.options.trains.changed(
                    removal.train, turned=destination.berth.turns, done={visit.kind for visit in working.visits}
                )
                for option in self.options.relocations(removal, [destination._replace(train=train)]):
                    return self.timing.relocated(option, lambda _: [(start, start + LONGEST_DELAY)], None)
        return None
