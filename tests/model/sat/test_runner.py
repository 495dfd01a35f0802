import pytest

from cpshunt.model.sat.cp import Model
from cpshunt.model.sat.runner import Runner


@pytest.mark.parametrize(("stopped", "effort"), [(True, 1), (False, 0), (False, 1)])
def test_a_bound_holds_however_soon_the_solver_stops(stopped, effort):
    """5 - x is 0 at x = 5."""
    model, runner = Model(), Runner()
    x = model.new_int(0, 5)
    if stopped:
        runner.stop()
    assert runner.lower_bound(model, [(x.plus(-5), -1)], effort=effort) == 0
