"""A clean plan, worked out on paper, that gives occasion for every kind of disruption."""

from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.staff import Crew
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import PassingTrain
from cpshunt.domain.yard import Facility
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit


def _visit(units, came, leaves, track, trains):
    return (
        Action("arrive", came, came, units, "G", trains[0]),
        Action("move", came, came + 100, units, "G", route=("ladder A", track)),
        Action("reverse", leaves - 160, leaves - 100, units, track),
        Action("move", leaves - 100, leaves, units, track, route=("ladder A", "G")),
        Action("depart", leaves, leaves, units, "G", trains[1]),
    )


def small_plan(second_track="2"):
    """x1 is washed on 1, and x2+y1 parks on 2 or 3. Track 4 is too short for either train."""
    tracks = (gate(), gate("H"), siding("1", 200), siding("2", 200), siding("3", 200), siding("4", 90))
    night = scenario(
        depot(*tracks, facilities=[Facility("washer", ("1",), ("wash",))]),
        arrival("a", 2000, unit("x1", Task("wash", 900, skill="wash"))),
        arrival("b", 5000, "x2", "y1"),
        departure("c", 20_000, "X"),
        departure("d", 24_000, "Y", "X"),
        end=30_000,
        crews=(Crew("crew", ("wash",)),),
        passing=(PassingTrain("p", 12_000, ("H",), run_time=60),),
    )
    wash = Action("service", 2100, 3000, ("x1",), "1", task="wash", served=("x1",), facility="washer", staff="crew")
    actions = (*_visit(("x1",), 2000, 20_000, "1", "ac"), wash, *_visit(("y1", "x2"), 5000, 24_000, second_track, "bd"))
    return Plan(night, tuple(sorted(actions, key=lambda action: action.start)))
