"""Divides a plan at `now`: what began before it stays as it was, unless the news says that it did not happen."""

from collections.abc import Iterable

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.checker.records import Finding
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Action, Plan


def with_overruns(old: Plan, told: Plan, now: int) -> Plan:
    """A task that has begun and overruns ends later, whatever else is done."""

    def overrun(plan: Plan, action: Action) -> int:
        units = [plan.world.units[unit] for unit in action.served if unit in plan.world.units]
        return sum(task.overrun for unit in units for task in unit.tasks if task.kind == action.task)

    def lengthened(action: Action) -> Action:
        extra = overrun(told, action) - overrun(old, action) if action.kind == "service" and action.start < now else 0
        return evolve(action, end=max(action.end + extra, min(action.end, now))) if extra else action

    return told.with_actions(tuple(map(lengthened, told.actions)))


def _has_begun(plan: Plan, action: Action, now: int) -> bool:
    if action.kind != "pass":
        return action.start < now
    # A passing train is on its way from when it is due to enter its route.
    trains = [train for train in plan.world.passing if train.id == action.train]
    return any(taken.start < now for train in trains for taken in train.occupations(plan.world.yard))


def _sameness(finding: Finding) -> tuple[object, ...]:
    return finding.rule, finding.start, finding.units


def _with_consequences(actions: list[Action], undone: Iterable[int]) -> list[Action]:
    """What is left once some actions are undone, and all that their trains did afterwards."""
    undone, stopped, kept = set(undone), set[str](), []
    for index, action in enumerate(actions):
        if index in undone or not stopped.isdisjoint(action.units):
            stopped.update(action.units)
        else:
            kept.append(action)
    return kept


def past_of(old: Plan, told: Plan, now: int) -> Plan:
    """The plan with only the actions that really began before `now`."""
    actions = sorted((action for action in told.actions if _has_begun(told, action, now)), key=lambda a: a.start)
    known: set[tuple[object, ...]] | None = None
    while conflicts := check(told.with_actions(tuple(actions))).conflicts:
        known = {_sameness(finding) for finding in check(old).conflicts} if known is None else known
        if lasting := [finding for finding in conflicts if not finding.actions or _sameness(finding) in known]:
            raise InputError(
                f"the plan cannot be repaired from {told.scenario.when(now)}, since these would already have happened:",
                *(finding.message for finding in lasting[:10]),
            )
        earliest = conflicts[0]
        actions = _with_consequences(
            actions,
            [
                max(earliest.actions, key=lambda index: actions[index].start)
                if earliest.rule != "timetable"
                else earliest.actions[0]
            ],
        )
    return told.with_actions(tuple(actions))
