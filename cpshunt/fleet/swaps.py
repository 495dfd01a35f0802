"""The other departures that a unit could take, each priced by a real repair."""

import time
from collections.abc import Iterable

from attrs import evolve, frozen

from cpshunt.analysis.later_nights import shunting_changes
from cpshunt.checker.check import check
from cpshunt.checker.records import Cost, Finding, Report
from cpshunt.domain.errors import InputError, unknown
from cpshunt.domain.fleet.circulation import Visit
from cpshunt.domain.fleet.nights import nights_left, nights_of
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Pin
from cpshunt.domain.timetable import Departure
from cpshunt.fleet.causes import why_unfit
from cpshunt.fleet.course import WORTHWHILE, Allowance
from cpshunt.fleet.planning import repair, usual_time_limit
from cpshunt.history.informed import informed
from cpshunt.search.result import Options, Result

SECONDS_A_NIGHT = 60  # the usual time limit
OVERDRAFT = 2  # times its share of the time that one repair may take, since most need less


@frozen
class Swap:
    """Another departure for a unit. If it was `found` possible, `plan` has it, and else the `reason` says why not."""

    train: Departure
    back: int | None  # when that duty ends
    plan: Plan | None = None
    in_place_of: tuple[str, ...] = ()  # the units that no longer leave in it
    changed_orders: int = 0  # in that night
    later_changed_orders: int = 0  # without those that only go to another unit, since that comes back in its place
    concessions: tuple[Finding, ...] = ()  # that the old plan did not make
    cost: Cost = Cost()  # noqa: RUF009
    reason: str = ""

    @property
    def found(self) -> bool:
        return self.plan is not None


@frozen
class Swaps:
    """The `train` that a unit leaves in now, and the others that take its type in that night, the cheapest first."""

    unit: str
    train: Departure | None
    swaps: tuple[Swap, ...]
    seconds: float
    interrupted: bool = False


def time_for_swaps(plan: Plan, now: int | None) -> float:
    """The usual time limit for all of them."""
    return SECONDS_A_NIGHT * nights_left(plan, _from_when(plan, now))


def _from_when(plan: Plan, now: int | None) -> int:
    return max(plan.scenario.start, plan.now or 0) if now is None else now


def swaps(plan: Plan, unit: str, now: int | None, options: Options, *, notice: int = 0) -> Swaps:
    """For the visit that the unit is on at `now`, or else its next. Without `now` it is the last repair."""
    allowance, world = Allowance(options, time.monotonic()), plan.timetable
    now = _from_when(plan, now)
    informed(plan, now, ())  # which refuses a time before the last repair
    if unit not in plan.world.whole_fleet:
        raise InputError(unknown("unit", unit, plan.world.whole_fleet))
    report = check(plan)
    if conflicts := report.conflicts:
        raise InputError(f"the plan cannot be run, so repair it first: {conflicts[0].message}")
    visit = plan.circulation.visit_at(unit, now)
    if visit is None or not visit.came:
        raise InputError(f'unit "{unit}" is not in the yard from {world.when(now)} on')
    since = max(now, visit.start)
    until = next(night.end for night in nights_of(world, since) if night.end > (visit.end or since))
    trains, found = _candidates(plan, visit, since, until), []
    most_seconds = usual_time_limit(plan, now)
    for number, train in enumerate(trains):
        back = next((a.time for a in world.arrivals if a.returns == train.id), train.away and train.time + train.away)
        swap = Swap(train, back, reason=why_unfit(plan, unit, train, since))
        if not swap.reason and allowance.left < WORTHWHILE:
            swap = evolve(swap, reason="not tried, for want of time")
        elif not swap.reason:
            seconds = min(most_seconds, allowance.left * min(1, OVERDRAFT / (len(trains) - number)))
            pins = [Pin("departure", unit, train.id)]
            result = repair(plan, now, (), evolve(options, time_limit=seconds, progress=None), notice=notice, pins=pins)
            allowance.charge(result)
            swap = _priced(swap, unit, plan, report, result, until)
        found.append(swap)
    found.sort(key=lambda swap: (not swap.found, swap.cost, swap.changed_orders + swap.later_changed_orders))
    own = world.departure.get(visit.departure or "")
    return Swaps(unit, own, tuple(found), allowance.seconds, allowance.interrupted)


def _candidates(plan: Plan, visit: Visit, since: int, until: int) -> list[Departure]:
    gone = {order.train for order in plan.actions if order.kind == "depart" and order.start < since}
    return [
        train
        for train in sorted(plan.timetable.departures, key=lambda train: train.time)
        if since <= train.time < until and train.id != visit.departure and train.id not in gone
        if any(slot.type == visit.unit.type for slot in train.slots)
    ]


def _leaving_in(plan: Plan, train: str) -> tuple[str, ...]:
    return next((order.units for order in plan.actions if order.kind == "depart" and order.train == train), ())


def _subjects(findings: Iterable[Finding]) -> set[tuple[object, ...]]:
    return {(finding.rule, finding.trains, finding.task, finding.amount) for finding in findings}


def _priced(swap: Swap, unit: str, old: Plan, old_report: Report, result: Result, night_end: int) -> Swap:
    new, train = result.plan, swap.train.id
    if unit not in _leaving_in(new, train):
        return evolve(swap, reason="no way was found")
    if result.out_of_time and result.report.cost.lost_trains > old_report.cost.lost_trains:
        return evolve(swap, reason="the time ran out while it still lost trains")
    before = _subjects(old_report.concessions)
    changes = shunting_changes(old, new).orders
    tonight = sum(change.due < night_end for change in changes)
    return evolve(
        swap,
        plan=new,
        in_place_of=tuple(other for other in _leaving_in(old, train) if other not in _leaving_in(new, train)),
        changed_orders=tonight,
        later_changed_orders=len(changes) - tonight,
        concessions=tuple(finding for finding in result.report.concessions if not _subjects([finding]) <= before),
        cost=Cost(*result.report.cost.concessions),
    )
