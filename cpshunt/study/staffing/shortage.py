"""Finds the people whom a night lacks: as few as will make it clean, each for as few hours as will do."""

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from itertools import count, islice

from attrs import evolve

from cpshunt.analysis.duties import duty
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import Crew, Driver, Shift, stints
from cpshunt.domain.yard import Period
from cpshunt.study.staffing.attempts import Attempts
from cpshunt.study.staffing.descent import Descent
from cpshunt.study.staffing.load import HOUR
from cpshunt.study.staffing.roles import Person, people_of, roles_of, with_people
from cpshunt.study.staffing.teams import Objections, Teams

FEWEST_EXTRAS = 3  # of each role, in the first search


def _extras(scenario: Scenario, number: int) -> Iterator[Person]:
    """So many more of each role, always on duty. A crew is as large as the largest with its skill."""
    taken = {person.name for person in people_of(scenario)}

    def names(what: str) -> Iterator[str]:
        numbered = (f"extra {what} {place}" for place in count(1))
        return islice((name for name in numbered if name not in taken), number)

    if scenario.drivers:
        yield from map(Driver, names("driver"))
    for skill in dict.fromkeys(skill for crew in scenario.crews for skill in crew.skills):
        duties = (crew.on_duty(scenario.horizon) for crew in scenario.crews if skill in crew.skills)
        people = max((step.people for steps in duties for step in steps), default=1)
        for name in names(f"{skill} crew"):
            yield Crew(name, (skill,), (Shift(scenario.start, scenario.end, people),))


def _only_during(person: Person, periods: Sequence[Period]) -> Person:
    if isinstance(person, Driver):
        return evolve(person, shifts=tuple(periods))
    return evolve(person, shifts=tuple(Shift(p.start, p.end, person.shifts[0].people) for p in periods))


def _without(periods: Collection[Period], off: Period) -> list[Period]:
    pieces = (((p.start, min(p.end, off.start)), (max(p.start, off.end), p.end)) for p in periods)
    return [Period(start, end) for pair in pieces for start, end in pair if start < end]


def working_periods(plan: Plan, person: Person) -> list[Period]:
    """In each of a person's stints, from the first order to the last. An order that pauses is in several."""
    own = (step.action for step in duty(plan, person.name).steps)
    orders = [Period(order.start, max(order.end, order.start + 1)) for order in own]  # a coupling may take no time
    periods = []
    for stint in stints(person.on_duty(plan.world.horizon)):
        inside = [order for order in orders if order.start < stint.end and stint.start < order.end]
        if inside:
            first, last = min(order.start for order in inside), max(order.end for order in inside)
            periods.append(Period(max(stint.start, first), min(stint.end, last)))
    return periods


def _with_fewer_hours(plan: Plan, extra: Person, attempts: Attempts, objections: Objections) -> Plan:
    """Takes away half of a person's hours if the night stays clean, and else tries the halves of that half."""
    hours = working_periods(plan, extra)
    waiting = deque(hours)

    def people(periods: Sequence[Period]) -> list[Person]:
        others = [person for person in people_of(plan.world) if person.name != extra.name]
        return [*others, _only_during(extra, periods)] if periods else others

    while waiting and hours and attempts.has_time:
        off = waiting.popleft()
        fewer = _without(hours, off)
        if fewer == hours:
            continue
        if fewer and not objections.first(people(fewer)):
            result = attempts.search(people(fewer), attempts.patience / 2, plan)
            if result.clean:
                plan = result.plan
                hours = working_periods(plan, _only_during(extra, fewer))
                continue
        if off.end - off.start > HOUR:
            middle = (off.start + off.end) // 120 * 60
            waiting += [Period(off.start, middle), Period(middle, off.end)]
    return Plan(with_people(plan.world, people(hours)), plan.actions)


def with_the_missing(attempts: Attempts, objections: Objections) -> Plan | None:
    """A clean plan whose scenario has its own people and those who are missing, if more people are the cure."""
    scenario, budget, own = attempts.scenario, attempts.budget, people_of(attempts.scenario)
    number = FEWEST_EXTRAS
    while objections.first((*own, *_extras(scenario, number - 1))):
        if number > len(scenario.units) or not attempts.has_time:
            return None
        number *= 2
    extras = list(_extras(scenario, number))
    if not extras or not attempts.has_time:
        return None
    result = attempts.search([*own, *extras], budget.left / 2)
    if not result.clean:
        return None
    descent = Descent(Teams(result.plan.world, roles_of(extras), objections), attempts, result.plan)
    with budget.keeping_back(budget.left / 2):
        descent.run()
    missing = [person for person in extras if person in descent.team]
    plan = Plan(with_people(scenario, [*own, *missing]), descent.plan.actions)
    for place, extra in enumerate(missing):
        with budget.keeping_back(budget.left * (1 - 1 / (len(missing) - place))):
            plan = _with_fewer_hours(plan, extra, attempts, objections)
    return plan
