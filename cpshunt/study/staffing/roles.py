"""The people of a scenario by role, and the scenario with only some of them."""

from collections.abc import Collection, Iterable
from itertools import pairwise

from attrs import asdict, evolve

from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import Crew, Driver, FloatingBreak, Shift, floating_breaks, stints
from cpshunt.domain.yard import Period

DRIVERS = "drivers"
Person = Crew | Driver
Team = frozenset[Person]
Roles = dict[str, tuple[Person, ...]]


def people_of(scenario: Scenario) -> tuple[Person, ...]:
    """The drivers, and then the crews."""
    return (*scenario.drivers, *scenario.crews)


def role_of_skill(skill: str) -> str:
    """A skill is its own role, unless it is spelt like that of the drivers."""
    return f"{skill} (skill)" if skill == DRIVERS else skill


def roles_of(people: Iterable[Person]) -> Roles:
    """The drivers, and the crews under each of their skills."""
    roles: Roles = {}
    for person in people:
        names = [DRIVERS] if isinstance(person, Driver) else map(role_of_skill, dict.fromkeys(person.skills))
        for name in names:
            roles[name] = (*roles.get(name, ()), person)
    return roles


def with_people(scenario: Scenario, people: Iterable[Person]) -> Scenario:
    """With these in place of its own. A role that is left empty gets somebody who is never on duty.

    Without drivers the trains would move by themselves, and a task may not ask for a skill that no crew has.
    """
    people, never = tuple(people), (scenario.horizon,)
    drivers = tuple(person for person in people if isinstance(person, Driver))
    crews = tuple(person for person in people if isinstance(person, Crew))
    if scenario.drivers and not drivers:
        drivers = (Driver("no driver", breaks=never),)
    lost = {skill for crew in scenario.crews for skill in crew.skills}.difference(*(crew.skills for crew in crews))
    if lost:
        crews += (Crew("no crew", tuple(sorted(lost)), breaks=never),)
    return evolve(scenario, drivers=drivers, crews=crews)


def moved_to(plan: Plan, scenario: Scenario) -> Plan:
    """The same orders for other people, who must include all that are employed. Those who have gone take no break."""
    names = {None, *(person.name for person in people_of(scenario))}
    return Plan(scenario, tuple(action for action in plan.actions if action.staff in names))


def employed(plan: Plan) -> Team:
    """Those who have an order, other than to take a break."""
    names = {action.staff for action in plan.actions if action.kind != "break"}
    return frozenset(person for person in people_of(plan.world) if person.name in names)


def people_at(duty: Iterable[Shift], time: int) -> int:
    """How many of one crew are on duty; for a driver, one or none."""
    return sum(step.people for step in duty if step.start <= time < step.end)


def hours_within(person: Person, period: Period, horizon: Period) -> int:
    """The seconds of a period for which a driver or crew is on duty."""
    duty = person.on_duty(horizon)
    return sum(max(0, min(period.end, step.end) - max(period.start, step.start)) for step in duty)


def _apart_from_hours(person: Person) -> dict[str, object]:
    return asdict(person, recurse=False, filter=lambda field, _: field.name not in ("name", "shifts", "breaks"))


def _has_time_for(pause: FloatingBreak, duty: tuple[Shift, ...]) -> bool:
    return any(min(stint.end, pause.end) - max(stint.start, pause.start) >= pause.length for stint in stints(duty))


def can_replace(one: Person, other: Person, horizon: Period) -> bool:
    """Whether `one` could carry out any orders of `other`: they differ only in that `one` has more time or hands."""
    if _apart_from_hours(one) != _apart_from_hours(other):
        return False
    if not set(floating_breaks(one)) <= set(floating_breaks(other)):
        return False
    ours, theirs = one.on_duty(horizon), other.on_duty(horizon)
    if not all(_has_time_for(pause, theirs) for pause in floating_breaks(one)):
        return False  # it lapses for the other, who may work through it
    edges = {time for step in (*ours, *theirs) for time in (step.start, step.end)}
    return all(people_at(ours, time) >= people_at(theirs, time) for time in edges)


def best_of_all(people: Collection[Person], name: str, horizon: Period) -> Person:
    """Somebody who could carry out the orders of any one of some drivers, or of some crews."""
    duties = [person.on_duty(horizon) for person in people]
    edges = sorted({time for duty in duties for step in duty for time in (step.start, step.end)})
    steps = (Shift(start, end, max(people_at(duty, start) for duty in duties)) for start, end in pairwise(edges))
    shifts = tuple(step for step in steps if step.people)
    skills = tuple(dict.fromkeys(skill for crew in people if isinstance(crew, Crew) for skill in crew.skills))
    return Crew(name, skills, shifts) if skills else Driver(name, stints(shifts))
