from itertools import product

from hypothesis import given, settings
from hypothesis import strategies as st

from cpshunt.checker.assignment import cheapest_assignment
from cpshunt.domain.timetable import ClosingStock, Slot
from tests.checker.orders import costs, small_depot, stock
from tests.kit import FUZZ, scenario


@settings(max_examples=5 * FUZZ)
@given(st.lists(st.dictionaries(st.sampled_from("abcd"), st.integers(0, 3)), max_size=5))
def test_no_assignment_serves_more_requests_or_as_many_for_less(prices):
    def worth(held):
        return -len(held), sum(prices[request][item] for request, item in held.items())

    choices = product(*([None, *own] for own in prices))
    every = [{request: item for request, item in enumerate(choice) if item} for choice in choices]
    sound = [held for held in every if len(set(held.values())) == len(held)]
    found = cheapest_assignment(prices)
    assert found in sound
    assert worth(found) == min(map(worth, sound))


def test_a_tie_leaves_out_the_later_request():
    assert cheapest_assignment([{"a": 0, "b": 0}, {"a": 0}, {"b": 0}]) == {0: "b", 1: "a"}


def test_the_one_train_left_counts_as_the_closing_stock_that_planned_no_other_unit():
    wanted = ClosingStock("fussy", (Slot("X", planned="x2"),), "1"), ClosingStock("any", (Slot("X"),), "1")
    night = scenario(small_depot(), opening=(stock("1", "x1"), stock("2", "x2")), closing=wanted)
    assert costs(night) == {"closing_stock": (2, 1, 3000)}
