"""Nights whose need of people can be worked out on paper. A move takes 100 s, and a walk 100 s."""

from attrs import evolve

from cpshunt.domain.staff import Crew, Driver, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility, Period
from cpshunt.search.budget import Budget
from cpshunt.search.result import Options
from cpshunt.study.staffing.roles import people_of, roles_of
from cpshunt.study.staffing.teams import Objections, Teams
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit

OPTIONS = Options(10, reproducible=True)
YARD = evolve(
    depot(gate(), siding("1"), siding("2"), facilities=[Facility("walkway", ("1", "2"), ("clean", "check"), 2)]),
    walk_time=100,
)
CLEAN = Task("clean", 3000, skill="cleaning")


def driver(name, *hours, **fields):
    return Driver(name, (Period(*hours),) if hours else (), **fields)


def crew(name, *hours, skills=("cleaning",), **fields):
    return Crew(name, skills, (Shift(*hours),) if hours else (), **fields)


def night(*people, second=2000, tasks=(), **fields):
    """Two units come at 1000 and at `second`, and leave at 8000 and 9000."""
    trains = (
        arrival("a", 1000, unit("x1", *tasks)),
        arrival("b", second, unit("x2", *tasks)),
        departure("c", 8000, "X"),
        departure("d", 9000, "X"),
    )
    drivers = tuple(person for person in people if isinstance(person, Driver))
    crews = tuple(person for person in people if isinstance(person, Crew))
    return scenario(YARD, *trains, drivers=drivers, crews=crews, **fields)


def teams_of(world):
    return Teams(world, roles_of(people_of(world)), Objections(world, Budget(evolve(OPTIONS, time_limit=1000))))


def least(world):
    teams = teams_of(world)
    for role in teams.roles:
        teams.raise_bound(role)
    return teams.least
