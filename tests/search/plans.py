"""Plans to be repaired, small enough to work out on paper. Every move takes 100 s and every reversal 60 s."""

from cpshunt.checker.check import check
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility
from cpshunt.search.result import Options
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit

QUICK = Options(time_limit=5, reproducible=True)
WASH = Task("wash", 600)


def visit(name, track, comes, arrives, goes, leaves, *work, staff=None):
    """In from the gate, perhaps some work, and out again."""
    units = (name,)
    return (
        Action("arrive", arrives, arrives, units, "G", comes),
        Action("move", arrives, arrives + 100, units, "G", route=("ladder A", track), staff=staff),
        *work,
        Action("reverse", leaves - 160, leaves - 100, units, track),
        Action("move", leaves - 100, leaves, units, track, route=("ladder A", "G"), staff=staff),
        Action("depart", leaves, leaves, units, "G", goes),
    )


def plan_of(world, *visits):
    plan = Plan(world, tuple(sorted((action for actions in visits for action in actions), key=lambda a: a.start)))
    assert check(plan).clean
    return plan


def three_trains(*extra_tracks, staff=None, **fields):
    """Each on a track of its own that holds one unit."""
    yard = depot(gate(), siding("1", 100), siding("2", 100), siding("3", 100), *extra_tracks)
    world = scenario(
        yard,
        arrival("a", 1000, "x1"), arrival("b", 2000, "x2"), arrival("c", 3000, "z1"),
        departure("d", 5000, "X"), departure("e", 7000, "X"), departure("f", 8000, "Z"),
        **fields,
    )  # fmt: skip
    return plan_of(
        world,
        visit("x1", "1", "a", 1000, "d", 5000, staff=staff),
        visit("x2", "2", "b", 2000, "e", 7000, staff=staff),
        visit("z1", "3", "c", 3000, "f", 8000, staff=staff),
    )


def one_wash(task=WASH, crew=None, **fields):
    yard = depot(gate(), siding("W"), facilities=[Facility("machine", ("W",), ("wash",))])
    world = scenario(yard, arrival("a", 1000, unit("x1", task)), departure("d", 3000, "X"), **fields)
    wash = Action("service", 1100, 1700, ("x1",), "W", task="wash", served=("x1",), facility="machine", staff=crew)
    return plan_of(world, visit("x1", "W", "a", 1000, "d", 3000, wash))


def changes(result):
    return {change.unit: change.kind for change in result.changes.units}


def conceded(result):
    return [(finding.rule, finding.amount) for finding in result.report.concessions]
