"""Nights that only lack a key. A move takes 100 s."""

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.staff import Crew, Shift
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility, Junction, Period
from cpshunt.explanation.amendments import Amendment, hints
from cpshunt.proofs.screening import screen
from tests.checker.orders import joined
from tests.explanation.cases import explained
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit


def exam(seconds):
    """The fitters have two spells of 3000 s while the unit is there."""
    yard = depot(gate(), siding("shed"), facilities=[Facility("shed", ("shed",), ("exam",))])
    fitters = Crew("fitters", ("fitting",), (Shift(1000, 8000),), (Period(4000, 5000),))
    task = Task("exam", seconds, priority="safety", skill="fitting")
    return scenario(yard, arrival("a", 100, unit("x1", task)), departure("d", 9000, "X"), crews=(fitters,))


def service_line(metres, *units, **fields):
    """The one way to the siding leads over a track where nobody may wait, and the one way out leads on."""
    line = siding("line", metres, parking=False, one_way="A", reversal=False, run_time=50)
    tracks = gate(), line, siding("1", run_time=50), gate("H")
    links = "G.B-s.A", "s.B-line.A", "line.B-1.A", "1.B-H.A"
    yard = joined(tracks, *links, junctions=[Junction("s")], facilities=(Facility("washer", ("line",), ("wash",)),))
    leaving = departure("d", 9000, *("X" for _ in units), track="H", end="B")
    return scenario(yard, arrival("a", 1000, *units), leaving, **fields)


def first_remedy(night):
    remedy = explained(night).remedies[0]
    assert check(remedy.plan).clean and not remedy.concessions
    return remedy


def test_an_exam_that_fits_no_spell_is_cured_by_letting_it_pause():
    night = exam(5000)
    (hint,) = hints(Plan(night), screen(night))
    assert "exam of x1" in hint and "a break" in hint and "pausable = true" in hint
    explanation = explained(night)
    assert explanation.verdict == "impossible" and explanation.notes == (hint,)
    assert explanation.remedies[0].amendments == (Amendment("pausable", "exam"),)
    assert check(explanation.remedies[0].plan).clean and explanation.plan.scenario == night


def test_pausing_is_not_offered_for_an_exam_that_is_longer_than_both_spells():
    night = exam(6001)
    assert screen(night) and hints(Plan(night), screen(night)) == []
    assert [remedy.amendments for remedy in explained(night).remedies if not remedy.concessions] == []


def test_a_wash_that_is_too_short_to_stand_in_is_cured_by_running_through():
    night = service_line(60, unit("x1", Task("wash", 120)))
    (hint,) = hints(Plan(night), screen(night))
    assert "run_through = true" in hint
    assert first_remedy(night).amendments == (Amendment("run_through", "washer"),)


def test_a_crew_that_comes_after_the_train_is_cured_by_the_wait_between_them():
    """The train is on the line at 1050, and the crew comes 2 min 30 s later."""
    washers = Crew("washers", ("washing",), (Shift(1200, 8000),))
    remedy = first_remedy(service_line(200, unit("x1", Task("wash", 120, skill="washing")), crews=(washers,)))
    assert remedy.amendments == (Amendment("max_wait", "line", 180),) and 'max_wait = "3m"' in remedy.message


def test_a_task_that_is_put_off_for_want_of_a_queue_is_remarked_on_though_the_plan_is_clean():
    yard = depot(gate(), siding("1"), siding("bay", parking=False), facilities=[Facility("bay", ("bay",), ("wash",))])
    trains = arrival("a", 1000, unit("x1", Task("wash", 600, skill="washing"))), departure("d", 9000, "X")
    night = scenario(yard, *trains, crews=(Crew("washers", ("washing",), (Shift(1220, 9000),)),))
    late = Action("service", 8000, 8600, ("x1",), "bay", task="wash", served=("x1",), facility="bay", staff="washers")
    (hint,) = hints(Plan(night, (late,)), ())
    assert "put off until 02:13:20" in hint and "2 min too soon" in hint and "max_wait" in hint
    assert hints(Plan(night, (evolve(late, start=2000, end=2600),)), ()) == []
