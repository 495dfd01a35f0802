"""The dispatcher alone, with no model to mend its draft. Every move takes 100 s and every reversal 60 s."""

from itertools import permutations
from pathlib import Path

import pytest
from attrs import evolve

from cpshunt.checker.replay.events import replay
from cpshunt.domain.outage import Closure
from cpshunt.domain.scenario import Pin
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Driver
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import ClosingStock, Slot
from cpshunt.domain.yard import Facility, Period
from cpshunt.drafts.adopt import adopt
from cpshunt.formats.load import load_scenario
from cpshunt.search.dispatching.dispatcher import Dispatcher
from cpshunt.study.generators.planting.plant import plant
from cpshunt.study.generators.profile import Profile
from tests.checker.orders import stock
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit
from tests.search.plans import plan_of, three_trains, visit
from tests.search.raw import raw, stepper_for
from tests.search.solving import leaves_in, orders, visited

WASH = Task("wash", 600)


def checked(world, seed=0):
    stepper = stepper_for(world, seed)
    result = raw(stepper, Dispatcher, 5)
    assert not result.report.conflicts
    return result


def conceded(world):
    return [finding.rule for finding in checked(world).report.concessions]


def clean(world, seed=0):
    result = checked(world, seed)
    assert result.report.clean
    return result


def test_a_train_does_not_park_in_front_of_one_that_leaves_sooner():
    trains = [arrival("a", 1000, "x1"), arrival("b", 2000, "z1"), arrival("c", 3000, "y1")]
    trains += [departure("d", 5000, "X"), departure("e", 6000, "Y"), departure("f", 7000, "Z")]
    result = clean(scenario(depot(gate(), siding("1"), siding("2")), *trains))
    assert result.report.moves == 6
    assert visited(result, "y1") == visited(result, "z1") != visited(result, "x1")


def test_the_long_siding_is_kept_for_the_long_train_that_comes_last():
    trains = [arrival("a", 1000, "y1"), arrival("b", 2000, "x1", "x2")]
    trains += [departure("d", 5000, "X", "X"), departure("e", 6000, "Y")]
    result = clean(scenario(depot(gate(), siding("long", 200), siding("short", 50)), *trains))
    assert (visited(result, "y1"), visited(result, "x1")) == (["short", "G"], ["long", "G"])


@pytest.mark.parametrize("seed", range(5))
def test_a_departure_takes_a_whole_train_rather_than_cut_a_longer_one(seed):
    trains = [arrival("a", 1000, "x2", "x3"), arrival("b", 2000, "x1"), departure("d", 5000, "X")]
    result = clean(scenario(depot(gate(), siding("1", 200), siding("2", 100)), *trains), seed)
    assert leaves_in(result) == {"x1": "d"}


def test_a_train_is_split_and_a_portion_combined():
    trains = [arrival("a", 1000, "x1"), arrival("b", 2000, "y1", "y2")]
    trains += [departure("d", 5000, "Y"), departure("e", 6000, "Y", "X")]
    result = clean(scenario(depot(gate(), siding("1")), *trains))
    assert (len(orders(result, "split")), len(orders(result, "combine")), result.report.moves) == (1, 1, 4)


@pytest.mark.parametrize("parking", [True, False])
def test_a_washed_train_makes_way_for_the_next(parking):
    yard = depot(
        gate(), siding("W", 100, parking=parking), siding("1"), facilities=(Facility("wash", ("W",), ("wash",)),)
    )
    trains = [arrival("a", 1000, unit("x1", WASH)), arrival("b", 3000, unit("x2", WASH))]
    result = clean(scenario(yard, *trains, departure("d", 7000, "X"), departure("e", 8000, "X")))
    assert [order.track for order in orders(result, "service")] == ["W", "W"]


def test_trains_that_wait_for_a_full_workshop_leave_tries_for_those_that_fill_it():
    """Taking any of them off its siding would gain more than taking a washed one, if it had anywhere to go."""
    washed = [stock("W", f"y{n}") for n in range(12)]
    waiting = [stock(str(n), unit(f"x{n}", WASH)) for n in range(20)]
    sidings = [siding(str(n), 100) for n in range(26)]
    yard = depot(gate(), siding("W", 600), *sidings, facilities=(Facility("plant", ("W",), ("wash",)),))
    in_one_pass = raw(stepper_for(scenario(yard, opening=(*washed, *waiting), end=40_000)), Dispatcher, 0)
    assert (in_one_pass.report.clean, len(orders(in_one_pass, "service"))) == (True, 20)


PLATFORM = depot(gate("G", kind="platform", parking=True), siding("1"))


def test_a_train_turns_back_at_its_platform():
    result = clean(scenario(PLATFORM, arrival("a", 1000, "x1", "y1"), departure("d", 1120, "Y", "X")))
    assert [order.kind for order in result.plan.actions] == ["arrive", "reverse", "depart"]


def test_the_platform_is_cleared_for_a_train_that_turns_back():
    trains = arrival("a", 1000, "x1"), departure("d", 1120, "X")
    result = clean(scenario(PLATFORM, *trains, opening=(stock("G", "z1"),)))
    assert (visited(result, "z1"), visited(result, "x1")) == (["1"], [])


def test_a_train_with_a_task_does_not_turn_back():
    yard = evolve(PLATFORM, facilities=(Facility("plant", ("1",), ("wash",)),))
    result = clean(scenario(yard, arrival("a", 1000, unit("x1", WASH)), departure("d", 2500, "X")))
    assert visited(result, "x1") == ["1", "G"]


def test_a_train_with_no_time_for_its_task_leaves_without_it():
    yard = depot(gate(), siding("W"), siding("1"), facilities=(Facility("wash", ("W",), ("wash",)),))
    trains = [arrival("a", 1000, "z1"), departure("d", 9000, "Z")]
    trains += [arrival("b", 3000, unit("x1", WASH)), departure("e", 3500, "X")]
    assert conceded(scenario(yard, *trains)) == ["skipped-task"]


def test_a_train_with_no_room_is_turned_away_and_the_night_goes_on():
    trains = [arrival("a", 1000, "x1"), arrival("b", 2000, "x2"), departure("d", 30_000, "X")]
    trains += [arrival("c", 31_000, "y1"), departure("e", 33_000, "Y")]
    result = checked(scenario(depot(gate(), siding("1", 100)), *trains, end=40_000))
    assert [finding.trains for finding in result.report.concessions] == [("b",)]
    assert leaves_in(result) == {"x1": "d", "y1": "e"}


def test_a_departure_that_its_unit_cannot_reach_in_time_is_late():
    """It may not wait on the gate. In by 1100, reversed by 1160, and back at the gate by 1260."""
    trains = [arrival("a", 1000, "x1"), departure("d", 1200, "X")]
    assert conceded(scenario(depot(gate(), siding("1")), *trains, rules=Rules(linger=0))) == ["late-departure"]


def test_a_train_passes_down_the_service_line_on_its_way_in():
    line = depot(gate(), siding("W", 100, parking=False), siding("V", 100, parking=False), siding("1"))
    facilities = Facility("washer", ("W",), ("wash",)), Facility("apron", ("V",), ("tank",))
    trains = [arrival("a", 1000, unit("x1", WASH, Task("tank", 300))), departure("d", 9000, "X")]
    result = clean(scenario(evolve(line, facilities=facilities), *trains))
    assert sorted(order.track for order in orders(result, "service")) == ["V", "W"]
    assert visited(result, "x1")[-2:] == ["1", "G"]


def test_a_siding_is_used_until_its_possession_begins():
    """x1 can stand only on the early siding until 4000, and only on the late one from 5000."""
    closures = Closure("early", 5000, 9000), Closure("late", 0, 4000)
    trains = [arrival("a", 1000, "x1"), departure("d", 8000, "X")]
    result = clean(scenario(depot(gate(), siding("early"), siding("late")), *trains, closures=closures))
    assert [track for track in visited(result, "x1") if track != "G"] == ["early", "late"]


def test_a_driver_who_is_off_duty_gets_no_trip():
    drivers = Driver("early", (Period(0, 3000),)), Driver("late", (Period(3000, 9000),))
    trains = [arrival("a", 1000, "x1"), departure("d", 5000, "X")]
    result = clean(scenario(depot(gate(), siding("1")), *trains, drivers=drivers))
    assert [move.staff for move in orders(result, "move")] == ["early", "late"]


def test_a_closed_siding_is_not_used():
    trains = [arrival("a", 1000, "x1"), departure("d", 5000, "X")]
    yard = depot(gate(), siding("near"), siding("far", run_time=300))
    assert visited(clean(scenario(yard, *trains)), "x1") == ["near", "G"]
    assert visited(clean(scenario(yard, *trains, closures=(Closure("near", 4000, 6000),))), "x1") == ["far", "G"]


@pytest.mark.parametrize("tracks", list(permutations("123")))
def test_with_an_old_plan_trains_keep_their_tracks_and_departures(tracks):
    """Left alone it would use the quick track 4, and either X could take either departure."""
    world = three_trains(siding("4", run_time=1)).scenario
    calls = ("x1", "a", 1000, "e", 7000), ("x2", "b", 2000, "d", 5000), ("z1", "c", 3000, "f", 8000)
    old = plan_of(world, *(visit(name, track, *rest) for track, (name, *rest) in zip(tracks, calls, strict=True)))
    stepper = stepper_for(world)
    draft, _ = adopt(stepper.session.situation, replay(old), old.actions)
    result = raw(stepper, Dispatcher, 1, draft)
    assert tuple(visited(result, name)[0] for name in ("x1", "x2", "z1")) == tracks
    assert leaves_in(result) == {"x1": "e", "x2": "d", "z1": "f"}


@pytest.mark.parametrize("seed", range(3))
def test_a_full_planted_night_is_clean(seed):
    yard = load_scenario(Path(__file__).parents[3] / "scenarios" / "kleine-binckhorst-night.toml").yard
    world = plant(yard, Profile(units=26), seed).scenario
    assert len(leaves_in(clean(world, seed))) == 26


def closing(*types, track=None):
    return (ClosingStock("morning", tuple(Slot(name) for name in types), track),)


@pytest.mark.parametrize("seed", range(3))
def test_closing_stock_is_brought_to_its_track_in_order_and_combined(seed):
    yard = depot(gate(), siding("1"), siding("2"), siding("far", run_time=300))
    trains = [arrival("a", 1000, "x1"), arrival("b", 2000, "y1"), arrival("c", 3000, "z1"), departure("d", 4000, "Z")]
    result = clean(scenario(yard, *trains, closing=closing("Y", "X", track="far")), seed)
    assert visited(result, "x1")[-1] == visited(result, "y1")[-1] == "far"
    assert len(orders(result, "combine")) == 1


def test_closing_stock_is_split_from_a_longer_train_where_it_stands():
    result = clean(scenario(depot(gate(), siding("1")), arrival("a", 1000, "x1", "y1"), closing=closing("Y")))
    assert (len(orders(result, "split")), result.report.moves) == (1, 1)


@pytest.mark.parametrize("order", list(permutations(("x1", "x2", "x3"))))
def test_slots_that_take_only_some_units_get_those_that_stand_ready(order):
    """On one dead end the last in is the first out, and the slots allow that. They allow other matches too."""
    trains = [arrival(f"a{name}", 1000 * number, name) for number, name in enumerate(order, 1)]
    allowed = [(order[2], order[1]), (order[1], order[0]), (order[0], order[2])]
    trains += [departure(f"d{n}", 5000 + 1000 * n, Slot("X", among=among)) for n, among in enumerate(allowed)]
    result = clean(scenario(depot(gate(), siding("1")), *trains))
    assert leaves_in(result) == {name: f"d{number}" for number, name in enumerate(order[::-1])}


@pytest.mark.parametrize("train", "def")
def test_a_unit_leaves_in_the_train_that_it_is_pinned_to(train):
    trains = [arrival(f"a{number}", 1000 * number, f"x{number}") for number in (1, 2, 3)]
    trains += [departure("d", 5000, "X"), departure("e", 6000, "X"), departure("f", 7000, "X")]
    yard = depot(gate(), siding("1"), siding("2"), siding("3"))
    assert leaves_in(clean(scenario(yard, *trains, pins=(Pin("departure", "x2", train),))))["x2"] == train


def test_a_slot_leaves_the_unit_that_alone_suits_a_later_one():
    trains = [arrival("a", 1000, "x1"), arrival("b", 2000, "x2"), departure("d", 5000, "X")]
    trains.append(departure("e", 6000, Slot("X", among=("x2",))))
    assert leaves_in(clean(scenario(depot(gate(), siding("1"), siding("2")), *trains))) == {"x1": "d", "x2": "e"}
