"""When a repair accepts what it concedes."""

from types import SimpleNamespace

import pytest

from cpshunt.checker.records import Cost
from cpshunt.search.repairing.stall import Stall
from cpshunt.search.result import Options
from tests.search.plans import three_trains
from tests.search.raw import stepper_for


@pytest.mark.parametrize(
    ("cost", "least_conceded", "gives_up"),
    [
        (Cost(service=1500), (0, 0), True),
        (Cost(lost_trains=1), (0, 0), False),
        (Cost(lost_trains=1, service=1500), (1, 0), True),
    ],
)
def test_it_stops_early_only_if_no_train_is_left_to_save(cost, least_conceded, gives_up):
    session = SimpleNamespace(
        options=Options(time_limit=8),
        best=SimpleNamespace(cost=cost),
        least_conceded=least_conceded,
        open_concessions=lambda _: [SimpleNamespace(rule="skipped-task")],
        situation=SimpleNamespace(history={}),
    )
    stepper = SimpleNamespace(session=session, number=0, budget=SimpleNamespace(spent=0.1))
    stall = Stall(stepper)
    assert not stall()
    stepper.budget.spent = 7
    assert stall() == gives_up


def test_a_piece_of_work_with_an_end_of_its_own_does_not_lift_the_stall():
    stepper = stepper_for(three_trains().scenario, 0)
    with stepper.until(lambda: True):
        with stepper.until(lambda: False):
            assert not stepper.running
        assert not stepper.running
    assert stepper.running
