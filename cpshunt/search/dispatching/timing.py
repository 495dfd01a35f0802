"""Books an option in the calendar, which makes a new partial plan of it."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import islice

from attrs import evolve

from cpshunt.domain.yard import opposite
from cpshunt.resources.calendar import Booking, Calendar, Service
from cpshunt.resources.consist import Consist
from cpshunt.resources.holds import Packed, interlocking_time
from cpshunt.resources.slots import released
from cpshunt.resources.stays import pause_between_trips
from cpshunt.resources.windows import Windows, intersection, without
from cpshunt.resources.workings import Working
from cpshunt.search.dispatching.couplings import MakingUp
from cpshunt.search.dispatching.options import Option, Options
from cpshunt.search.dispatching.prices import PRICES
from cpshunt.search.dispatching.state import PartialPlan, Standing, Step
from cpshunt.search.dispatching.timetable.calls import NEIGHBOURS, Call, Way
from cpshunt.search.dispatching.trains import Train

LONGEST_QUEUE = 3600  # a train that would wait longer for its tasks does not book them yet
DRIVER_CHOICES = 3
CALLS_AHEAD = 2  # whose tasks on the way in are kept in mind


class Timing:
    """With some `lateness`, a call is served as soon as it can be, and with no regard for the calls after it."""

    def __init__(self, options: Options) -> None:
        self.options, self.calls, self.roads, self.trains = options, options.calls, options.roads, options.trains
        self.world, self.table = options.world, options.destinations.workings
        rules, world = self.world.rules, self.world
        reversal = max((call.consist.reversal_time for call in self.calls if call.consist), default=0)
        self.may_borrow = False  # a siding, until it must be cleared. Then the train may find no way off it
        self._clearances = [
            options.timetable.clearances(name) if name in self.table.sidings else [] for name in world.yard.track
        ]
        self._tight: set[Call] = set()
        self._can_be_served = lru_cache(256)(self._has_a_way)
        self._most_serving = lru_cache(1024)(self._way_with_most_tasks)
        self._lead = interlocking_time(world) + rules.buffer + world.longest_approach + reversal + 1

    def booked(self, option: Option, turn: int, lateness: int = 0) -> PartialPlan | None:
        """At a call or before it. None if no time can be found."""
        if option.goal is None:
            return self._departed(option, turn, lateness)
        if option.ways:
            return self._arrived(option, turn, lateness)
        if option.workings:
            gaps = partial(self.options.gaps, turn=turn, lateness=lateness)
            return self.relocated(option, gaps, None if lateness else turn)
        return self.served_in_place(option, self.calls[turn].since, self.calls[turn].time)

    def past_the_mark(self, plan: PartialPlan, call: Call) -> PartialPlan | None:
        """At a call with no train to move. None if it has left a train where the call cannot have one."""
        if call.turn_back is None:
            return None if plan.borrowed & call.to_clear else plan
        step = Step(plan.last, plan.turn, call.turn_back.source.units, call)
        return None if plan.taken & call.to_clear else evolve(plan, last=step)

    def before_the_call(self, plan: PartialPlan, turn: int) -> PartialPlan:
        """The plan, once the calls before this one are behind it."""
        since = self.calls[min(turn, len(self.calls) - 1)].since
        return evolve(plan, turn=turn, calendar=plan.calendar.since(since - self._lead))

    def _least_reversal(self, way: Way) -> int:
        """A departure reverses first if its siding is a dead end."""
        assert way.call.consist
        if way.call.source:
            return way.call.reversal(way.working)
        return way.call.consist.reversal_time if len(self.world.open_ends[way.working.origin]) == 1 else 0

    def _fits(self, way: Way, calendar: Calendar) -> bool:
        """Whether a way can be booked on time."""
        holds, start = (*way.working.packed, *way.door), [(way.start, way.start)]
        return bool(calendar.working_starts(way.working, holds, self._least_reversal(way), start))

    def _is_timely(self, way: Way, calendar: Calendar) -> bool:
        """Whether it fits, and leaves the calls after it a way."""
        start, reversal, turn = [(way.start, way.start)], self._least_reversal(way), self.options.turn_of[way.call]
        bookings = islice(calendar.bookings(way.working, start, reversal=reversal, more=way.door), DRIVER_CHOICES)
        return any(self._spares_the_calls(calendar, booking, turn + 1) for booking in bookings)

    def is_open(self, way: Way, plan: PartialPlan) -> bool:
        """Whether it is timely, and has room wherever it reverses."""
        assert way.call.consist
        has_room = all(plan.roads[track].row.has_room(end, way.call.consist) for track, end in way.working.reversals)
        return has_room and self._is_timely(way, plan.calendar)

    def _has_a_way(self, call: Call, calendar: Calendar) -> bool:
        will_do = self._is_timely if call in self._tight else self._fits
        return any(will_do(way, calendar) for way in call.probes)

    def look_beyond(self, call: Call) -> None:
        """From now on a call counts as having a way only if that leaves one to the calls after it."""
        self._tight.add(call)
        self._can_be_served.cache_clear()

    def _way_with_most_tasks(self, call: Call, calendar: Calendar) -> tuple[int, Way | None]:
        return next(((tasks, way) for tasks, way in call.serving if self._fits(way, calendar)), (0, None))

    def _arrivals_with_tasks(self, turn: int) -> list[Call]:
        return [call for call in self.calls[turn : turn + CALLS_AHEAD] if call.serving]

    def forgone(self, calendar: Calendar, turn: int) -> int:
        """The tasks that the next arrivals can no longer have on their way in. Each would need a trip of its own."""
        arrivals = self._arrivals_with_tasks(turn)
        return sum(call.serving[0][0] - self._most_serving(call, calendar)[0] for call in arrivals)

    def _with_tasks_of_arrivals(self, calendar: Calendar, turn: int) -> Calendar:
        """Those on the way in have fixed times, so a task on a standing train gives way to them."""
        reserved = calendar
        for call in self._arrivals_with_tasks(turn):
            if way := self._most_serving(call, calendar)[1]:
                for kind, offset, slots in way.working.visits:
                    service = reserved.first_service(kind, slots, way.start + offset, way.start + offset)
                    reserved = reserved.with_service(service) if service else reserved
        return reserved

    def _spares_the_calls(self, before: Calendar, booking: Booking, turn: int) -> bool:
        """Whether the calls from this one on can still be served, as far as the times go."""
        end = booking.start + booking.working.seconds + self._lead + self.world.yard.longest_walk
        for call in self.calls[turn : turn + NEIGHBOURS]:
            is_near = call.ways and min(call.due, call.ways[0].start) < end
            if is_near and self._can_be_served(call, before) and not self._has_a_way(call, booking.calendar):
                return False
        return True

    def _bookings(
        self,
        option: Option,
        calendar: Calendar,
        working: Working,
        within: Windows,
        reversal: int,
        door: Sequence[Packed] = (),
    ) -> Iterator[Booking]:
        bits, consist = self.table.bits, option.trains[0].consist
        if len(option.trains) > 1:
            consist = Consist.of(tuple(t for train in option.trains for t in train.consist.types), self.world.yard)
        for track, end in working.reversals:
            road = option.roads[track] if option.origin and track == option.origin.track else option.plan.roads[track]
            is_goal = option.goal is not None and track == option.goal.track
            if not road.row.has_room(end, consist) or (is_goal and road.trains and end != working.entry):
                return
        for failure in self.world.failures:
            if failure.immobile and working.legs and any(failure.unit in train.units for train in option.trains):
                barred = failure.start - working.last_start, failure.until() - 1
                within = intersection(within, without(self.world.start, self.world.end, [barred]))
        changes = [bits.leaving_a_row(working.origin, 0)] if option.origin else []
        if option.goal and self.may_borrow and self._clearances[option.goal.track]:
            first = self._first_entry(option.plan, option.goal.track) - working.last_start
            within = intersection(within, without(first, self.world.end, ()))
            changes.append(bits.leaving_a_row(working.destination, working.last_start))
        elif option.goal:
            changes.append(bits.joining_a_row(working.destination, working.last_start))
        bookings = calendar.bookings(working, within, reversal=reversal, more=door, row_changes=changes)
        yield from islice(bookings, DRIVER_CHOICES)

    def _first_entry(self, plan: PartialPlan, track: int) -> int:
        """To a siding that is borrowed: after all bookings, and after the clearances that the plan has got past."""
        passed = self.calls[plan.turn - 1].time if plan.turn else self.world.start
        ends = (end for start, end in self._clearances[track] if start <= passed + 1)
        return max([plan.calendar.last_use(self.world.yard.tracks[track].name), *ends])

    def _first_for_tasks(self, working: Working, train: Train, units: dict[str, Standing]) -> int:
        """The earliest start at which the tasks on its way are released."""
        return max(
            (
                released(task, units[unit].arrived) - visit.start
                for visit in working.visits
                for unit, task in train.jobs
                if task.kind == visit.kind
            ),
            default=self.world.start,
        )

    def relocated(self, option: Option, gaps: Callable[[Working], Windows], turn: int | None) -> PartialPlan | None:
        """As early in its `gaps` as it can be. It leaves a way to the calls from a `turn` on, if one is given."""
        assert option.origin
        (train,), making_up = option.trains, MakingUp.on(option.plan, option.origin.track)
        if not making_up.cut(option.cut, self.world.end):
            return None
        units, calendar = making_up.units, making_up.calendar
        standing = units[train.units[0]]
        reversal = train.consist.reversal_time if standing.facing == opposite(option.origin.end) else 0
        ready = max(standing.free + reversal, standing.stays_until)
        for working in option.workings:
            first = max(ready, self._first_for_tasks(working, train, units))
            within = intersection(gaps(working), without(first, self.world.end - working.seconds, ()))
            for booking in self._bookings(option, calendar, working, within, reversal or standing.reversed_for):
                if turn is None or self._spares_the_calls(option.plan.calendar, booking, turn):
                    plan = self._brought(option, units, booking, None, 0)
                    plan.last = plan.last and making_up.before(plan.last)
                    return plan
        return None

    def _arrived(self, option: Option, turn: int, lateness: int) -> PartialPlan | None:
        call, (train,), units = self.calls[turn], option.trains, dict(option.plan.units)
        units |= dict.fromkeys(train.units, Standing(call.due, call.due, None, call.due, 0))
        for way in option.ways:
            working = way.working
            if self._first_for_tasks(working, train, units) > way.start:
                continue
            within = without(way.start, min(way.start + lateness, self.world.end - working.seconds), ())
            calendar = option.plan.calendar
            for booking in self._bookings(option, calendar, working, within, call.reversal(working), way.door):
                if lateness or self._spares_the_calls(option.plan.calendar, booking, turn + 1):
                    delay = booking.start - way.start
                    units |= dict.fromkeys(train.units, Standing(call.due + delay, call.due, None, call.due, 0))
                    return self._brought(option, units, booking, call, delay)
        return None

    def _advanced(self, option: Option, units: dict[str, Standing], booking: Booking, delay: int) -> PartialPlan:
        """With the option's roads, the booking and its costs."""
        old, working, weights = option.plan, booking.working, self.world.weights
        work = working.work + weights.combine * (len(option.trains) - 1) + (weights.split if option.cut else 0)
        roads = option.roads
        for track, end in working.reversals:
            # Those that stand there have been this far from that end, and do not shift.
            if option.plan.roads[track].trains and roads[track].trains and self.world.rules.positions:
                roads, row = roads.copy(), roads[track].row
                is_goal = option.goal is not None and track == option.goal.track
                visited = row.left(end) if is_goal else row
                for train in option.trains:
                    visited = visited.entered(end, train)
                for _ in option.trains:
                    visited = visited.left(end)
                roads[track] = self.roads.of(visited.entered(end, row.outermost(end)) if is_goal else visited)
        borrowed = old.borrowed & option.taken
        if option.goal and any(booking.start < start for start, _ in self._clearances[option.goal.track]):
            borrowed |= 1 << option.goal.track
        return PartialPlan(
            roads, option.taken, units, booking.calendar, old.last, old.turn, borrowed,
            conceded=old.conceded + (PRICES.delay + delay / PRICES.delay_per_task if delay else 0),
            work=old.work + work,
            strays=old.strays,
        )  # fmt: skip

    def _brought(
        self, option: Option, units: dict[str, Standing], booking: Booking, call: Call | None, delay: int
    ) -> PartialPlan:
        assert option.goal and option.there
        (train,), working, track = option.trains, booking.working, self.world.yard.tracks[option.goal.track]
        end = booking.start + working.seconds
        pause = pause_between_trips(self.world, track, train.consist.reversal_time)
        if call and not working.legs:
            pause = max(pause, self.world.dwell(call.timetabled))
        for unit in train.units:
            old = units[unit]
            departs_from = _departs_from(old, unit, train, booking.services)
            units[unit] = Standing(old.arrived, end, opposite(working.entry), end + pause, departs_from)
        plan = self._advanced(option, units, booking, delay)
        turn = plan.turn + bool(call)
        services = self._serve(plan, units, option.goal.track, option.there, end, end + LONGEST_QUEUE, turn)
        plan.last = Step(plan.last, plan.turn, train.units, call, delay, booking, services)
        return plan

    def _serve(
        self, plan: PartialPlan, units: dict[str, Standing], track: int, train: Train, first: int, last: int, turn: int
    ) -> list[Service]:
        """Books what a track offers a train, as far as that can begin by `last`. Its road has all of it as done."""
        name = self.world.yard.tracks[track].name
        if not train.jobs:
            return []
        jobs_by_kind, served = self.trains.served(train, name)
        services = list[Service]()
        for jobs in jobs_by_kind:
            tasks = tuple(task for _, task in jobs)
            ready = max(first, *(released(task, units[unit].arrived) for unit, task in jobs))
            calendar = self._with_tasks_of_arrivals(plan.calendar, turn)
            service = calendar.first_service(tasks[0].kind, self.table.slots(tasks, name), ready, last)
            if service is None:
                rest = self.trains.changed(train, done={service.kind for service in services})
                plan.roads = plan.roads.copy()
                plan.roads[track] = self.roads.of(plan.roads[track].row.replaced(served, rest))
                break
            services.append(service)
            plan.calendar = plan.calendar.with_service(service)
            first, last = service.end, max(last, service.end + LONGEST_QUEUE)
        for unit in train.units if services else ():
            units[unit] = units[unit]._replace(
                free=first, departs_from=_departs_from(units[unit], unit, train, services)
            )
        return services

    def served_in_place(self, option: Option, since: int, now: int) -> PartialPlan | None:
        assert option.goal
        (train,), units = option.trains, dict(option.plan.units)
        plan = evolve(option.plan, roads=option.roads, units=units)
        first = max(units[train.units[0]].free, since)
        services = self._serve(plan, units, option.goal.track, train, first, now + LONGEST_QUEUE, plan.turn)
        plan.last = Step(plan.last, plan.turn, train.units, services=services)
        return plan if services else None

    def _departure_starts(
        self, way: Way, units: Sequence[str], ready: int, departs_from: int, lateness: int
    ) -> Windows:
        lead = way.call.due - way.start
        first, last = max(way.start, ready, departs_from - lead), min(way.start + lateness, self.world.end - lead)
        failures = (failure for failure in self.world.failures if failure.unit in units)
        return without(first, last, [(failure.start - lead, failure.until() - 1 - lead) for failure in failures])

    def _departed(self, option: Option, turn: int, lateness: int) -> PartialPlan | None:
        assert option.origin
        call, end, making_up = self.calls[turn], option.origin.end, MakingUp.on(option.plan, option.origin.track)
        assert call.consist
        trains = option.trains if end == "A" else option.trains[::-1]
        order = tuple(unit for train in trains for unit in train.units)
        latest = call.due + lateness
        if not (making_up.cut(option.cut, latest) and making_up.join(order, call.consist, len(trains) - 1, latest)):
            return None
        units, calendar = making_up.units, making_up.calendar
        standing = [units.pop(unit) for unit in order]
        skipped = [task for train in trains for _, task in train.jobs]
        reverses = all(one.facing == opposite(end) for one in standing)
        if any(task.priority == "safety" for task in skipped) or not self.trains.grounded.isdisjoint(order):
            return None
        if reverses and not self.world.yard.tracks[option.origin.track].reversal:
            return None
        reversal = call.consist.reversal_time if reverses else 0
        ready = max(one.free for one in standing) + reversal
        stays_until, departs_from = max(one.stays_until for one in standing), max(one.departs_from for one in standing)
        for way in option.ways:
            dwell = 0 if way.working.legs else self.world.dwell(call.timetabled)
            within = self._departure_starts(way, order, max(ready, stays_until + dwell), departs_from, lateness)
            turning = reversal or standing[0].reversed_for
            for booking in self._bookings(option, calendar, way.working, within, turning, way.door):
                if lateness or self._spares_the_calls(option.plan.calendar, booking, turn + 1):
                    delay = booking.start - way.start
                    plan = self._advanced(option, units, booking, delay)
                    plan.conceded += len(skipped)
                    plan.last = making_up.before(Step(plan.last, plan.turn, order, call, delay, booking))
                    return plan
        return None


def _departs_from(standing: Standing, unit: str, train: Train, services: Sequence[Service]) -> int:
    margins = (s.end + task.due for s in services for own, task in train.jobs if own == unit and task.kind == s.kind)
    return max(standing.departs_from, *margins, 0)
