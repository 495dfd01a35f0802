import io
import re
from datetime import date
from pathlib import Path

import pytest
from attrs import evolve
from rich.cells import cell_len

from cpshunt.analysis.duties import duty, move_list, unit_steps
from cpshunt.analysis.margins import margins
from cpshunt.analysis.moment import yard_at
from cpshunt.analysis.occupation import occupation
from cpshunt.analysis.problems import problems
from cpshunt.checker.check import check
from cpshunt.checker.diff import diff
from cpshunt.domain import disruption
from cpshunt.domain.clock import Clock
from cpshunt.domain.disruption import Close, Delay
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Period
from cpshunt.history.informed import informed
from cpshunt.report.news import news_text
from cpshunt.report.terminal import changes, chart, findings, outcome, views
from cpshunt.report.terminal.console import Terminal
from cpshunt.report.terminal.progress import progress_display
from cpshunt.report.terminal.sketch import sketch
from cpshunt.report.trains import headline
from cpshunt.search.result import Progress, Result
from tests.analysis.plans import chaos, flowed, night, planned, rendered
from tests.kit import arrival, departure, unit


def problem_text(plan, fresh=0, everything=False, **console):
    report = check(plan)
    section = findings.problem_section(problems(plan, report, fresh), plan.world, everything=everything)
    return rendered(findings.verdict(plan, report), section, **console)


def every_view(plan, driver):
    report, world = check(plan), plan.world
    uses = occupation(plan, report)
    return (
        findings.verdict(plan, report),
        findings.news_section(plan, len(plan.disruptions)),
        findings.problem_section(problems(plan, report, len(plan.disruptions)), world),
        chart.occupation_section(plan, uses, world.horizon),
        views.moment_section(yard_at(plan, report, 1250), world),
        views.unit_section("x1", unit_steps(plan, "x1"), world),
        views.track_section(plan, uses[1], world.horizon),
        views.duty_section(duty(plan, driver), world, world.horizon),
        views.move_section(move_list(plan), world),
        views.cost_section(report),
        views.margin_section(margins(plan), world),
        changes.order_change_section(diff(planned(), plan), world, world),
    )


def troubled(driver="Anna"):
    return informed(planned(y_track="1", x_leaves=3840, driver=driver), 300, [Delay("2", 600), Close("1", 7000)])


@pytest.mark.parametrize(
    ("plan", "verdict"),
    [
        (planned(), "✓ Clean: no conflicts and no concessions."),
        (planned(x_leaves=3840), "! Train 3 leaves 4 min late."),
        (planned(washed=False), "! Can be run, with 1 concession: 1 skipped task."),
        (planned(y_track="1", washed=False), "✗ Cannot be run: 1 conflict, at 00:58:20; 1 concession."),
    ],
)
def test_the_verdict_is_the_first_line(plan, verdict):
    assert problem_text(plan).splitlines()[0] == verdict


def test_a_blocked_train_is_drawn_to_scale_behind_its_obstacle():
    plan = planned(y_track="1")
    picture = rendered(sketch(check(plan).conflicts[0], plan.world), width=78)
    free, short, long = re.fullmatch(r"A ─(─+)(\[ *y1 *\])(\[ *← x1 *\])┃ B  300 m\n", picture).groups()
    assert (len(free), len(short), len(long)) == (30, 10, 20)  # 150 m, 50 m and 100 m


def test_one_millimetre_too_many_sticks_out():
    assert "┤▲ +0.001 m" in problem_text(planned(night(149.999), y_track="1"))
    assert "▲" not in problem_text(planned(night(150), y_track="1"))


def test_a_move_shows_on_the_time_line_of_a_long_closure():
    plan = informed(planned(), 0, [Close("1", 1800)])
    closed, move = rendered(sketch(check(plan).conflicts[0], plan.world)).splitlines()
    assert (closed.index("█"), closed.count("█")) == (move.index("█"), move.count("█"))
    assert move.count("█") > 3
    assert "←░" in closed and "░→" in closed


def test_a_problem_names_the_news_behind_it():
    assert "why train 2 is 10 min late" in flowed(problem_text(troubled(), fresh=2))


def test_three_hundred_conflicts_fit_a_screen_and_can_all_be_listed():
    short, full = problem_text(chaos(300)), problem_text(chaos(300), everything=True)
    assert len(short.splitlines()) < 30
    assert "295 track overfull 00:06 G" in flowed(short)
    assert full.count("10 m too long") == 300


@pytest.mark.parametrize("width", [40, 80, 160])
@pytest.mark.parametrize("encoding", ["utf-8", "ascii", "latin-1", "cp437"])
def test_every_view_keeps_to_the_width_and_to_the_encoding(width, encoding):
    text = rendered(every_view(troubled(), "Anna"), width=width, encoding=encoding)
    assert max(map(cell_len, text.splitlines())) <= width
    assert "?" not in text
    assert not re.search(" $", text, re.MULTILINE)


def test_names_stay_text():
    name = "[/x][on hold]:smile:\x1b[2J"
    text = rendered(every_view(troubled(name), name), width=160)
    assert "Duty of [/x][on hold]:smile:?[2J" in text
    assert "\x1b" not in text


def test_letters_that_a_terminal_lacks_get_their_nearest():
    assert rendered("Køge, Besançon, 駅", encoding="ascii") == "Koge, Besancon, ??\n"


def test_the_chart_puts_stays_tasks_and_conflicts_at_their_times():
    plan = planned(y_track="1")
    use = occupation(plan, check(plan))[1]
    # 13 cells go to the name and the peak, which leaves one cell for each 100 s.
    lanes = [line[7:79] for line in rendered(chart.TrackChart(plan, [use], Period(0, 7200)), width=85).splitlines()]
    assert lanes[0].index("│00:30") == 18
    assert lanes[1].rstrip() == " " * 6 + "x1━" + "▒" * 6 + "━" * 20
    assert lanes[2].rstrip() == " " * 12 + "y1" + "━" * 57
    assert lanes[3].index("✗") == 35


def test_the_ruler_follows_the_wall_clock_when_the_clocks_go_forward():
    plan = planned(night(clock=Clock(date(2026, 3, 29), "Europe/Amsterdam")))
    ruler = rendered(chart.TrackChart(plan, [], plan.world.horizon))
    assert re.findall(r"\d\d:\d\d", ruler) == ["00:00", "00:30", "01:00", "01:30", "03:00", "03:30"]


def test_changed_orders_stand_old_beside_new_unit_by_unit():
    world = night()
    text = rendered(changes.order_change_section(diff(planned(), planned(y_track="1", washed=False)), world, world))
    assert list(map(flowed, text.splitlines()[3:])) == [
        "x1 00:15-00:25 wash on 1 (withdrawn)",
        "y1 00:20 move G → 2 00:20 move G → 1",
        "01:58:20 move 2 → G 01:58:20 move 1 → G",
    ]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({}, "Not proved optimal."),
        ({"least_trips": 3}, "Not proved optimal. No clean plan has fewer than 3 trips."),
        ({"proof": "optimal"}, "Proved optimal."),
        ({"proof": "optimal-within-limits", "limits": "2 stays"}, "No plan within the limits below is better."),
    ],
)
def test_the_proof_is_stated_as_the_search_gives_it(fields, words):
    assert outcome.proof_text(Result(planned(), check(planned()), 1.0, **fields)) == words


def test_every_kind_of_news_has_words():
    told = {
        disruption.Delay("1", -300): "train 1 is 5 min early",
        disruption.Cancel("1"): "train 1 does not run",
        disruption.Replatform("1", "2"): "train 1 uses track 2",
        disruption.Recompose("1", (unit("x2"), unit("x1"))): "train 1 comes as x2+x1 (X + X)",
        disruption.ExtraArrival(arrival("9", 60, "x9")): "extra train 9 (X) arrives at 00:01",
        disruption.ExtraDeparture(departure("9", 60, "X")): "extra train 9 (X) departs at 00:01",
        disruption.Close("1", 60, None, True): "track 1 is under possession from 00:01 until further notice",
        disruption.Reopen("washer", 120): "washer reopens at 00:02",
        disruption.Fail("x1", True, 120): "x1 has failed and cannot move until 00:02",
        disruption.ExtraTask("x1", Task("wash")): "x1 needs an extra wash",
        disruption.Overrun("x1", "wash", 600): "the wash of x1 takes 10 min longer",
        disruption.Absent("Anna", 60, 120): "Anna is away from 00:01 until 00:02",
        disruption.Found("x1", "2", "B"): "x1 stands on track 2, at the B end",
        disruption.Retime("1", 120): "train 1 runs at 00:02",
        disruption.Mended("x1"): "x1 is mended",
        disruption.Fail("x1", end=60, known=60): "x1 is mended",
        disruption.Waive("x1", "wash"): "x1 does without its wash",
        disruption.Finished("x1", "wash", 60): "the wash of x1 is finished at 00:01",
        disruption.Back("Anna"): "Anna is back",
        disruption.ExtraDriver("Bo", 60, 120): "extra driver Bo is on duty from 00:01 until 00:02",
        disruption.ExtraShift("Anna", None, 120): "Anna is also on duty until 00:02",
        disruption.Actual("M2", 60, 120, "2"): "order M2 began at 00:01 and ended at 00:02, on track 2",
        disruption.Actual("M2"): "order M2 ran as planned",
        disruption.NotDone("M2"): "order M2 was not carried out",
        disruption.Withdraw(3): "news 3 is withdrawn",
    }
    assert {item: news_text(item, night()) for item in told} == told
    kinds = {kind for kind in vars(disruption).values() if isinstance(kind, type) and not kind.__subclasses__()}
    assert {type(item) for item in told} == {kind for kind in kinds if issubclass(kind, disruption.Disruption)}


def test_news_is_not_repeated_under_a_problem_that_says_it():
    text = flowed(problem_text(informed(planned(), 300, [disruption.Cancel("4")]), fresh=1))
    assert (text.count("train 4 does not run"), "why" in text) == (1, False)


def test_the_manual_names_exactly_the_conflicts_that_reports_know():
    manual = (Path(__file__).parents[3] / "docs/model.md").read_text(encoding="utf-8")
    first_cells = re.findall(r"^\| (`.*?) \|", manual.partition("## Concessions")[0], re.MULTILINE)
    assert set(re.findall(r"`(.*?)`", " ".join(first_cells))) == set(findings.CONFLICT_TITLES)


@pytest.mark.parametrize(("stage", "words"), [("placing trains", "0 of 2 units"), ("saving work", "clean, 4 trips")])
def test_progress_counts_units_only_while_they_are_being_placed(stage, words):
    with progress_display(Terminal(log := io.StringIO()), 10, lambda: 1.0) as tell:
        tell(Progress(1.0, stage, 0, 2, planned(), check(planned())))
    assert f"{stage}: {words}" in log.getvalue()


def test_the_headline_has_the_worst_for_passengers_first_and_leaves_out_what_is_over():
    late = planned(x_leaves=3840, washed=False)
    plan = evolve(late, actions=tuple(order for order in late.actions if order.start < 7000))
    assert headline(plan, check(plan)) == "Train 4 is cancelled; train 3 leaves 4 min late."
    assert headline(evolve(plan, now=4000), check(plan)) == "Train 4 is cancelled."
