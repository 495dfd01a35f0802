"""An X and a Z are 100 m long, and a Y 50 m."""

import pytest

from cpshunt.analysis.passengers import service_of
from cpshunt.domain.plan import Action, Plan
from tests.kit import METRE, arrival, departure, depot, gate, scenario


@pytest.mark.parametrize(
    ("planned", "units", "short", "reformed"),
    [
        ("XY", ("y1", "x1"), {}, ()),
        ("XX", ("x1",), {"out": 100 * METRE}, ()),
        ("XX", ("x1", "y1"), {"out": 50 * METRE}, ()),
        ("YY", ("x1",), {}, ("out",)),
        ("X", ("z1",), {}, ("out",)),
    ],
)
def test_a_train_is_short_by_its_length_and_not_by_its_number_of_units(planned, units, short, reformed):
    world = scenario(depot(gate()), arrival("in", 60, *units), departure("out", 600, *planned))
    service = service_of(Plan(world, (Action("depart", 600, 600, units, "G", "out"),)))
    assert (service.cancelled, service.short, service.reformed) == ((), short, reformed)
