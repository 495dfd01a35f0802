"""Divides a plan at `now`: what began before it stays as it was, unless the news says that it did not happen."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence

from attrs import evolve, frozen

from cpshunt.checker.check import check
from cpshunt.checker.facts import is_impossible
from cpshunt.checker.records import Finding
from cpshunt.checker.replay.events import replay
from cpshunt.checker.replay.spells import shortfall, spells_of
from cpshunt.checker.replay.trace import Service, Trace
from cpshunt.checker.rules.people import moves_after_reversals, reversal_drivers
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Action, Plan


def added_overrun(old: Plan, told: Plan, action: Action) -> int:
    """How much longer a service takes by the news that `told` has and `old` has not."""

    def overrun(plan: Plan) -> int:
        tasks = [
            task for unit in action.served for task in plan.tasks_at(unit, action.start) if task.kind == action.task
        ]
        return sum(task.overrun for task in tasks if task.earliest is None or task.earliest <= action.start)

    return overrun(told) - overrun(old)


def with_overruns(old: Plan, told: Plan, now: int) -> Plan:
    """A task that has begun and overruns ends later, whatever else is done. A reported one has its end already."""

    def lengthened(action: Action) -> Action:
        extra = added_overrun(old, told, action) if action.start < now and not action.is_fact else 0
        return evolve(action, end=max(action.end + extra, min(action.end, now))) if extra else action

    return _with_pauses(told.with_actions(tuple(map(lengthened, told.actions))), now)


def _with_pauses(told: Plan, now: int) -> Plan:
    """A pausable task that has begun lasts until its work is done, whatever new pauses it has."""
    if not any(task.pausable for unit in told.world.units.values() for task in unit.tasks):
        return told
    trace, actions = replay(told), list(told.actions)
    for service in trace.services:
        if service.spells is not None and service.action.start < now and not service.action.is_fact:
            actions[service.index] = evolve(service.action, end=_end_of_the_work(trace, service))
    return told.with_actions(tuple(actions))


def _end_of_the_work(trace: Trace, service: Service) -> int:
    """Not before the order's own end, and at the latest that of the period."""
    order, tasks = service.action, service.tasks
    duty = trace.crew_duty.get(order.staff or "") if any(task.skill for task in tasks) else None

    def is_done(end: int) -> bool:
        return not any(shortfall(tasks, spells_of(trace.world, evolve(order, end=end), duty)))

    return order.end + bisect_left(range(order.end, trace.world.end), True, key=is_done)


def _is_part_of_a_begun_order(plan: Plan, action: Action, now: int) -> bool:
    """A task on a move that is under way, or the break for which a task in hand is to stop."""
    facility = plan.world.yard.facility.get(action.facility or "")
    if action.kind != "break" and not (facility and facility.run_through):
        return False
    under_way = [other for other in plan.actions if other.start < now and action.end <= other.end]
    if action.kind == "break":
        return any(other.task and other.staff == action.staff for other in under_way)
    return any(set(other.units) == set(action.units) and action.track in other.route for other in under_way)


def has_begun(plan: Plan, action: Action, now: int) -> bool:
    if action.is_fact:
        return True
    if action.kind != "pass":
        return action.start < now or _is_part_of_a_begun_order(plan, action, now)
    # A passing train is on its way from when it is due to enter its route.
    trains = [train for train in plan.world.passing if train.id == action.train]
    return any(taken.start < now for train in trains for taken in train.occupations(plan.world.yard))


@frozen
class Sifted:
    """The orders that can have happened, in time order."""

    actions: tuple[Action, ...]
    met: tuple[Finding, ...]  # every conflict on the way there
    unexplained: Finding | None = None  # one that no undone order would cure, at which the sifting stopped


def reversal_staff(told: Plan) -> dict[Action, str | None]:
    """The driver of each reversal that needs one, also where its move was not carried out."""
    standing = {action.id for action in told.actions}
    not_done = (order for order in told.retired if order.id not in standing and order.status != "withdrawn")
    orders = (*told.actions, *not_done)
    return {orders[index]: driver for index, driver in reversal_drivers(orders).items()}


def with_reversal_staff(past: Sequence[Action], staff: Mapping[Action, str | None]) -> tuple[Action, ...]:
    """A reversal whose move is still to come names its driver, since a repair may put off or reassign that move."""
    followed = moves_after_reversals(past)
    return tuple(
        evolve(action, staff=staff.get(action)) if action.kind == "reverse" and index not in followed else action
        for index, action in enumerate(past)
    )


def sifted(told: Plan, now: int) -> Sifted:
    """Undo orders, the earliest conflict first, until the past holds together. Facts are never undone."""
    actions = tuple(sorted((a for a in told.actions if has_begun(told, a, now)), key=lambda action: action.start))
    staff = reversal_staff(told)
    met: list[Finding] = []
    while True:
        past = with_reversal_staff(actions, staff)
        conflicts = check(told.with_actions(past)).conflicts
        met += conflicts
        undone = _not_done(conflicts[0], actions, told) if conflicts else None
        if undone is None:
            return Sifted(past, tuple(met), conflicts[0] if conflicts else None)
        actions = _without(actions, undone, told)


def _not_done(conflict: Finding, actions: tuple[Action, ...], told: Plan) -> int | None:
    """The order whose absence explains a conflict best."""
    if not conflict.actions:
        return None
    first = actions[conflict.actions[0]]
    if first.is_fact and is_impossible(conflict, actions):
        suspects = _overtaking(first, conflict, actions, told)
    else:
        suspects = list(conflict.actions[:1] if conflict.rule == "timetable" else conflict.actions)
    presumed = [index for index in suspects if not actions[index].is_fact]
    return max(presumed, key=lambda index: actions[index].start, default=None)


def _overtaking(fact: Action, conflict: Finding, actions: tuple[Action, ...], told: Plan) -> list[int]:
    """The orders in a fact's way that were planned to follow a fact, and only come first because that was late."""
    planned_end = {order.id: order.end for order in told.retired}
    overtaking, late_until = set[Action](), 0
    for action in told.actions:
        if action.is_fact and action.end > planned_end.get(action.id, action.end):
            late_until = max(late_until, action.end)
        elif action.start <= late_until or not set(action.units).isdisjoint(fact.units):
            overtaking.add(action)
    concerned = (index for index, action in enumerate(actions) if not set(action.units).isdisjoint(conflict.units))
    return [index for index in concerned if actions[index].start <= fact.start and actions[index] in overtaking]


def _without(actions: tuple[Action, ...], undone: int, told: Plan) -> tuple[Action, ...]:
    """What is left once an order is undone, and all that its train was to do afterwards."""
    # A report may put an order behind those that were to follow it, but the plan still lists them in sequence.
    sequence = told.actions if any(action.is_fact for action in actions) else actions
    stopped, fallen = set[str](), set[Action]()
    for action in sequence:
        if action is actions[undone] or not (action.is_fact or stopped.isdisjoint(action.units)):
            stopped.update(action.units)
            fallen.add(action)
    return tuple(action for action in actions if action.is_fact or action not in fallen)


def _sameness(finding: Finding) -> tuple[object, ...]:
    return finding.rule, finding.start, finding.units


def past_of(old: Plan, told: Plan, now: int) -> Plan:
    """The plan with only the actions that really began before `now`. Only news may undo one, not a fault of `old`."""
    past = sifted(told, now)
    known = {_sameness(finding) for finding in check(old).conflicts} if past.met else set()
    lasting = [finding for finding in past.met if _sameness(finding) in known or finding is past.unexplained]
    if lasting:
        raise InputError(
            f"the plan cannot be repaired from {told.scenario.when(now)}, since these would already have happened:",
            *list(dict.fromkeys(finding.message for finding in lasting))[:10],
        )
    return told.with_actions(past.actions)
