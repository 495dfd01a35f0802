import pytest
from attrs import evolve

from cpshunt.analysis.distinctions import distinctions
from cpshunt.analysis.duties import duty, move_list, unit_steps
from cpshunt.analysis.margins import margins
from cpshunt.analysis.mishap import mishap
from cpshunt.analysis.moment import yard_at
from cpshunt.analysis.occupation import changed_visits, occupation, track_use
from cpshunt.checker.check import check
from cpshunt.checker.diff import diff
from cpshunt.domain.errors import InputError
from cpshunt.domain.outage import Closure
from cpshunt.domain.plan import Action
from cpshunt.domain.settings import Rules
from cpshunt.domain.timetable import PassingTrain
from cpshunt.domain.yard import Period
from cpshunt.history.informed import informed
from tests.analysis.plans import night, planned


def test_a_units_night_has_its_waits():
    steps = unit_steps(planned(), "x1")
    assert [(step.action.kind, step.wait) for step in steps] == [
        ("arrive", 0), ("move", 0), ("service", 200), ("reverse", 1940), ("move", 0), ("depart", 0),
    ]  # fmt: skip


def test_a_drivers_duty_has_the_reversals_and_the_walks():
    anna = duty(planned(driver="Anna"), "Anna")
    assert (anna.working, anna.walking) == (4 * 100 + 2 * 60, 3 * 120)
    assert (anna.steps[1].walk, anna.steps[1].wait) == (120, 1200 - 700 - 120)


def test_moves_duties_and_tracks_keep_to_a_window():
    plan, window = planned(driver="Anna"), Period(700, 3501)
    assert [move.start for move in move_list(plan, window)] == [1200, 3500]
    assert [step.action.start for step in duty(plan, "Anna", window).steps] == [1200, 3440, 3500]
    assert [visit.stay.start for visit in track_use(plan, check(plan), "G", window).visits] == [1200, 3500]


def test_the_yard_at_a_moment_has_its_rows_from_a_to_b_and_what_is_going_on():
    plan = planned(night(rules=Rules(gap=2000), closures=(Closure("2", 1250, 1251),)), y_track="1")
    moment = yard_at(plan, check(plan), 1250)
    assert [(s.trains, s.used) for s in moment.tracks] == [((), 0), ((("y1",), ("x1",)), 152_000), ((), 0)]
    assert [action.kind for action in moment.under_way] == ["service", "move"]
    assert (moment.coming[0].start, len(moment.closures)) == (3440, 1)
    assert yard_at(plan, check(plan), 1251).closures == ()


def test_there_is_no_yard_outside_the_period():
    with pytest.raises(InputError, match="runs from 00:00 to 03:00"):
        yard_at(planned(), check(planned()), 10_801)


def test_a_track_has_its_peak_its_tasks_and_its_conflicts():
    plan = planned(y_track="1")
    use = track_use(plan, check(plan), "1")
    assert (use.peak, use.peak_time) == (150_000, 1200)
    assert [len(visit.services) for visit in use.visits] == [1, 0]
    assert [finding.rule for finding in use.findings] == ["blocked"]


def test_a_passing_train_is_drawn_when_the_plan_lets_it_run():
    plan = planned(night(passing=(PassingTrain("p", 5000, ("G",), run_time=30, max_delay=600),)))
    plan = evolve(plan, actions=(*plan.actions, Action("pass", 5100, 5100, train="p")))
    assert [(span.start, span.end) for span in track_use(plan, check(plan), "G").passing] == [(5100, 5130)]


def test_only_stays_that_differ_count_as_changed():
    gone, come = changed_visits(occupation(planned(), check(planned())), planned(y_track="1"))
    assert [[(v.stay.units, v.stay.track) for v in side] for side in (gone, come)] == [
        [(("y1",), "1")],
        [(("y1",), "2")],
    ]


def test_the_tightest_margin_of_each_kind():
    plan = planned(driver="Anna")
    assert {margin.kind: margin.amount for margin in margins(plan, 1)} == {
        "route": 1200 - 700,
        "driver": 1200 - 700 - 120,
        "task": 3600 - 1500,
        "turnaround": 200 + 1940,
        "length": 200_000,
    }


def test_a_headway_comes_off_the_margin_between_moves():
    assert margins(planned(night(rules=Rules(headway=180))), 1)[0].amount == 500 - 180


def test_options_are_told_apart_by_what_only_some_of_them_concede():
    def apart(*plans):
        return distinctions([(plan, check(plan), diff(planned(y_track="1"), plan)) for plan in plans])

    late, dirty, both = planned(x_leaves=3840), planned(washed=False), planned(x_leaves=3840, washed=False)
    assert apart(late, dirty) == (("let train 3 leave 4 min late",), ("skip the wash of x1",))
    assert apart(late, both) == ((), ("skip the wash of x1",))
    assert apart(planned(), planned(y_track="1")) == (("put y1 on 2",), ())


def test_both_pieces_of_the_demos_news_break_the_plan():
    plan = planned()
    now, news = mishap(plan, check(plan))
    assert [check(informed(plan, now, [item])).conflicts[0].rule for item in news] == ["timetable", "closure"]
