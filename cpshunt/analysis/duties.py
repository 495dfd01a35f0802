"""One unit's night and one person's duty: their orders, and the time between them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from attrs import frozen

from cpshunt.checker.diff import Diff, OrderChange
from cpshunt.checker.replay.spells import may_pause, spells_of
from cpshunt.checker.rules.people import reversal_drivers
from cpshunt.domain.errors import InputError, unknown
from cpshunt.domain.plan import Action, Plan, with_breaks_taken
from cpshunt.domain.staff import Crew, Driver, Shift, stints
from cpshunt.domain.yard import Period

DRIVEN = ("move", "push-up")
COUPLINGS = ("split", "combine")


@frozen
class Step:
    """An order, and how the time since the one before is spent."""

    action: Action
    wait: int = 0
    walk: int = 0
    pauses: tuple[Period, ...] = ()  # within the order

    @property
    def spells(self) -> tuple[Period, ...]:
        """In which the order is worked on."""
        return _outside(self.action, self.pauses) if self.pauses else (Period(self.action.start, self.action.end),)


@frozen
class Duty:
    """One person's orders, and the periods in which they are at work."""

    person: str
    role: str  # driver or crew
    on_duty: tuple[Period, ...]
    steps: tuple[Step, ...]
    breaks: tuple[Action, ...] = ()  # the orders that time their floating breaks

    @property
    def working(self) -> int:
        return sum(spell.end - spell.start for step in self.steps for spell in step.spells)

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


def _outside(order: Action, periods: Iterable[Period | Shift]) -> tuple[Period, ...]:
    """What is left of an order's time without some periods, which lie within it in time order."""
    edges = [order.start, *(time for period in periods for time in (period.start, period.end)), order.end]
    return tuple(Period(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end)


def pauses_of(plan: Plan, order: Action) -> tuple[Period, ...]:
    """When a pausable task stands still, since its crew is off duty or its facility is closed."""
    world = plan.world
    tasks = [task for unit in order.served for task in plan.tasks_at(unit, order.start) if task.kind == order.task]
    if not may_pause(tasks):
        return ()
    crew = next((crew for crew in world.crews if crew.name == order.staff), None)
    needs_crew = any(task.skill for task in tasks)
    on_duty = with_breaks_taken(crew, plan.actions).on_duty(world.horizon) if crew and needs_crew else None
    return _outside(order, sorted(spells_of(world, order, on_duty), key=lambda spell: spell.start))


def spells_of_work(plan: Plan, order: Action) -> tuple[Period, ...]:
    """An order's time without its pauses."""
    return Step(order, pauses=pauses_of(plan, order)).spells


def tasks_on_the_way(plan: Plan, move: Action) -> list[Action]:
    """Those that a train has as it runs through their facilities."""
    if not any(facility.run_through for facility in plan.world.yard.facilities):
        return []
    during = (order for order in plan.actions if order.task and move.start <= order.start < move.end)
    own = (order for order in during if order.track in move.route[:-1] and set(order.units) == set(move.units))
    return sorted(own, key=lambda order: order.start)


def unit_steps(plan: Plan, unit: str) -> tuple[Step, ...]:
    world = plan.world
    if unit not in world.units:
        raise InputError(unknown("unit", unit, world.units))
    steps: list[Step] = []
    free = world.start  # a task on the move ends before its move does
    for action in in_time_order(plan):
        if unit in action.units:
            wait = 0 if action.kind == "arrive" else max(0, action.start - free)
            steps.append(Step(action, wait, pauses=pauses_of(plan, action)))
            free = max(free, action.end)
    return tuple(steps)


def _jobs(plan: Plan, person: Crew | Driver) -> list[Action]:
    """A crew's tasks, or a driver's moves, push-ups and reversals, and the couplings of either."""
    orders = in_time_order(plan)
    if isinstance(person, Crew):
        return [order for order in orders if order.kind in ("service", *COUPLINGS) and order.staff == person.name]
    reverses = reversal_drivers(orders)
    return [
        order
        for index, order in enumerate(orders)
        if (order.kind in (*DRIVEN, *COUPLINGS) and order.staff == person.name) or reverses.get(index) == person.name
    ]


def _steps(plan: Plan, person: Crew | Driver, breaks: list[Action]) -> Iterator[Step]:
    """A break is no time to spare, but the rules let it be spent on the walk."""
    walk_time = plan.world.yard.walk if isinstance(person, Driver) else plan.world.crew_walk
    last = None
    for job in _jobs(plan, person):
        wait = walk = 0
        if last:
            walk = walk_time(ends_on(last), job.track)
            resting = sum(pause.end - pause.start for pause in breaks if last.end <= pause.start < job.start)
            wait = job.start - last.end - max(walk, resting)
        yield Step(job, wait, walk, pauses_of(plan, job))
        last = job


def duty(plan: Plan, name: str, window: Period | None = None) -> Duty:
    world = plan.world
    people: dict[str, Crew | Driver] = {crew.name: with_breaks_taken(crew, plan.actions) for crew in world.crews}
    people |= {driver.name: with_breaks_taken(driver, plan.actions) for driver in world.drivers}
    if name not in people:
        raise InputError(unknown("crew or driver", name, people))
    person = people[name]
    breaks = [order for order in in_time_order(plan) if order.kind == "break" and order.staff == name]
    return Duty(
        name,
        "driver" if isinstance(person, Driver) else "crew",
        stints(person.on_duty(world.horizon)),
        tuple(step for step in _steps(plan, person, breaks) if meets(window, step.action.start, step.action.end)),
        tuple(order for order in breaks if meets(window, order.start, order.end)),
    )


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
