from attrs import evolve

from cpshunt.domain.staff import Driver
from cpshunt.resources.calendar import Calendar
from cpshunt.resources.workings import Duty, Workings
from cpshunt.routing.catalogue import Catalogue
from tests.kit import depot, gate, scenario, siding


def test_a_driver_walks_only_from_the_job_before_and_to_the_job_after():
    """Ann drives from 1 to 2, which is quicker than walking, and so may go on from there at once."""
    world = scenario(evolve(depot(gate(), siding("1"), siding("2")), walk_time=900), drivers=(Driver("Ann"),))
    calendar = Calendar.of(Workings(world, Catalogue(world.yard), 0), ())
    for duty in (Duty(0, 100, "G", "1"), Duty(100, 200, "1", "2"), Duty(3000, 3100, "1", "G")):
        calendar = calendar.with_duty("Ann", duty)
    assert calendar.driver_starts("Ann", Duty(0, 100, "2", "G"), 0, 5000) == [(200, 2000), (4000, 5000)]
