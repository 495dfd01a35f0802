"""A depot as it is and as it could be: with a part closed, with more people, or with another yard."""

from collections.abc import Sequence

from attrs import evolve, frozen

from cpshunt.domain.errors import InputError, unknown
from cpshunt.domain.outage import Closure
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.validate import validate
from cpshunt.study.staffing.roles import people_of, roles_of, with_people

AS_IT_IS = "as it is"


@frozen
class Variant:
    """A yard with its rules and people, under the name that a study gives it."""

    name: str
    setting: Scenario


def with_closed(setting: Scenario, parts: Sequence[str]) -> Variant:
    """With tracks, switches or facilities closed for the whole period."""
    yard = setting.yard
    for part in parts:
        if part not in yard.parts and part not in yard.facility:
            raise InputError(unknown("track, switch or facility", part, [*yard.parts, *yard.facility]))
    closures = (Closure(part, 0, facility=part not in yard.parts) for part in parts)
    return Variant(f"{', '.join(parts)} closed", evolve(setting, closures=(*setting.closures, *closures)))


def with_second(setting: Scenario, person: str) -> Variant:
    """One more crew or driver, with the skills and hours of one that is there. A role stands for its first person."""
    people = people_of(setting)
    names = {one.name: one for one in people}
    known = {role: members[0] for role, members in roles_of(people).items()} | names
    if person not in known:
        raise InputError(unknown("crew or driver", person, known))
    like = known[person]
    name = next(f"{like.name} {n}" for n in range(2, len(names) + 2) if f"{like.name} {n}" not in names)
    return Variant(f"a second {like.name}", with_people(setting, (*people, evolve(like, name=name))))


def staged(night: Scenario, variant: Variant) -> Scenario:
    """A night's traffic in the yard of a variant, with its people and rules."""
    setting = variant.setting
    night = evolve(
        night, yard=setting.yard, crews=setting.crews, drivers=setting.drivers, closures=setting.closures,
        rules=setting.rules, weights=setting.weights,
    )  # fmt: skip
    if mistakes := validate(night):
        raise InputError(*(evolve(mistake, file=variant.name) for mistake in mistakes))
    return night
