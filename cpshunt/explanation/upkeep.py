"""Where due work is behind what a fleet's best plan concedes. These are facts of that plan, and prove nothing."""

from collections.abc import Iterable, Iterator

from cpshunt.checker.records import Finding
from cpshunt.domain.plan import Plan
from cpshunt.fleet.duties import clock_after, duties_until
from cpshunt.proofs.conditions.case import joined

LOST_FOR_WANT_OF_A_UNIT = ("cancelled-departure", "other-formation")


def work_left_undone(plan: Plan, conceded: Iterable[Finding]) -> Iterator[str]:
    """For each train that lacks a unit, those that stand in the yard then with a safety task due."""
    world = plan.timetable
    for finding in (finding for finding in conceded if finding.rule in LOST_FOR_WANT_OF_A_UNIT):
        train = world.departure[finding.trains[0]]
        duty = duties_until(world, train.time + 1, lambda one: one is train)[0]  # noqa: B023
        due: dict[str, list[str]] = {}
        for unit, unit_type in world.whole_fleet.items():
            visits = [visit for visit in plan.circulation.of_unit.get(unit, ()) if visit.start <= train.time]
            if not visits or (visits[-1].departure and (visits[-1].end or 0) <= train.time):
                continue
            for kind, recurring in world.recurring_for(unit, unit_type).items():
                clock = clock_after(world, visits, unit, recurring, until=train.time)
                is_wanted = any(slot.type == unit_type and slot.allows(unit) for slot in train.slots)
                if is_wanted and recurring.task.priority == "safety" and not clock.lasts_for(duty):
                    due.setdefault(kind, []).append(unit)
        for kind, units in due.items():
            stand = "stand" if units[1:] else "stands"
            yield f"train {train.id} lacks a unit while {joined(units)} {stand} in the yard with the {kind} due"
