"""Starts a period from the end of the plan before it: where units stand, what is wrong with them, and what is due."""

from collections.abc import Iterable, Iterator
from datetime import UTC
from itertools import count

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.checker.clocks import intervals
from cpshunt.checker.replay.events import replay_with_positions
from cpshunt.checker.rules.work import work_left
from cpshunt.domain.clock import DAY, duration_text
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.fleet.circulation import Visit
from cpshunt.domain.fleet.records import FleetUnit, Since
from cpshunt.domain.fleet.visits import by_visit
from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, OpeningStock, train_number, unit_id
from cpshunt.domain.validate import validate


def following(earlier: Plan, scenario: Scenario) -> Scenario:
    """The scenario, starting from the end of the `earlier` plan as it was after all its news.

    That takes the place of what the scenario itself says of the same units. An arrival that `returns` one of the
    earlier plan's departures gets the units that left in it.
    """
    if conflicts := check(earlier).conflicts:
        raise InputError(f"the earlier plan cannot be run, so it has no end to start from: {conflicts[0].message}")
    following = _Handover(earlier, scenario).scenario()
    if mistakes := validate(following):
        raise InputError(*mistakes)
    return following


def units_out(earlier: Plan) -> dict[str, list[Unit]]:
    """By train number, the units that are away at the end, from A to B. A train that was cancelled has none."""
    world, of_unit = earlier.timetable, earlier.circulation.of_unit
    out: dict[str, list[Unit]] = {}
    for member in world.fleet:
        if member.left_in and not of_unit.get(member.id):
            out.setdefault(member.left_in, []).append(Unit(member.id, member.type))
    rows = {action.train: action.units for action in earlier.actions if action.kind == "depart"}
    for train in sorted((*earlier.scenario.departures, *world.departures), key=lambda train: train.time):
        last_visits = [of_unit[unit][-1] for unit in rows.get(train.id, ()) if of_unit.get(unit)]
        units = [Unit(visit.unit.id, visit.unit.type) for visit in last_visits if visit.departure == train.id]
        out[train.id] = out[train_number(train.id)] = units
    return out


def _lapse(earlier: Scenario, scenario: Scenario) -> int:
    """What puts a time of the scenario on the earlier one's axis. Without dates, it is the next day."""
    if earlier.clock.day is None or scenario.clock.day is None:
        return max(0, -((scenario.start - earlier.end) // DAY)) * DAY
    old, new = earlier.clock.moment(0), scenario.clock.moment(0)
    if old.tzinfo and new.tzinfo:
        return int((new.astimezone(UTC) - old.astimezone(UTC)).total_seconds())
    return int((new.replace(tzinfo=None) - old.replace(tzinfo=None)).total_seconds())


def _unnamed(scenario: Scenario) -> set[str]:
    """The units that go by their arrival, and so are others on another day."""
    trains = (train for train in scenario.arrivals if not train.returns)
    return {u.id for train in trains for at, u in enumerate(train.units) if u.id == unit_id(train.id, at)}


def _merged(own: Iterable[Task], carried: Iterable[Task]) -> tuple[Task, ...]:
    """Work that is left over is not done twice, if the unit is to have it anyway."""
    own = tuple(own)
    return (*own, *(task for task in carried if all(task.kind != other.kind for other in own)))


class _Handover:
    def __init__(self, earlier: Plan, scenario: Scenario) -> None:
        self.earlier, self.old, self.new = earlier, earlier.timetable, scenario
        self.lapse = _lapse(self.old, scenario)
        if scenario.start + self.lapse < self.old.end:
            ends, starts = (
                one.clock.text(t, with_day=True) for one, t in ((self.old, self.old.end), (scenario, scenario.start))
            )
            raise InputError(Mistake(f"start is {starts}, but the earlier plan only ends at {ends}", "scenario"))
        self.trace, self.positions = replay_with_positions(by_visit(earlier))
        self.positions.settle()
        self.visits = earlier.circulation.visits
        self.types = earlier.world.whole_fleet
        taken_today = _unnamed(scenario) - scenario.member.keys()
        self.names = {unit: self._other_name(unit) if unit in taken_today else unit for unit in self.types}
        self.out = units_out(earlier)
        self.owed = self._owed()
        self.recurring = scenario.recurring or self.old.recurring

    def _other_name(self, unit: str) -> str:
        taken = {*self.types, *self.new.units}
        return next(name for number in count(1) if (name := f"{unit}-{number}") not in taken)

    def _owed(self) -> dict[str, tuple[Task, ...]]:
        """By unit, what was skipped or left half done at its last visit. Recurring work falls due by itself."""

        half_done = work_left(self.trace)

        def afresh(task: Task) -> Task:
            earliest = (task.earliest or 0) - self.lapse
            return evolve(task, earliest=earliest if earliest > self.new.start else None)

        def left_over(visit: Visit) -> Iterator[Task]:
            yield from (evolve(task, release=0) for (name, _), task in half_done.items() if name == visit.id)
            for task in self.trace.pending[visit.id]:
                if visit.departure is None:
                    yield evolve(afresh(task), release=0) if visit.came else afresh(task)
                elif task.priority != "optional":
                    yield afresh(task)

        circulation = self.earlier.circulation
        owed = {unit: tuple(left_over(visits[-1])) for unit, visits in circulation.of_unit.items() if visits}
        for member in self.old.fleet:
            unplaced = (task for task in member.tasks if not circulation.visit_at(member.id, task.earliest or 0))
            owed[member.id] = (*owed.get(member.id, ()), *map(afresh, unplaced))
        return {self.names[unit]: tasks for unit, tasks in owed.items() if tasks}

    def scenario(self) -> Scenario:
        new = self.new
        opening = tuple(self._opening())
        arrivals = sorted(filter(None, map(self._returned, new.arrivals)), key=lambda train: train.time)
        arrivals = [evolve(train, units=tuple(map(self._with_owed, train.units))) for train in arrivals]
        failures = [
            evolve(failure, unit=self.names[failure.unit]) for failure in self._lasting(self.old.failures, new.failures)
        ]
        coming = set(evolve(new, opening=opening, arrivals=tuple(arrivals)).units)
        return evolve(
            new,
            opening=opening,
            arrivals=tuple(arrivals),
            failures=(*new.failures, *failures),
            closures=(*new.closures, *self._closures()),
            recurring=self.recurring,
            fleet=self._fleet(coming, {failure.unit for failure in failures}),
        )

    def _with_owed(self, unit: Unit) -> Unit:
        return evolve(unit, tasks=_merged(unit.tasks, self.owed.pop(unit.id, ())))

    def _opening(self) -> Iterator[OpeningStock]:
        listed = {unit.id: unit.tasks for stock in self.new.opening for unit in stock.units}
        for track, row in self.trace.standing.items():
            has_positions = self.new.rules.positions and self.old.yard.track[track].kind != "overflow"
            for train in row:
                units = [self.visits[visit].unit for visit in train.units]
                units = [Unit(self.names[unit.id], unit.type) for unit in units]
                units = [evolve(u, tasks=_merged(self.owed.pop(u.id, ()), listed.get(u.id, ()))) for u in units]
                position = self.positions.of(train.spot) if has_positions else None
                yield OpeningStock("+".join(unit.id for unit in units[:2]), track, tuple(units), position, train.facing)
        for stock in self.new.opening:
            if strangers := tuple(unit for unit in stock.units if unit.id not in self.types):
                yield evolve(stock, units=strangers)

    def _returned(self, arrival: Arrival) -> Arrival | None:
        """None if it has no unit to bring."""
        departure = self.new.departure.get(arrival.returns or "")
        if arrival.returns not in self.out or (departure and departure.time < arrival.time):
            return arrival
        row = self.out[arrival.returns]
        head_first = row[::-1] if arrival.end == "A" else row
        tasks = [unit.tasks for unit in arrival.units] or [()]
        units = (Unit(self.names[u.id], u.type, tasks[min(at, len(tasks) - 1)]) for at, u in enumerate(head_first))
        return evolve(arrival, units=tuple(units), returns=None) if row else None

    def _lasting(self, outages: Iterable[Failure], own: Iterable[Failure]) -> Iterator[Failure]:
        known = {failure.unit for failure in own}
        for failure in outages:
            if (period := self._rest_of(failure)) and failure.unit in self.names and failure.unit not in known:
                yield evolve(failure, start=period[0], end=period[1])

    def _closures(self) -> Iterator[Closure]:
        yard = self.new.yard
        for closure in self.old.closures:
            period = self._rest_of(closure)
            if period is None or closure.part not in (yard.facility if closure.facility else yard.parts):
                continue
            rest = evolve(closure, start=period[0], end=period[1], known=None)
            if not any(_includes(own, rest) for own in self.new.closures):
                yield rest

    def _rest_of(self, outage: Closure | Failure) -> tuple[int, int | None] | None:
        start = max(self.new.start, outage.start - self.lapse)
        end = None if outage.end is None else outage.end - self.lapse
        return (start, end) if end is None or end > start else None

    def _fleet(self, coming: set[str], failed: set[str]) -> tuple[FleetUnit, ...]:
        """The units of either fleet, and any other of which there is something to remember."""
        old, new = self.old, evolve(self.new, recurring=self.recurring)
        since: dict[str, dict[str, Since]] = {unit: {} for unit in self.types}
        for interval in intervals(self.earlier, self.trace):
            kind = interval.recurring.task.kind
            since[interval.unit][kind] = Since(kind, interval.used(new.start + self.lapse))
        # They are listed train by train, which is all that tells their order in a train that is still away.
        left_in = {unit.id: train for train, row in self.out.items() for unit in row if train == train_number(train)}
        fleet, unnamed = dict(new.member), _unnamed(old)
        for unit in dict.fromkeys((*left_in, *self.types)):
            name, kind = self.names[unit], self.types[unit]
            own = fleet.pop(name, None) or FleetUnit(name, kind)
            clocks = {one.task: one for one in own.since} | since[unit]
            member = evolve(
                own,
                since=tuple(clock for task, clock in clocks.items() if task in new.recurring_for(name, kind)),
                odometer=self._odometer(unit) or own.odometer,
                tasks=_merged(self.owed.get(name, ()), own.tasks),
                left_in=None if name in coming else left_in.get(unit),
            )
            is_listed = unit in old.member or name in new.member
            is_gone = unit in unnamed and name not in coming and not is_listed
            is_awaited = member.left_in and self._is_awaited(unit)
            if (
                is_listed
                or is_awaited
                or (name in failed and name not in coming)
                or ((member.since or member.tasks) and not is_gone)
            ):
                fleet[name] = member
        return tuple(fleet.values())

    def _is_awaited(self, unit: str) -> bool:
        """Whether it is on a duty that goes on beyond the start."""
        visits = self.earlier.circulation.of_unit.get(unit, [])
        departure = self.old.departure.get(visits[-1].departure or "") if visits else None
        return departure is not None and departure.time + (departure.away or 0) > self.new.start + self.lapse

    def _odometer(self, unit: str) -> int | None:
        member = self.old.member.get(unit)
        if member is None or member.odometer is None:
            return None
        visits = self.earlier.circulation.of_unit.get(unit, ())
        return member.odometer + sum(self.old.departure[visit.departure].km for visit in visits if visit.departure)


def _includes(own: Closure, other: Closure) -> bool:
    same = (own.part, own.facility) == (other.part, other.facility) and (own.possession or not other.possession)
    return same and own.start <= other.start and other.until() <= own.until()


def carried_over_lines(earlier: Plan, scenario: Scenario) -> list[str]:
    """What a scenario from `following` has from the earlier plan, in sentences."""
    known = {*earlier.world.units, *earlier.world.member}
    lines = []
    for stock in scenario.opening:
        work = [
            f"{duration_text(max(task.duration, task.work) + task.overrun)} of {task.kind} for {unit.id}"
            for unit in stock.units
            for task in unit.tasks
        ]
        to_do = f", with {' and '.join(work)} to do" if work else ""
        lines.append(f"{'+'.join(unit.id for unit in stock.units)} stands on {scenario.yard.label(stock.track)}{to_do}")
    skipped = (finding for finding in check(earlier).concessions if finding.rule == "skipped-task" and finding.trains)
    last_left_in = {unit: visits[-1].departure for unit, visits in earlier.circulation.of_unit.items() if visits}
    lines += [f"{f.units[0]} still needs its {f.task}" for f in skipped if last_left_in.get(f.units[0]) == f.trains[0]]
    lines += [f"{f.unit} is out of service until {scenario.when(f.end)}" for f in scenario.failures if f.unit in known]
    closed = {closure.part for closure in earlier.world.closures}
    lines += [f"{c.part} is closed until {scenario.when(c.end)}" for c in scenario.closures if c.part in closed]
    if clocks := sum(bool(member.since) and member.id in known for member in scenario.fleet):
        lines.append(f"the clocks of {clocks} unit{'s' * (clocks > 1)} run on")
    return lines
