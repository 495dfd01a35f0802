import pytest
from attrs import evolve

from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError
from cpshunt.domain.news import Fate, apply, fates
from cpshunt.domain.outage import Closure, Failure
from cpshunt.domain.scenario import Sighting
from cpshunt.domain.staff import Crew, Driver, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.timetable import PassingTrain, Slot
from cpshunt.domain.yard import Facility, Period
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit

CLEAN = Task("clean", 600)
NIGHT = scenario(
    depot(gate(), siding("1"), facilities=[Facility("bay", ("1",), ("clean",)), Facility("1", ("1",), ("check",))]),
    arrival("7", 1000, unit("x1", CLEAN)),
    departure("7", 5000, "X"),
    passing=(PassingTrain("p", 3000, ("G",)),),
    crews=(Crew("Ann", ("mop",)),),
    drivers=(Driver("Di"),),
)


def after(*disruptions):
    return apply(NIGHT, disruptions)


def test_no_news_changes_nothing():
    assert after() == NIGHT


def test_a_shared_id_means_the_arrival_unless_the_event_is_given():
    world = after(news.Delay("7", 60), news.Delay("7", -30, event="departure"), news.Delay("p", 5))
    assert [train.time for train in (*world.arrivals, *world.departures, *world.passing)] == [1060, 4970, 3005]


def test_a_revised_delay_counts_from_the_timetable():
    assert after(news.Delay("7", 600), news.Delay("7", 900)).arrivals[0].time == 1900
    assert after(news.Delay("7", 600), news.Delay("7", 0)) == NIGHT


def test_a_new_train_with_the_id_of_a_cancelled_one_does_not_inherit_its_delay():
    again = news.ExtraArrival(arrival("7", 2000, "x1"))
    assert after(news.Delay("7", 600), news.Cancel("7"), again, news.Delay("7", 60)).arrivals[0].time == 2060


def test_trains_are_cancelled_moved_recomposed_and_added():
    assert after(news.Cancel("7")).units == {}
    assert after(news.Cancel("p")).passing == ()
    assert after(news.Replatform("7", "1", event="departure")).departures[0].track == "1"
    assert list(after(news.Recompose("7", (unit("y1"), unit("x1")))).units) == ["y1", "x1"]
    world = after(news.ExtraArrival(arrival("8", 50, "y1")), news.ExtraDeparture(departure("9", 70, "Y")))
    assert (list(world.arrival), list(world.departure)) == (["7", "8"], ["7", "9"])


def test_a_closure_starts_at_the_news_and_knows_a_facility_from_a_track():
    world = after(news.Close("1", known=50), news.Close("bay", 60, 70), news.Close("1", facility=True))
    assert world.closures == (
        Closure("1", 50, known=50),
        Closure("bay", 60, 70, facility=True),
        Closure("1", 0, facility=True),
    )


@pytest.mark.parametrize(
    ("reopen", "ends"),
    [
        (news.Reopen("1", known=300), [300]),
        (news.Reopen("1", 200, known=300), [300]),
        (news.Reopen("1", 900), [500]),
        (news.Reopen("1", 100), []),
    ],
)
def test_reopening_shortens_a_closure_but_never_in_the_past(reopen, ends):
    assert [closure.end for closure in after(news.Close("1", 100, 500), reopen).closures] == ends


def test_a_new_report_of_a_failure_ends_the_earlier_one():
    world = after(news.Fail("x1", immobile=True, known=2000), news.Fail("x1", end=4000, known=3000))
    assert world.failures == (Failure("x1", 2000, 3000, immobile=True), Failure("x1", 3000, 4000))


def test_an_extra_task_cannot_start_before_its_news():
    tasks = after(news.ExtraTask("x1", Task("check", 60), known=2000)).units["x1"].tasks
    assert tasks == (CLEAN, Task("check", 60, earliest=2000))


def test_a_revised_overrun_replaces_the_earlier_one():
    world = after(news.Overrun("x1", "clean", 300), news.Overrun("x1", "clean", 120))
    assert world.units["x1"].tasks == (Task("clean", 600, overrun=120),)


def test_an_overrun_of_a_repeated_task_leaves_that_of_the_first_alone():
    world = after(news.Overrun("x1", "clean", 300), news.ExtraTask("x1", CLEAN), news.Overrun("x1", "clean", 120))
    assert [task.overrun for task in world.units["x1"].tasks] == [300, 120]


def test_an_absence_is_a_break_from_the_news_on():
    world = after(news.Absent("Ann", known=500), news.Absent("Di", 100, 900, known=500))
    assert (world.crews[0].breaks, world.drivers[0].breaks) == ((Period(500, 10_000),), (Period(500, 900),))


def test_a_unit_is_found_at_the_time_of_the_news():
    assert after(news.Found("x1", "1", "B", known=1500)).sightings == (Sighting("x1", "1", 1500, "B"),)


@pytest.mark.parametrize(
    ("disruption", "message"),
    [
        (news.Delay("8", 60), 'no train "8"'),
        (news.Delay("p", 60, event="arrival"), 'no arrival train "p"'),
        (news.Delay("7", -1001), "before the plan starts"),
        (news.Delay("7", 9001), "cancel it instead"),
        (news.Replatform("7", "2"), 'no track "2"'),
        (news.Replatform("p", "1"), "route is fixed"),
        (news.Recompose("7", ()), "at least one unit"),
        (news.Recompose("7", (unit("x1"),), event="departure"), "not an arrival"),
        (news.Recompose("7", event="departure"), "at least one unit"),
        (news.Recompose("7", slots=(Slot("X"),)), "is an arrival"),
        (news.Recompose("7", slots=(Slot("X", "x9"),), event="departure"), "no unit"),
        (news.Recompose("p", slots=(Slot("X"),)), "passing train"),
        (news.ExtraArrival(arrival("7", 50, "y1")), 'already is a train "7"'),
        (news.ExtraArrival(arrival("8", 50, "x1")), "already in a train"),
        (news.ExtraArrival(arrival("8", 50, "q1")), 'no unit type "Q"'),
        (news.ExtraDeparture(departure("8", 50, "Q")), 'no unit type "Q"'),
        (news.ExtraDeparture(departure("8", 50, Slot("X", "x9"))), 'no unit "x9"'),
        (news.Close("Bay"), 'did you mean "bay"'),
        (news.Close("1", 50, 50), "ends before it starts"),
        (news.Reopen("1"), 'no closed track, switch or facility "1"'),
        (news.Fail("x9"), 'no unit "x9"'),
        (news.ExtraTask("x1", Task("paint")), 'no task "paint"'),
        (news.ExtraTask("x1", Task("clean", skill="weld")), 'no skill "weld"'),
        (news.Overrun("x1", "check", 60), 'no task on unit x1 called "check"'),
        (news.Overrun("x1", "clean", -1), "cannot be negative"),
        (news.Absent("Zoe"), 'no crew or driver "Zoe"'),
        (news.Found("x1", "2"), 'no track "2"'),
        (news.Mended("x1"), 'no failed unit "x1"'),
        (news.Back("Di"), 'no absent crew or driver "Di"'),
        (news.Waive("x1", "check"), 'no task on unit x1 called "check"'),
        (news.ExtraDriver("Ann"), "give them an extra shift"),
        (news.ExtraShift("Di", 0, 50), "always on duty"),
        (news.Retime("7", 10_001), "cancel it instead"),
        (news.Withdraw(1), "there is no news 1"),
    ],
)
def test_news_that_makes_no_sense_is_refused(disruption, message):
    with pytest.raises(InputError, match=message):
        after(disruption)


def test_all_wrong_news_is_reported_at_once():
    with pytest.raises(InputError) as caught:
        after(news.Cancel("8"), news.Delay("7", 60), news.Fail("x9"))
    assert [mistake.place for mistake in caught.value.mistakes] == ["cancel", "fail"]


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        (news.Delay("7", 600), news.Retime("7", 1200)),
        (news.Retime("7", 1200), news.Delay("7", 600)),
        (news.Cancel("p"), news.Delay("p", 60)),
        (news.Cancel("p"), news.Cancel("p")),
        (news.Replatform("7", "1"), news.Replatform("7", "G")),
        (news.Recompose("7", (unit("y1"),)), news.Recompose("7", (unit("y2"),))),
        (news.ExtraArrival(arrival("8", 50, "y1")), news.ExtraArrival(arrival("8", 90, "y1", "y2"))),
        (news.ExtraDeparture(departure("8", 50, "X")), news.ExtraDeparture(departure("8", 90, "Y"))),
        (news.Close("1", 100, 900), news.Close("1", 200, 300, possession=True)),
        (news.Fail("x1", immobile=True), news.Fail("x1", end=300)),
        (news.Overrun("x1", "clean", 60), news.Overrun("x1", "clean", 30)),
        (news.Overrun("x1", "clean", 60), news.Waive("x1", "clean")),
        (news.Waive("x1", "clean"), news.Waive("x1", "clean")),
        (news.Absent("Di", 400, 700), news.Absent("Di", 400, 430)),
        (news.ExtraDriver("Jo", 400, 700), news.ExtraDriver("Jo", 500, 600)),
    ],
)
def test_a_later_report_about_the_same_thing_replaces_the_earlier(earlier, later):
    assert after(earlier, later) == after(later)
    assert fates(NIGHT, [earlier, later]) == {1: Fate("superseded", 2)}
    assert after(earlier, later, news.Withdraw(2)) == after(earlier)


def test_periods_that_do_not_overlap_both_hold():
    world = after(
        news.Absent("Di", 100, 200), news.Absent("Di", 300, 400), news.Close("1", 0, 5), news.Close("1", 5, 9)
    )
    assert world.drivers[0].breaks == (Period(100, 200), Period(300, 400))
    assert [(closure.start, closure.end) for closure in world.closures] == [(0, 5), (5, 9)]


def test_a_revised_closure_keeps_what_has_passed_of_it():
    world = after(news.Close("1", known=100), news.Close("1", end=900, known=500))
    assert world.closures == (Closure("1", 100, 900, known=100),)
    world = after(news.Close("1", known=100), news.Close("1", 700, 900, known=500))
    assert [(closure.start, closure.end) for closure in world.closures] == [(100, 500), (700, 900)]


@pytest.mark.parametrize("ending", [news.Mended("x1"), news.Fail("x1", end=3000), news.Fail("x1", end=2900)])
def test_a_failure_ends_now(ending):
    world = after(news.Fail("x1", known=2000), evolve(ending, known=3000))
    assert world.failures == (Failure("x1", 2000, 3000),)


def test_an_ending_may_be_put_off_even_after_its_time():
    closed, reopened = news.Close("1", known=100), news.Reopen("1", 500, known=200)
    assert [c.end for c in after(closed, reopened, news.Reopen("1", 700, known=300)).closures] == [700]
    late = after(closed, reopened, news.Reopen("1", 700, known=600))
    assert [(closure.start, closure.end) for closure in late.closures] == [(100, 500), (600, 700)]
    assert [c.end for c in after(closed, reopened, news.Reopen("1", known=600)).closures] == [500]


def test_coming_back_ends_the_absence_in_hand_and_no_later_one():
    world = after(news.Absent("Di", 100, 500), news.Absent("Di", 800, 900), news.Back("Di", known=300))
    assert world.drivers[0].breaks == (Period(100, 300), Period(800, 900))


def test_extra_hours_join_on_to_a_shift_and_a_crew_stays_on_in_its_strength():
    night = evolve(
        NIGHT, crews=(Crew("Ann", ("mop",), (Shift(100, 500, 3),)),), drivers=(Driver("Di", (Period(300, 500),)),)
    )
    world = apply(night, [news.ExtraShift("Ann", 400, 700), news.ExtraShift("Di", end=800), news.ExtraShift("Di", 50)])
    assert world.crews[0].on_duty(world.horizon) == (Shift(100, 700, 3),)
    assert world.drivers[0].on_duty(world.horizon) == (Shift(50, 800),)


def test_an_extra_driver_is_on_duty_from_the_news():
    assert after(news.ExtraDriver("Jo", known=600)).drivers[1] == Driver("Jo", (Period(600, 10_000),))


def test_a_withdrawal_brings_back_a_cancelled_train_and_may_itself_be_withdrawn():
    assert after(news.Cancel("7"), news.Withdraw(1)) == NIGHT
    assert after(news.Cancel("7"), news.Withdraw(1), news.Withdraw(2)).arrivals == ()


def test_news_of_something_that_is_withdrawn_lapses():
    told = [news.ExtraArrival(arrival("8", 50, "y1")), news.Fail("y1"), news.Withdraw(1)]
    assert after(*told) == NIGHT
    assert fates(NIGHT, told) == {1: Fate("withdrawn", 3), 2: Fate("lapsed")}
