"""Trains that follow each other down a service line, with the dispatcher alone."""

from cpshunt.domain.staff import Crew, Driver
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility, Junction
from tests.checker.orders import joined
from tests.kit import arrival, departure, gate, scenario, siding, unit
from tests.search.dispatching.test_dispatch import clean
from tests.search.solving import orders, visited

TANK, FUEL = Task("tank", 600, skill="servicing"), Task("fuel", 1800, skill="servicing")


def line():
    """The apron and the wash road take 100 s each to run over, and the sidings 200 s. No train can come round again."""
    road = {"parking": False, "one_way": "A", "reversal": False, "run_time": 100}
    sidings = (siding(name, run_time=200, one_way="A") for name in "12")
    tracks = gate(), siding("apron", **road), siding("wash", **road), *sidings, gate("H")
    links = "G.B-apron.A", "apron.B-wash.A", "wash.B-s.A", "s.B-1.A", "s.B-2.A", "1.B-t.A", "2.B-t.A", "t.B-H.A"
    facilities = (
        Facility("tanking point", ("apron",), ("tank",)),
        Facility("washer", ("wash",), ("wash",)),
        Facility("pump", ("1", "2"), ("fuel",)),
    )
    return joined(tracks, *links, junctions=[Junction("s"), Junction("t")], facilities=facilities)


def night(*arrivals, **fields):
    leaving = (departure(f"d{time}", time, "X", track="H", end="B") for time in (8000, 9000))
    return scenario(line(), *arrivals, *leaving, crews=(Crew("servicer", ("servicing",)),), **fields)


def test_a_train_pauses_on_the_line_so_that_it_can_follow_the_one_ahead():
    # x1 is tanked from 1100 to 1700, and holds the wash road until 2100. x2 must leave its gate at 2050, and by way of
    # the apron it needs the wash road only from 2150.
    trains = arrival("a", 1000, unit("x1", TANK)), arrival("b", 2050, "x2")
    result = clean(night(*trains, drivers=(Driver("Di"), Driver("Ed"))))
    first, second, _ = (move for move in orders(result, "move") if move.units == ("x2",))
    assert visited(result, "x2")[0] == "apron"
    assert (first.start, second.start, second.staff) == (2050, 2150, first.staff)


def test_a_standing_train_is_fuelled_after_the_next_arrival_has_been_tanked():
    # From 1400 the fuel would take the servicer until 3200, but x2 is on the apron only from 2100 to 2700.
    trains = arrival("a", 1000, unit("x1", FUEL)), arrival("b", 2000, unit("x2", TANK))
    tank, fuel = orders(clean(night(*trains)), "service")
    assert (tank.start, fuel.start) == (2100, 2700)
