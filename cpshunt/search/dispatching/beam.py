"""A beam search through the timetable. Where it fails, it goes back some calls and tries again with a wider beam."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import count, islice
from math import exp, sqrt
from operator import attrgetter, itemgetter
from typing import NamedTuple

from attrs import evolve

from cpshunt.model.draft import Draft
from cpshunt.model.outline.obstacles import Obstacles
from cpshunt.model.outline.parts import Brief, Itinerary
from cpshunt.model.outline.trips import Trips
from cpshunt.model.sat.cp import Model
from cpshunt.search.dispatching.calls import calls_of
from cpshunt.search.dispatching.closing import Closing
from cpshunt.search.dispatching.courses import Course, Lift, Option, Steps
from cpshunt.search.dispatching.outlook import Outlook
from cpshunt.search.dispatching.precedent import Precedent
from cpshunt.search.dispatching.prices import PRICES
from cpshunt.search.dispatching.rehearsal import Rehearsal
from cpshunt.search.dispatching.rows import Row, Rows
from cpshunt.search.dispatching.trains import Trains
from cpshunt.search.dispatching.ways import Ways
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.stepper import Stepper

log = logging.getLogger(__name__)

WORK_PER_OPTION = 1.4e-5
WORK_PER_TRACK = 4e-7
WORK_PER_TIMING = 6e-5
WORK_PER_REHEARSAL = 3e-4
WORK_PER_WAY = 5e-5
LEAST_GAIN = 0.1

_pattern = attrgetter("pattern")


class Rated(NamedTuple):
    """A course in the beam."""

    price: float
    course: Course
    base: float  # without the quick estimate
    relief: dict[int, float]  # what moving a train from each track may gain


Queue = list[tuple[float, int, Rated, Option | Lift]]
Layout = tuple[int, ...]


def _layout(rows: list[Row], faults: int) -> Layout:
    return faults, *map(_pattern, rows)


class Beam:
    """Before each call it tries relocations, one after another, for as long as they make the outlook better.

    With an `old` draft, it keeps to that as far as it can.
    """

    def __init__(self, stepper: Stepper, old: Draft | None) -> None:
        self.stepper, self.rng, situation = stepper, stepper.rng, stepper.session.situation
        everyone = tuple(Itinerary(source.whole, frozenset()) for source in situation.sources.values())
        brief = Brief(Draft(), everyone, tuple(situation.sinks), situation.world.end, trips=PARAMETERS.dispatched_trips)
        trains, obstacles = Trains(situation), Obstacles(situation, brief)
        ways = Ways(situation, trains.workshops)
        self.calls = calls_of(trains, ways, Trips(situation, Model(), obstacles, brief))
        self.steps, self.outlook = Steps(Rows(trains), ways, self.calls, obstacles), Outlook(trains, ways, self.calls)
        self.rehearsal = Rehearsal(trains, ways, self.calls, self.outlook.trip)
        self.closing, self.last = Closing(trains, ways), len(self.calls) - 1
        self.width, self.serial, self.ease = 1, count(), float(old is None)
        self.precedent, self.stray = old and Precedent(situation, old), PRICES.stray
        self.work_per_option = WORK_PER_OPTION + WORK_PER_TRACK * len(ways.tracks)
        stepper.budget.work += WORK_PER_WAY * sum(len(call.ways) for call in self.calls)

    def _spent(self, course: Course) -> float:
        work = PRICES.trip * course.seconds / self.outlook.trip + PRICES.coupling * course.couplings
        price = PRICES.fault * course.faults + PRICES.relocation * course.relocations
        return price + self.ease * work + self.stray * course.strays

    def _estimate(self, rows: list[Row], taken: int, turn: int, lifted: int = 0) -> float:
        own_tracks = taken.bit_count() + bool(lifted)
        price = self.outlook.price(rows, taken, turn, lifted) - self.ease * PRICES.own_track * own_tracks
        if self.closing.stocks:
            ahead = self.calls[self.last].time - self.calls[min(turn, self.last)].time
            price += PRICES.out_of_place * exp(-ahead / PRICES.end_is_near) * self.closing.missing(rows)
        return price

    def _rated(self, course: Course, turn: int) -> Rated:
        self.stepper.budget.work += WORK_PER_REHEARSAL
        price, trouble = self.rehearsal.of(course, turn)
        base, chance = self._spent(course) + price, PRICES.chance_of_courses * self.rng.random()
        relief = {track: PRICES.relief * min(PRICES.most_trouble, owed) for track, owed in trouble.items()}
        return Rated(base + self._estimate(course.rows, course.taken, turn) + chance, course, base, relief)

    def _promise(self, rated: Rated, rows: list[Row], taken: int, turn: int, lifted: int = 0) -> float:
        """By the quick estimate, and by the rehearsal of the course that it goes on from."""
        self.stepper.budget.work += self.work_per_option
        chance = PRICES.chance_of_options * self.rng.random()
        return rated.base + self._estimate(rows, taken, turn, lifted) + chance

    def _offer(self, queue: Queue, rated: Rated, options: Iterable[Option], turn: int) -> None:
        relief, per_second = rated.relief, self.ease * PRICES.trip / self.outlook.trip
        for option in options:
            _, rows, taken, trains, origin, goal, ways = option
            price = self._promise(rated, rows, taken, turn) + (per_second * ways[0].run.seconds if ways else 0)
            price += self.ease * PRICES.coupling * option.couplings
            if self.precedent and ways:
                option, strays = self.precedent.preferring(option, self.calls[turn - 1])
                price += self.stray * strays
            if goal is None:
                price += PRICES.fault * sum(len(train.jobs) for train in trains)
            elif origin and relief:
                price -= relief.get(origin.track, 0) + PRICES.relief_by_bringing * relief.get(goal.track, 0)
            heappush(queue, (price, next(self.serial), rated, option))

    def _timed(self, option: Option, turn: int, then: int, *, at_once: bool = False) -> Iterator[Course]:
        """A train that is brought to a track where it may not wait is taken on to a siding."""
        self.stepper.budget.work += WORK_PER_TIMING
        course = self.steps.taken(option, turn, at_once=at_once)
        if self.precedent and course and course.last and course.last.run:
            course.strays = option.course.strays + self.precedent.strays(option, course.last.run, self.calls[turn])
        if course and option.goal and not self.steps.parks[option.goal.track]:
            onward = self.steps.onward(course, option.goal.track)
            ranked = sorted(onward, key=lambda one: self.outlook.price(one.rows, one.taken, then) + self.rng.random())
            found = (later for one in ranked for later in self._timed(one, then, then, at_once=True))
            yield from islice(found, PARAMETERS.onward_options)
        elif course:
            yield course

    def _best(self, queue: Queue, turn: int, then: int, wanted: float, seen: set[Layout]) -> list[Rated]:
        """Of about so many options that can be timed, and leave layouts not yet `seen`."""
        found, tried, patience = list[Rated](), set[Layout](), PARAMETERS.most_timed * wanted
        while queue and len(found) < wanted and (patience > 0 or then > turn):
            _, _, rated, option = heappop(queue)
            if isinstance(option, Lift):
                self._offer(queue, rated, self.steps.relocations(option, turn), turn)
            elif (layout := _layout(option.rows, option.course.faults)) not in seen and layout not in tried:
                patience -= 1
                for course in self._timed(option, turn, then):
                    found.append(self._rated(course, then))
                    tried.add(layout)
        found.sort(key=itemgetter(0))
        seen.update(_layout(one.course.rows, one.course.faults) for one in found[: self.width])
        return found[: self.width]

    def _relocated(self, front: list[Rated], turn: int) -> list[Rated]:
        """The courses of the front, and those that some relocations make of them."""
        seen = {_layout(one.course.rows, one.course.faults) for one in front}
        found, best, futile = list(front), front[0].price, 0.0
        wanted = PARAMETERS.rehearsed + PARAMETERS.rehearsed_relocations * self.width
        while front and futile < min(PARAMETERS.futile_relocations, self.width) and self.stepper.running:
            queue: Queue = []
            for one in front:
                self._offer(queue, one, self.steps.services_in_place(one.course), turn)
                # Only the trains whose going would help are tried on other tracks.
                for lift in self.steps.lifts(one.course, turn):
                    price = self._promise(one, lift.rows, lift.taken, turn, lift.train.consist.length) + PRICES.lift
                    price += self.stray * bool(self.precedent and self.precedent.was_to_stay(lift))
                    heappush(queue, (price - one.relief.get(lift.origin.track, 0), next(self.serial), one, lift))
            found += (front := self._best(queue, turn, turn, wanted, seen))
            best, futile = (front[0].price, 0) if front and front[0].price < best - LEAST_GAIN else (best, futile + 1)
        return found

    def _past_the_call(self, front: list[Rated], turn: int) -> list[Rated]:
        """Its train is lost only if no course can serve it."""
        before = self._relocated(front, turn)
        if turn == self.last:
            closed = (one._replace(course=self.closing.closed(one.course)) for one in before)
            return [min(closed, key=lambda one: (one.course.faults, one.price))]
        queue: Queue = []
        for one in before:
            self._offer(queue, one, self.steps.at_the_call(one.course, turn), turn + 1)
        wanted = PARAMETERS.rehearsed + PARAMETERS.rehearsed_calls * self.width
        after = self._best(queue, turn, turn + 1, wanted, set())
        if not after:
            course = min(before, key=itemgetter(0)).course
            after = [self._rated(evolve(course, faults=course.faults + 1), turn + 1)]
        return [one for one in after if one.course.faults <= after[0].course.faults]

    def search(self, work: float) -> Course | None:
        """After the `work` it accepts every fault. None if it is stopped, or if the faults are too many."""
        stepper, urgency, until = self.stepper, self.rehearsal.urgency, self.stepper.work + work
        most_faults = PARAMETERS.most_faults + sum(not call.fan for call in self.calls[:-1])
        fronts = furthest = [[self._rated(self.steps.outset(), 0)]]
        failures, width = Counter[int](), PARAMETERS.first_width
        while (turn := len(fronts) - 1) < len(self.calls):
            if not stepper.running or fronts[turn][0].course.faults > most_faults:
                return None
            has_time = stepper.work < until
            if not has_time and len(fronts) < len(furthest):
                fronts = furthest
                continue
            self.width = int(width if has_time else min(width, 2))
            front = self._past_the_call(fronts[turn], turn)
            failed = front[0].course.faults > fronts[turn][0].course.faults
            retries = min(PARAMETERS.most_retries, PARAMETERS.retries_per_call * turn)
            can_be_served = turn == self.last or self.calls[turn].fan
            if not (failed and has_time and can_be_served and failures[turn] < retries):
                fronts = [*fronts, front]
                if turn >= len(furthest) - 1:
                    furthest, width = fronts, max(PARAMETERS.first_width, width * PARAMETERS.narrowing)
                continue
            failures[turn] += 1
            urgency[turn] *= PARAMETERS.urgency
            urgency[:] = (weight**PARAMETERS.calming for weight in urgency)
            width += PARAMETERS.widening
            self.ease *= PARAMETERS.fading
            self.stray *= PARAMETERS.straying
            lately = sum(times for at, times in failures.items() if at > turn - 2 * PARAMETERS.calls_back)
            back = max(0, turn - 1 - int(self.rng.expovariate(1 / PARAMETERS.calls_back) * sqrt(lately)))
            log.debug(
                "the dispatcher fails at call %d of %d with a beam of %d, and goes back to %d",
                turn,
                len(self.calls),
                self.width,
                back,
            )
            fronts = [
                *fronts[:back],
                sorted((self._rated(one.course, back) for one in fronts[back]), key=itemgetter(0)),
            ]
        return fronts[-1][0].course
