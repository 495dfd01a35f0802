import pytest
from attrs import evolve

from cpshunt.checker.diff import OrderChange, UnitChange, diff, price
from cpshunt.domain.disruption import Cancel, Delay, ExtraArrival
from cpshunt.domain.errors import InputError
from cpshunt.domain.settings import Weights
from cpshunt.history.ids import with_ids
from cpshunt.history.informed import informed
from tests.checker.orders import fetch, hold_up, move, park, plan, reverse, serve, small_depot, stock
from tests.kit import arrival, departure, scenario

NIGHT = scenario(
    small_depot(),
    arrival("a", 100, "x1"),
    arrival("b", 400, "x2"),
    departure("d", 1000, "X"),
    departure("e", 2000, "X"),
)
FIRST = *park("a", 100, "x1", "1"), *fetch("d", 1000, "x1", "1")
SECOND = *park("b", 400, "x2", "2"), *fetch("e", 2000, "x2", "2")
OLD = plan(NIGHT, FIRST, SECOND)


def test_the_same_orders_in_another_list_order_or_with_an_earlier_reversal_are_no_change():
    changes = diff(OLD, plan(NIGHT, SECOND, FIRST[:2], reverse(300, "x1", "1"), FIRST[3:]))
    assert (changes.units, changes.orders, changes.kept_units) == ((), (), ("x1", "x2"))


def test_a_retimed_unit_has_its_largest_shift_and_its_orders_side_by_side():
    later = park("b", 490, "x2", "2")
    changes = diff(OLD, plan(NIGHT, FIRST, later, SECOND[2:]))
    assert (changes.units, changes.kept_units) == ((UnitChange("x2", "retimed", 90, orders=1),), ("x1",))
    assert changes.orders == tuple(map(OrderChange, SECOND[:2], later))


def test_another_track_is_replanned_and_another_departure_rematched():
    elsewhere = plan(NIGHT, FIRST, park("b", 400, "x2", "1"), fetch("e", 2000, "x2", "1"))
    assert diff(OLD, elsewhere).units == (UnitChange("x2", "replanned", orders=2),)
    swapped = plan(NIGHT, FIRST[:2], SECOND[:2], fetch("d", 1000, "x2", "2"), fetch("e", 2000, "x1", "1"))
    assert diff(OLD, swapped).units == (
        UnitChange("x1", "rematched", orders=1),
        UnitChange("x2", "rematched", orders=1),
    )


def test_units_that_the_news_brings_or_takes_have_one_sided_orders_most_urgent_first():
    extra = park("c", 700, "y1", "2")
    changes = diff(OLD, plan(NIGHT, FIRST, extra, news=[Cancel("b"), ExtraArrival(arrival("c", 700, "y1"))]))
    assert changes.units == (UnitChange("x2", "dropped"), UnitChange("y1", "new"))
    assert [(order.due, order.old is None) for order in changes.orders] == [
        (400, False), (400, False), (700, True), (700, True), (1900, False), (2000, False),
    ]  # fmt: skip


def test_an_order_for_a_coupled_train_is_listed_once():
    night = scenario(small_depot(), arrival("a", 100, "x1", "y1"))
    changes = diff(plan(night, park("a", 100, "x1+y1", "1")), plan(night, park("a", 100, "x1+y1", "2")))
    assert (changes.changed_units, len(changes.orders)) == (("x1", "y1"), 1)


def test_holding_up_a_passing_train_is_a_new_order_for_no_unit():
    changes = diff(OLD, plan(NIGHT, FIRST, SECOND, hold_up("p", 50)))
    assert (changes.units, changes.orders) == ((), (OrderChange(None, hold_up("p", 50)),))


@pytest.mark.parametrize(
    ("kind", "shift", "points"),
    [("retimed", 61, 102), ("retimed", 9000, 160), ("replanned", 0, 160), ("rematched", 0, 190), ("new", 0, 0)],
)
def test_the_price_of_a_change_grows_with_its_kind(kind, shift, points):
    assert price(UnitChange("x1", kind, shift), Weights()) == points


def test_informing_a_plan_dates_the_news_and_keeps_the_orders():
    told = informed(OLD, 50, [Delay("a", 60), Delay("b", 60, known=20)])
    assert ([news.known for news in told.disruptions], told.now, told.actions) == ([50, 20], 50, OLD.actions)


@pytest.mark.parametrize(
    ("now", "news", "message"),
    [(499, (), "was repaired at 00:08:20"), (10_001, (), "the plan ends at"), (600, [Delay("q", 60)], 'no train "q"')],
)
def test_time_does_not_run_backwards_and_news_must_name_something(now, news, message):
    with pytest.raises(InputError, match=message):
        informed(evolve(OLD, now=500), now, news)


def test_a_retimed_move_goes_beside_its_old_self_when_another_is_put_before_it():
    night = scenario(small_depot(), opening=(stock("1", "x1"),))
    there, back = move(500, "x1", "1", "G"), move(300, "x1", "2", "1")
    later = move(600, "x1", "1", "G")
    assert diff(plan(night, there), plan(night, back, later)).orders == (
        OrderChange(None, back),
        OrderChange(there, later),
    )


def test_a_move_goes_beside_the_one_that_runs_its_errand():
    """x1 now goes to 2 by way of the gate first. That is the old move's route, but not its purpose."""
    detour = reverse(500, "x1", "1"), move(560, "x1", "1", "G"), reverse(660, "x1", "G"), move(720, "x1", "G", "2")
    out = fetch("d", 1000, "x1", "2")
    old = with_ids(OLD)
    (own,) = diff(old, with_ids(plan(NIGHT, FIRST[:2], detour, out, SECOND), old)).by_unit
    assert own.orders == (OrderChange(None, detour[1]), OrderChange(None, detour[3]), OrderChange(FIRST[3], out[1]))


def test_a_task_replaces_only_one_of_its_kind():
    night = scenario(small_depot(), opening=(stock("1", "x1"),))
    clean, check, later = serve(0, "x1"), serve(0, "x1", task="check"), serve(900, "x1", track="2")
    assert diff(plan(night, clean), plan(night, check, later)).orders == (
        OrderChange(None, check),
        OrderChange(clean, later),
    )


def test_changed_orders_are_grouped_by_unit_and_in_time_order():
    swapped = plan(NIGHT, FIRST[:2], SECOND[:2], fetch("d", 1000, "x2", "2"), fetch("e", 2000, "x1", "1"))
    groups = [(own.units, [(c.old.start, c.new.start) for c in own.orders]) for own in diff(OLD, swapped).by_unit]
    assert groups == [(("x1",), [(900, 1900), (1000, 2000)]), (("x2",), [(1900, 900), (2000, 1000)])]
