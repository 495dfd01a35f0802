import pytest
from attrs import evolve

from cpshunt.domain.clock import Clock
from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.scenario import Pin, Sighting
from cpshunt.domain.settings import Rules, Weights
from cpshunt.domain.staff import Driver
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import ClosingStock, OpeningStock, PassingTrain, Slot
from cpshunt.domain.validate import validate
from cpshunt.domain.yard import Facility, Junction, Period, Track, Yard
from tests.kit import X, arrival, departure, depot, gate, scenario, siding, unit

YARD = depot(gate(), siding("1", 200))
IN = arrival("7", 100, "x1")


def night(*trains, **fields):
    return scenario(YARD, IN, *trains, **fields)


def working(*tasks):
    return night(arrival("8", 0, unit("x2", *tasks)))


def linked(*parts):
    return scenario(
        Yard(tuple(p for p in parts if isinstance(p, Track)), tuple(p for p in parts if isinstance(p, Junction)))
    )


def standing(**fields):
    return night(opening=tuple(OpeningStock(name, "1", (unit(name),)) for name in ("x8", "x9")), **fields)


FAULTS = {
    'there is no track "H"': night(arrival("8", 0, "x2", track="H")),
    'there is no unit type "Q"': night(departure("8", 0, "Q")),
    'there is no unit "x2"': night(departure("8", 0, Slot("X", "x2"))),
    'unit "x1" is of type X, not Y': night(closing=(ClosingStock("c", (Slot("Y", "x1"),)),)),
    'arrival "7" is listed 2 times': night(arrival("7", 0, "x2")),
    'unit "x1" would be in two places': night(arrival("8", 0, "x1")),
    'unit "x2" is listed 2 times': night(arrival("8", 0, "x2", "x2")),
    "it has no units": night(arrival("8", 0)),
    "couples the families F and Z": night(arrival("8", 0, "x2", "z1")),
    "lies outside the scenario": night(departure("8", 10_001, "X")),
    "wait for each other": working(Task("a", 1, after=("b",)), Task("b", 1, after=("a",))),
    'there is no crew with the skill "welding"': working(Task("a", 1, skill="welding")),
    "takes no time": working(Task("a")),
    "duration is negative": working(Task("a", -1)),
    '0.001 m too long for track "1"': standing(rules=Rules(gap=1)),
    "changed_unit must be more than 0": night(weights=Weights(changed_unit=0)),
    "trip is too large": night(weights=Weights(trip=10**7)),
    "length must be more than 0": night(types=(evolve(X, length=0),)),
    '"2" does not list it': linked(siding("1", a=("2",)), siding("2")),
    "neighbour at both ends": linked(siding("1", a=("2",), b=("2",)), siding("2", a=("1",))),
    "its own neighbour": linked(siding("1", a=("1",))),
    "must lead from a neighbour": linked(siding("1", a=("s",)), Junction("s", ("1",), passages=(("1", "2"),))),
    'there is no track "W"': scenario(depot(gate(), facilities=[Facility("f", ("W",), ("a",))])),
    "is not on its route": night(passing=(PassingTrain("p", 0, ("G",), "1"),)),
    "shifts must end after it starts": night(drivers=(Driver("d", (Period(5, 5),)),)),
    'there is no facility "1"': night(closures=(Closure("1", 0, facility=True),)),
    'there is no unit "x5"': night(failures=(Failure("x5", 0),)),
    'there is no track "5"': night(sightings=(Sighting("x1", "5", 0),)),
    'there is no departure "7"': night(pins=(Pin("departure", "x1", "7"),)),
    '"\\x1b" holds a control character': night(name="\x1b"),
    "there is no time zone": night(clock=Clock(Clock().moment(0).date(), "Mars/Olympus")),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_each_fault_is_the_one_mistake(cause):
    (mistake,) = validate(FAULTS[cause])
    assert cause in mistake.cause


@pytest.mark.parametrize(
    "allowed",
    [
        night(departure("7", 10_000, "X")),
        night(arrival("8", 0, "x2", "x3", "x4", "x5")),
        night(departure("8", 0, "Z")),
        working(Task("offered nowhere", 60)),
        standing(),
    ],
    ids=["shared id", "longer than its gate", "no such unit comes", "no facility", "exact fit"],
)
def test_what_is_merely_tight_or_impossible_is_no_mistake(allowed):
    assert validate(allowed) == []
