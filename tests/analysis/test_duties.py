"""Pauses, breaks, couplings and walks, on the night that `worked_by_hand` describes."""

from attrs import evolve

from cpshunt.analysis.duties import duty, pauses_of, unit_steps
from cpshunt.analysis.moment import yard_at
from cpshunt.analysis.occupation import track_use
from cpshunt.checker.check import check
from cpshunt.domain.disruption import Close
from cpshunt.domain.yard import Period
from cpshunt.report.data import duty_data
from cpshunt.report.diagram.scene import diagram_data
from cpshunt.report.page.chart import chart_data
from cpshunt.report.terminal.views import duty_section, track_section, unit_section
from tests.analysis.plans import flowed, rendered, washed_on_the_move, worked_by_hand


def test_a_crew_pauses_couples_and_walks():
    plan = worked_by_hand()
    assert check(plan).clean
    fitters = duty(plan, "Fitters")
    assert [(step.action.task or step.action.kind, step.wait, step.walk, step.pauses) for step in fitters.steps] == [
        ("exam", 0, 0, (Period(1800, 2400),)),
        ("split", 300, 0, ()),
        ("clean", 360, 120, ()),
    ]
    assert (fitters.working, fitters.on_duty) == (3000 + 120 + 600, (Period(0, 1800), Period(2400, 10_800)))
    assert duty_data(fitters)["steps"][0]["pauses"] == [{"start": 1800, "end": 2400}]


def test_a_crew_does_not_walk_where_the_rules_say_so():
    plan = worked_by_hand()
    plan = evolve(plan, scenario=evolve(plan.scenario, rules=evolve(plan.scenario.rules, crews_walk=False)))
    assert duty(plan, "Fitters").walking == 0


def test_a_break_is_neither_work_nor_time_to_spare():
    """Anna is on siding 2 at 00:21:40, and reverses x2 on siding 1 at 01:57:20."""
    plan = worked_by_hand()
    anna = duty(plan, "Anna")
    assert [(order.start, order.end) for order in anna.breaks] == [(3000, 4800)]
    assert (anna.working, anna.steps[2].wait) == (5 * 100 + 3 * 60, 7040 - 1300 - 1800)
    assert "00:50-01:20 take a break" in flowed(rendered(duty_section(anna, plan.world, plan.world.horizon)))


def test_a_closed_facility_pauses_only_a_task_that_may_pause():
    plan = evolve(
        worked_by_hand(),
        disruptions=(Close("shed", 2100, 2700, facility=True), Close("shed", 5500, 5600, facility=True)),
    )
    exam, clean = (order for order in plan.actions if order.task)
    assert (pauses_of(plan, exam), pauses_of(plan, clean)) == ((Period(1800, 2700),), ())


def test_a_unit_stands_where_its_move_ends_and_not_where_it_was_washed_on_the_way():
    plan = washed_on_the_move()
    assert check(plan).clean
    steps = unit_steps(plan, "x1")
    assert [step.wait for step in steps] == [0, 0, 0]
    assert "stands on 1 until the end" in flowed(rendered(unit_section("x1", steps, plan.world)))


def test_a_task_on_the_move_is_charted_on_the_track_that_the_train_runs_over():
    plan = washed_on_the_move()
    report = check(plan)
    rows = {row["name"]: [bar["tasks"] for bar in row["stays"]] for row in chart_data(plan, report)["rows"]}
    assert ([(bar["start"], bar["end"]) for (bar,) in rows["W"]], rows["1"]) == ([(600, 720)], [[]])
    section = track_section(plan, track_use(plan, report, "W"), plan.world.horizon)
    assert "00:10-00:12 x1 runs through wash" in flowed(rendered(section))


def test_a_pause_is_not_drawn_as_work():
    plan = worked_by_hand()
    report, spells = check(plan), [(900, 1800), (2400, 4500)]
    (leg,) = (leg for leg in diagram_data(plan, report)["legs"] if leg["tasks"] and "x1" in leg["pick"]["units"])
    assert [(bar["start"], bar["end"]) for bar in leg["tasks"]] == spells
    assert "00:15-01:15 exam of x1 on 1, paused 00:30-00:40" in leg["tip"]
    assert [(spell.start, spell.end) for spell in track_use(plan, report, "1").visits[0].spells] == spells
    assert [[order.task for order in yard_at(plan, report, time).paused] for time in (1799, 1800)] == [[], ["exam"]]
