"""One unit's night and one person's duty: their orders, and the time between them."""

from collections import defaultdict

from attrs import frozen

from cpshunt.checker.diff import Diff, OrderChange
from cpshunt.checker.rules.people import reversal_drivers
from cpshunt.domain.errors import InputError, unknown
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.staff import Crew, Driver, stints
from cpshunt.domain.yard import Period

DRIVEN = ("move", "push-up")


@frozen
class Step:
    """An order, and how the time since the one before is spent."""

    action: Action
    wait: int = 0
    walk: int = 0


@frozen
class Duty:
    """One person's orders, and the periods in which they are at work."""

    person: str
    role: str  # driver or crew
    on_duty: tuple[Period, ...]
    steps: tuple[Step, ...]

    @property
    def working(self) -> int:
        return sum(step.action.end - step.action.start for step in self.steps)

    @property
    def walking(self) -> int:
        return sum(step.walk for step in self.steps)


def in_time_order(plan: Plan) -> list[Action]:
    return sorted(plan.actions, key=lambda action: action.start)


def meets(window: Period | None, start: int, end: int) -> bool:
    """Whether something falls at least partly in a window. Without a window, everything does."""
    return window is None or (start < window.end and window.start < max(end, start + 1))


def move_list(plan: Plan, window: Period | None = None) -> list[Action]:
    return [
        action for action in in_time_order(plan) if action.kind in DRIVEN and meets(window, action.start, action.end)
    ]


def ends_on(action: Action) -> str:
    """The track where a train is once the order is done."""
    return action.route[-1] if action.route else action.track


def unit_steps(plan: Plan, unit: str) -> tuple[Step, ...]:
    world = plan.world
    if unit not in world.units:
        raise InputError(unknown("unit", unit, world.units))
    steps: list[Step] = []
    for action in in_time_order(plan):
        if unit in action.units:
            since = steps[-1].action.end if steps else action.start if action.kind == "arrive" else world.start
            steps.append(Step(action, wait=max(0, action.start - since)))
    return tuple(steps)


def _drives(plan: Plan, driver: str) -> list[Action]:
    """A driver's moves, push-ups and reversals."""
    orders = in_time_order(plan)
    reverses = reversal_drivers(orders)
    return [
        action
        for index, action in enumerate(orders)
        if (action.kind in DRIVEN and action.staff == driver) or reverses.get(index) == driver
    ]


def duty(plan: Plan, name: str, window: Period | None = None) -> Duty:
    world = plan.world
    staff: tuple[Crew | Driver, ...] = (*world.crews, *world.drivers)
    people = {person.name: person for person in staff}
    if name not in people:
        raise InputError(unknown("crew or driver", name, people))
    drives = isinstance(people[name], Driver)
    tasks = [action for action in in_time_order(plan) if action.kind == "service" and action.staff == name]
    steps: list[Step] = []
    for action in _drives(plan, name) if drives else tasks:
        last = steps[-1].action if steps else None
        walk = world.yard.walk(ends_on(last), action.track) if last and drives else 0
        steps.append(Step(action, action.start - last.end - walk if last else 0, walk))
    shown = tuple(step for step in steps if meets(window, step.action.start, step.action.end))
    return Duty(name, "driver" if drives else "crew", stints(people[name].on_duty(world.horizon)), shown)


def duties(plan: Plan) -> tuple[Duty, ...]:
    """Everybody's duty, drivers first."""
    staff: tuple[Crew | Driver, ...] = (*plan.world.drivers, *plan.world.crews)
    return tuple(duty(plan, person.name) for person in staff)


def changes_by_person(changes: Diff) -> dict[str | None, list[OrderChange]]:
    """What each person has to be told, by name, and last what is for nobody in particular.

    An order that goes to somebody else is withdrawn for the one and new for the other.
    """
    by_person: defaultdict[str | None, list[OrderChange]] = defaultdict(list)
    for change in changes.orders:
        people = [action.staff for action in (change.old, change.new) if action]
        if len(set(people)) == 1:
            by_person[people[0]].append(change)
        else:
            by_person[people[0]].append(OrderChange(change.old, None))
            by_person[people[1]].append(OrderChange(None, change.new))
    names = sorted(by_person, key=lambda name: (name is None, name))
    return {name: sorted(by_person[name], key=lambda change: change.due) for name in names}
