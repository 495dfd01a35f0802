"""The dispatcher: a beam search through the timetable, which goes back and widens its beam where it fails."""

import logging
from collections import Counter
from contextlib import suppress
from math import sqrt
from operator import attrgetter

from cpshunt.model.draft import Draft
from cpshunt.resources.calendar import Calendar
from cpshunt.resources.workings import Workings
from cpshunt.search.construct.matching import match_first, pricing_of
from cpshunt.search.dispatching.beam import Beam, Rated
from cpshunt.search.dispatching.destinations import Destinations
from cpshunt.search.dispatching.options import Options
from cpshunt.search.dispatching.precedent import Precedent
from cpshunt.search.dispatching.rating.estimate import JobKey
from cpshunt.search.dispatching.rating.lulls import Lulls
from cpshunt.search.dispatching.state import PartialPlan, Roads, first_calendar, outset, past_holds
from cpshunt.search.dispatching.timetable.calls import calls_of
from cpshunt.search.dispatching.timetable.turn_backs import turn_backs
from cpshunt.search.dispatching.timing import Timing
from cpshunt.search.dispatching.trains import Trains
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.stepper import Stepper
from cpshunt.stopping import Stopped

log = logging.getLogger(__name__)

WORK_PER_WAY = 5e-5
Fronts = list[list[Rated]]  # the beam before each call that has been reached


def prepared(stepper: Stepper) -> tuple[Options, PartialPlan] | None:
    """The ways of all trains, and the plan with no step. None if the search is stopped meanwhile."""
    situation = stepper.session.situation
    table = Workings(situation.world, situation.catalogue, PARAMETERS.dispatched_trips)
    matched = Draft()
    is_pinned = any(pin.kind == "departure" for pin in situation.world.pins)
    if is_pinned or any(slot.among for sink in situation.sinks.values() for slot in sink.slots):
        matched = match_first(
            stepper, matched, list(situation.sources), stepper.session.baseline, pricing_of(stepper, {})
        )
    trains, past = Trains(situation, table, matched), list(past_holds(situation))
    turning = list(turn_backs(trains, Calendar.of(table, past)))
    calendar = first_calendar(situation, table, [*past, *(hold for one in turning for hold in one.holds)])
    destinations, roads = Destinations(trains, table), Roads(trains)
    calls = calls_of(destinations, turning, calendar, lambda: stepper.running)
    if calls is None:
        return None
    stepper.budget.work += WORK_PER_WAY * sum(len(call.ways) for call in calls)
    return Options(roads, destinations, calls), outset(situation, roads, calendar)


def _without_debts(fronts: Fronts) -> Fronts:
    """Up to the last front with plans that have borrowed no siding. Only those are sure to end without a conflict."""
    front = [one for one in fronts[-1] if not one.plan.borrowed]
    return [*fronts[:-1], front] if front else _without_debts(fronts[:-1])


class Dispatcher:
    """It remembers where it has failed, so each run goes on from what the earlier ones have learnt."""

    def __init__(self, stepper: Stepper, options: Options, first: PartialPlan, old: Draft | None = None) -> None:
        self.stepper, self.calls, self.first = stepper, options.calls, first
        self.beam = Beam(stepper, options, Timing(options), Lulls(options, first.calendar))
        if old:
            self.beam.precedent = Precedent(stepper.session.situation, old)
        self.fronts: Fronts = []
        self.has_overdrawn = False  # it has failed for good with a siding borrowed, and so borrows no more
        self.failures = Counter[int]()
        self.width = self.least_width = PARAMETERS.first_width

    def run(self, work: float) -> PartialPlan:
        """It spends the `work` on going back, and then concedes what it must. Only a stop cuts the night short."""
        latest = self.stepper.work + self.stepper.time_left / 3
        until = self.stepper.work + work
        if len(self.fronts) > len(self.calls) and not self.fronts[-1][0].plan.conceded:
            self.beam.thrift *= PARAMETERS.thrift
            self.least_width = self.width = min(PARAMETERS.most_width, self.least_width * PARAMETERS.thrift)
        if not self.fronts or len(self.fronts) > len(self.calls):
            self.fronts, self.failures = [[self.beam.rated(self.first)]], Counter()
            self.has_overdrawn = False
        furthest = self.fronts
        while len(self.fronts) <= len(self.calls) and self.stepper.running and self.stepper.work < min(until, latest):
            self.beam.width = int(self.width)
            self.beam.timing.may_borrow = bool(self.failures) and not self.has_overdrawn
            began = self.stepper.work
            with suppress(Stopped):
                self._advance()
            if len(self.fronts) >= len(furthest):
                if len(self.fronts) > len(furthest):
                    self.width = max(self.least_width, self.width * PARAMETERS.narrowing)
                    until += self.stepper.work - began
                furthest = self.fronts
        front, self.beam.width, self.beam.timing.may_borrow = (
            _without_debts(furthest)[-1],
            min(2, int(self.width)),
            False,
        )
        for turn in range(front[0].plan.turn, len(self.calls)):
            try:
                after = self.beam.served(front, turn) or self.beam.conceding(front, turn)
                if not self.stepper.running:
                    break
                front = self.beam.giving_up(after)
            except Stopped:
                break
        return front[0].plan

    def _advance(self) -> None:
        beam, turn, front = self.beam, len(self.fronts) - 1, self.fronts[-1]
        after = beam.served(front, turn)
        if not self.stepper.running:
            return
        late_jobs = Counter(beam.estimate.overdue(after[0].plan.roads, turn + 1) if after else ())
        late_jobs -= Counter(beam.estimate.overdue(front[0].plan.roads, turn))
        failed = not after or after[0].plan.conceded > front[0].plan.conceded
        can_be_served = self.calls[turn].consist is None or self.calls[turn].choices
        retries = min(PARAMETERS.most_retries, PARAMETERS.retries_per_call * (turn + 1))
        if (late_jobs or (failed and can_be_served)) and self.failures[turn] < retries:
            self._go_back(turn, list(late_jobs))
        elif not after and any(one.plan.borrowed for one in front):
            self.fronts, self.has_overdrawn = _without_debts(self.fronts), True
        else:
            beam.timing.may_borrow = False  # a late relocation might leave the siding only after it is needed
            self.fronts = [*self.fronts, beam.giving_up(after or beam.conceding(front, turn))]

    def _learn(self, turn: int, plan: PartialPlan, overdue: list[JobKey]) -> int | None:
        """What has failed weighs more, as in guided local search. Returns a turn at which a wanted unit was moved."""
        beam, call = self.beam, self.calls[turn]
        # The rollout knows no times, so it is told which berths had none, as when a driver could not walk there.
        timely = [choice for choice in call.choices if any(beam.timing.is_open(way, plan) for way in choice.ways)]
        beam.rollout.expect(turn, timely or call.choices)
        if call.choices and not timely and not overdue:
            self._hurry_before(turn)
            beam.timing.look_beyond(call)
        wanted = [
            (unit, train)
            for road in plan.roads
            for train in road.trains
            for unit, label in zip(train.units, train.labels, strict=True)
            if any(label in labels for labels in call.slots) or (turn == beam.last and train.jobs)
        ]
        last_lull = beam.rollout.lulls.last_before(call.time) - beam.estimate.usual_trip
        unready = [unit for _, unit in overdue] or [
            unit for unit, train in wanted if train.jobs or plan.units[unit].free > last_lull
        ]
        ready = Counter(beam.options.trains.label_of[unit] for unit, _ in wanted if unit not in unready)
        formations = beam.options.formations.open_with(plan.roads, turn)
        if not overdue and (not unready or any(ready >= Counter(labels) for labels in formations)):
            beam.rollout.urgency[turn] *= PARAMETERS.urgency
        beam.rollout.urgency[:] = (weight**PARAMETERS.calming for weight in beam.rollout.urgency)
        urgency = beam.estimate.urgency
        for job in urgency:
            if job in overdue or (not overdue and job[1] in unready):
                urgency[job] *= PARAMETERS.urgency
            urgency[job] **= PARAMETERS.calming
        beam.estimate.weights.cache_clear()
        suspects = unready or [unit for unit, _ in wanted]
        if not suspects:
            return None
        suspect = self.stepper.rng.choice(suspects)
        moved = [step.turn for step in plan.steps if suspect in step.train_units] or [0]
        return self.stepper.rng.choice(moved) if unready else moved[-1]

    def _hurry_before(self, turn: int) -> None:
        """No way had time for a call, so the trains before it are to take less: a task on the way can be done later."""
        beam, since = self.beam, self.calls[turn].time - PARAMETERS.congested_seconds
        earlier = [at for at in range(turn + 1) if self.calls[at].time >= since or at == turn - 1]
        for at in earlier:
            beam.congestion[at] += self.stepper.rng.uniform(0, 2) * PARAMETERS.congestion / beam.estimate.usual_trip

    def _go_back(self, turn: int, overdue: list[JobKey]) -> None:
        beam, rng = self.beam, self.stepper.rng
        self.failures[turn] += 1
        beam.unrest = 1 + PARAMETERS.shaking * (self.failures[turn] - 1)
        self.width = min(PARAMETERS.most_width, self.width + PARAMETERS.widening)
        beam.loyalty *= PARAMETERS.straying
        to_blame = self._learn(turn, self.fronts[-1][0].plan, overdue)
        lately = sum(times for at, times in self.failures.items() if at > turn - 2 * PARAMETERS.calls_back)
        back = max(0, turn - 1 - int(rng.expovariate(1 / PARAMETERS.calls_back) * sqrt(lately)))
        is_deep_seated = overdue or self.failures[turn] > 1  # else a few more relocations may do
        if to_blame is not None and is_deep_seated and rng.random() < PARAMETERS.blaming:
            back = min(to_blame, turn)
        log.debug("the dispatcher fails at call %d of %d, and goes back to %d", turn, len(self.calls), back)
        front = sorted((beam.rated(one.plan) for one in self.fronts[back]), key=attrgetter("price"))
        self.fronts = [*self.fronts[:back], front]
