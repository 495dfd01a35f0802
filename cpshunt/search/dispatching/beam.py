"""One step of the beam search: from the partial plans before a call to the best few after it."""

from collections import Counter
from collections.abc import Iterable
from heapq import heappop, heappush
from itertools import count
from math import exp, inf
from operator import attrgetter
from typing import NamedTuple

from attrs import evolve

from cpshunt.search.dispatching.closing import Closing
from cpshunt.search.dispatching.options import Option, Options, Removal
from cpshunt.search.dispatching.precedent import Precedent
from cpshunt.search.dispatching.prices import PRICES
from cpshunt.search.dispatching.rating.estimate import Estimate
from cpshunt.search.dispatching.rating.lulls import Lulls
from cpshunt.search.dispatching.rating.rollout import Rollout
from cpshunt.search.dispatching.state import PartialPlan, Road
from cpshunt.search.dispatching.timing import Timing
from cpshunt.search.dispatching.trains import Train
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.stepper import Stepper

WORK_PER_OPTION = 1.4e-5
WORK_PER_TRACK = 4e-7
WORK_PER_TIMING = 8e-5
WORK_PER_ROLLOUT = 3e-4
LEAST_GAIN = 0.1
CLOSING_LEAD = 5400  # seconds before the end, over which the pull on closing stock fades
USUAL_TRIP = 110  # the work of one with a single move, by the usual weights

_pattern, _price = attrgetter("pattern"), attrgetter("price")


class Rated(NamedTuple):
    """A partial plan in the beam."""

    price: float
    plan: PartialPlan
    base: float  # its price without the quick estimate
    relief: dict[int, float]  # what moving a train from each track may gain
    progress: int  # the same for plans that have the same jobs left, and as much in their way


Queue = list[tuple[float, int, Rated, Option | Removal]]
Layout = tuple[float, ...]


def _layout(roads: list[Road], conceded: float) -> Layout:
    return conceded, *map(_pattern, roads)


class Beam:
    """Before a call it tries relocations, one after another, for as long as they make the outlook better.

    Options are ranked by the quick estimate. The best few are timed, and rated by a rollout.
    """

    def __init__(self, stepper: Stepper, options: Options, timing: Timing, lulls: Lulls) -> None:
        self.stepper, self.rng, self.options, self.timing, self.calls = (
            stepper,
            stepper.rng,
            options,
            timing,
            options.calls,
        )
        self.estimate = Estimate(options.trains, timing.table, self.calls, lulls)
        self.rollout = Rollout(options.trains, options.formations, self.estimate.usual_trip, lulls)
        self.closing, self.last = Closing(options.trains), len(self.calls) - 1
        self.width = 1
        self.unrest = 1.0  # times the noise in its prices
        self.thrift = 1.0  # times the price of work
        self.precedent: Precedent | None = None
        self.loyalty = 1.0  # times the price of straying from the precedent
        self.congestion = [0.0] * (len(self.calls) + 1)  # by turn, the price of a second of a working
        self._serial = count()
        self._work_per_option = WORK_PER_OPTION + WORK_PER_TRACK * len(timing.table.number)

    def _spent(self, plan: PartialPlan) -> float:
        price = PRICES.concession * plan.conceded + self.thrift * PRICES.work * plan.work / USUAL_TRIP
        return price + self.loyalty * PRICES.stray * plan.strays + plan.tolls

    def _outlook(self, roads: list[Road], taken: int, turn: int, removed: Train | None = None) -> float:
        price = self.estimate.price(roads, taken, turn, removed)
        call = self.calls[min(turn, self.last)]
        price += PRICES.out_of_place * (taken & call.to_clear).bit_count()
        ahead = self.calls[self.last].time - call.time
        if self.closing.stocks and ahead < 5 * CLOSING_LEAD:
            price += PRICES.out_of_place * exp(-ahead / CLOSING_LEAD) * self.closing.missing(roads)
        return price + self.unrest * PRICES.noise * self.rng.random()

    def rated(self, plan: PartialPlan) -> Rated:
        turn = plan.turn
        self.stepper.budget.work += WORK_PER_ROLLOUT
        price, trouble = self.rollout.of(plan, turn)
        base = self._spent(plan) + price + PRICES.concession * len(self.estimate.overdue(plan.roads, turn))
        base += PRICES.forgone * self.timing.forgone(plan.calendar, turn)
        relief = {track: PRICES.relief * min(PRICES.most_trouble, owed) for track, owed in trouble.items()}
        progress = hash(frozenset([job for road in plan.roads for job in (*road.jobs, *road.visits)]))
        return Rated(base + self._outlook(plan.roads, plan.taken, turn), plan, base, relief, progress)

    def _offer(self, queue: Queue, rated: Rated, options: Iterable[Option], turn: int) -> None:
        """Each is priced by the quick estimate, and by the rollout of the plan that it goes on from."""
        relief = rated.relief
        for option in options:
            self.stepper.budget.work += self._work_per_option
            price = rated.base + self._outlook(option.roads, option.taken, turn)
            if self.precedent and option.workings:
                option, strays = self.precedent.preferring(option)
                price += self.loyalty * PRICES.stray * strays
            if option.workings:
                price += self.thrift * PRICES.work * option.workings[0].work / USUAL_TRIP
                price += self.congestion[option.plan.turn] * option.workings[0].seconds
            if option.goal is None:
                price += PRICES.concession * sum([len(train.jobs) for train in option.trains])
            elif option.origin and relief:
                price -= relief.get(option.origin.track, 0) + PRICES.relief_by_bringing * relief.get(
                    option.goal.track, 0
                )
            heappush(queue, (price, next(self._serial), rated, option))

    def _booked(self, option: Option, turn: int, lateness: int) -> PartialPlan | None:
        self.stepper.budget.work += WORK_PER_TIMING
        plan = self.timing.booked(option, turn, lateness)
        if plan and plan.last and plan.last.booking:
            working = plan.last.booking.working
            plan.tolls = option.plan.tolls + self.congestion[turn] * working.seconds
            plan.strays += self.precedent.strays(option, working) if self.precedent else 0
        return plan

    def _best(self, queue: Queue, turn: int, lateness: int, seen: set[Layout], *, at_the_call: bool) -> list[Rated]:
        """Of the first few options that can be timed, and that leave layouts not yet `seen`."""
        wanted = PARAMETERS.rollouts + self.width * (PARAMETERS.rollouts_at_a_call if at_the_call else 1)
        timings = inf if at_the_call else PARAMETERS.timings_per_rollout * wanted
        removals = PARAMETERS.removals_per_rollout * wanted
        found, tried, refusals, repeats = list[Rated](), set[Layout](), Counter[object](), Counter[object]()
        while queue and len(found) < wanted and timings > 0:
            _, _, rated, option = heappop(queue)
            if isinstance(option, Removal):
                if removals > 0:
                    destinations = self.options.reachable(option.train, option.origin, turn, lateness)
                    self._offer(queue, rated, self.options.relocations(option, destinations), turn)
                    removals -= 1
                continue
            # A relocation that finds no time in one plan seldom does in another, and other trains are waiting.
            errand = option.plan if at_the_call else option.origin, option.trains[0], option.there
            layout = _layout(option.roads, option.plan.conceded)
            move = rated.progress, option.trains[0], option.origin, option.goal, option.there
            if (
                layout in seen
                or layout in tried
                or refusals[errand] >= PARAMETERS.refusals
                or repeats[move] >= self.share
            ):
                continue
            repeats[move] += not at_the_call
            timings -= 1
            if plan := self._booked(option, turn, lateness):
                found.append(self.rated(self.timing.before_the_call(plan, turn + 1) if at_the_call else plan))
                tried.add(layout)
            elif not at_the_call or option.workings[0].visits:
                refusals[errand] += 1  # what keeps a train from moving is seldom the siding that it is sent to
        best = self._varied(found)
        seen.update(_layout(one.plan.roads, one.plan.conceded) for one in best)
        return best

    @property
    def share(self) -> int:
        """Of the beam, for plans that have made the same progress."""
        return max(1, round(self.width / PARAMETERS.variety))

    def _varied(self, plans: Iterable[Rated]) -> list[Rated]:
        """The best for a beam. Without variety, all would soon differ only in which train stands on which siding."""
        ranked, alike = list[tuple[bool, float, int, Rated]](), Counter[int]()
        for one in sorted(plans, key=_price):
            ranked.append((alike[one.progress] >= self.share, one.price, len(ranked), one))
            alike[one.progress] += 1
        return sorted((one for *_, one in sorted(ranked)[: self.width]), key=_price)

    def _relocated(self, front: list[Rated], turn: int, lateness: int) -> list[Rated]:
        """The plans of the front, and those that some relocations make of them."""
        seen = {_layout(one.plan.roads, one.plan.conceded) for one in front}
        found, best, futile = list(front), front[0].price, 0
        while front and futile < min(PARAMETERS.futile_relocations, self.width) and self.stepper.running:
            queue: Queue = []
            for one in front:
                self._offer(
                    queue, one, self.options.services_in_place(one.plan, self.calls[turn].time + lateness), turn
                )
                # A train is tried on other tracks only if its going would help.
                for removal in self.options.removals(one.plan, self.calls[turn].time + lateness):
                    self.stepper.budget.work += self._work_per_option
                    price = one.base + self._outlook(removal.roads, removal.taken, turn, removal.train)
                    price += PRICES.removal - one.relief.get(removal.origin.track, 0)
                    if self.precedent and self.precedent.was_to_stay(removal):
                        price += self.loyalty * PRICES.stray
                    heappush(queue, (price, next(self._serial), one, removal))
            front = self._best(queue, turn, lateness, seen, at_the_call=False)
            found += front
            if front and front[0].price < best - LEAST_GAIN:
                best, futile = front[0].price, 0
            else:
                futile += 1
        return found

    def served(self, front: list[Rated], turn: int, lateness: int = 0) -> list[Rated]:
        """The best plans in which a call is served, at most so late. They all concede the same."""
        call = self.calls[turn]
        if call.consist is None and turn < self.last:
            has_work = call.to_clear or front[0].relief or any(road.jobs for road in front[0].plan.roads)
            before = self._relocated(front, turn, 0) if has_work else front
            cleared = filter(None, (self.timing.past_the_mark(one.plan, call) for one in before))
            return self._varied(self.rated(self.timing.before_the_call(plan, turn + 1)) for plan in cleared)
        before = self._relocated(front, turn, lateness)
        if turn == self.last:
            closed = (one._replace(plan=self.closing.closed(one.plan)) for one in before)
            return [min(closed, key=lambda one: (one.plan.conceded, one.price))]
        queue: Queue = []
        for one in before:
            choices = call.late_choices if lateness else call.choices
            self._offer(queue, one, self.options.at_the_call(one.plan, call, choices), turn + 1)
        after = self._best(queue, turn, lateness, set(), at_the_call=True)
        least = min((one.plan.conceded for one in after), default=0)
        return [one for one in after if one.plan.conceded == least]

    def giving_up(self, front: list[Rated]) -> list[Rated]:
        """Concedes the jobs that can no longer begin, so that their trains are made ready to leave without them."""
        return sorted(map(self._without_overdue_jobs, front), key=_price)

    def _without_overdue_jobs(self, rated: Rated) -> Rated:
        plan, roads, skipped = rated.plan, [], 0
        overdue = self.estimate.overdue(plan.roads, plan.turn)
        if not overdue:
            return rated
        for road in plan.roads:
            row = road.row
            for train in road.trains:
                row = row.replaced(train, self.options.trains.giving_up(train, overdue))
            roads.append(self.options.roads.of(row))
            skipped += len(road.jobs) - len(roads[-1].jobs)
        return self.rated(evolve(plan, roads=roads, conceded=plan.conceded + skipped))

    def conceding(self, front: list[Rated], turn: int) -> list[Rated]:
        """For a call that cannot be served on time: its train is late, or else it is lost."""
        for lateness in PARAMETERS.dispatched_lateness if self.calls[turn].late_choices else ():
            if late := self.served(front, turn, lateness):
                return late
        return [
            self.rated(evolve(one.plan, turn=turn + 1, conceded=one.plan.conceded + PRICES.lost_train)) for one in front
        ]
