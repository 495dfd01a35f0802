"""Tasks: facilities, order, margins and protection."""

import pytest
from attrs import evolve

from cpshunt.domain.disruption import ExtraTask, Overrun
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Period
from tests.checker.orders import BAY, costs, fetch, found, move, park, serve, small_depot, stock
from tests.kit import arrival, departure, scenario, unit

CLEAN = Task("clean", 600)
PARK, FETCH = park("a", 100, "x1", "1"), fetch("d", 5000, "x1", "1")


def visit(*tasks, **facility):
    return scenario(
        small_depot(evolve(BAY, **facility)), arrival("a", 100, unit("x1", *tasks)), departure("d", 5000, "X")
    )


@pytest.mark.parametrize(
    ("task", "needed"),
    [
        (CLEAN, 600),
        (Task("clean", work=700), 700),
        (Task("clean", 600, work=300), 600),
        (Task("clean", 600, overrun=50), 650),
    ],
)
def test_a_task_takes_its_time(task, needed):
    assert found(visit(task), PARK, serve(200, "x1", seconds=needed), FETCH) == []
    assert found(visit(task), PARK, serve(200, "x1", seconds=needed - 9), FETCH) == ["task 9"]


def test_coupled_units_are_served_one_after_another():
    night = scenario(small_depot(), opening=(stock("1", unit("x1", CLEAN), unit("x2", CLEAN)),))
    assert found(night, serve(0, "x1+x2", seconds=1200)) == []
    assert found(night, serve(0, "x1+x2")) == ["task 600"]
    assert found(night, serve(0, "x1+x2", served="x1")) == ["~skipped-task 1"]
    assert found(night, serve(0, "x1+x2", served="x1"), serve(500, "x1+x2", served="x2"))[0] == "busy 100"


def test_a_task_is_done_once_and_only_if_it_is_asked_for():
    assert found(visit(CLEAN), PARK, serve(200, "x1"), serve(800, "x1"), FETCH) == ["task 1"]
    assert found(visit(), PARK, serve(200, "x1"), FETCH) == ["task 1"]


@pytest.mark.parametrize(
    ("facility", "sound"),
    [
        ({"tracks": ("2",)}, False),
        ({"tasks": ("check",)}, False),
        ({"name": "shed"}, False),
        ({"hours": (Period(0, 100), Period(200, 800))}, True),
        ({"hours": (Period(201, 900),)}, False),
        ({"hours": (Period(0, 799),)}, False),
    ],
)
def test_a_task_needs_a_fitting_facility_that_is_open(facility, sound):
    assert found(visit(CLEAN, **facility), PARK, serve(200, "x1"), FETCH) == ([] if sound else ["facility 1"])


@pytest.mark.parametrize(
    ("capacity", "starts", "expected"),
    [
        (0, (0,), ["facility 1"]),
        (2, (0, 0), []),
        (2, (0, 0, 599), ["facility 1"]),
        (2, (0, 0, 600), []),
        (1, (0, 10, 20), ["facility 1", "facility 2"]),
    ],
)
def test_capacity_counts_trains_exactly(capacity, starts, expected):
    opening = tuple(stock("1", unit(f"x{at}", CLEAN)) for at in range(len(starts)))
    night = scenario(small_depot(evolve(BAY, capacity=capacity)), opening=opening)
    assert found(night, *(serve(start, f"x{at}") for at, start in enumerate(starts))) == expected


def test_tasks_keep_their_order():
    night = visit(evolve(CLEAN, after=("check",)), Task("check", 600))
    assert found(night, PARK, serve(200, "x1", task="check"), serve(800, "x1"), FETCH) == []
    assert found(night, PARK, serve(200, "x1"), serve(800, "x1", task="check"), FETCH) == ["task-order 1"]


@pytest.mark.parametrize(
    ("start", "expected"), [(380, ["task-margin 20"]), (400, []), (3400, []), (3430, ["task-margin 30"])]
)
def test_a_task_keeps_its_margins_after_the_arrival_and_before_the_departure(start, expected):
    assert found(visit(evolve(CLEAN, release=300, due=1000)), PARK, serve(start, "x1"), FETCH) == expected


def test_a_task_cannot_be_done_before_it_is_known():
    news = {"news": [ExtraTask("x1", CLEAN)], "now": 1000}
    assert found(visit(), PARK, serve(1000, "x1"), FETCH, **news) == []
    assert found(visit(), PARK, serve(200, "x1"), FETCH, **news) == ["task 1", "~skipped-task 1"]


def test_skipping_a_task_is_a_price_a_concession_or_a_conflict():
    assert costs(visit(evolve(CLEAN, priority="optional")), PARK, FETCH)["optional_task"] == (4, 1, 500)
    assert found(visit(evolve(CLEAN, priority="optional")), PARK, FETCH) == []
    assert found(visit(CLEAN), PARK, FETCH) == ["~skipped-task 1"]
    assert found(visit(evolve(CLEAN, priority="safety")), PARK, FETCH) == ["safety 1"]
    assert found(visit(evolve(CLEAN, priority="safety")), PARK) == ["~cancelled-departure 1", "~skipped-task 1"]


def test_the_tasks_of_a_train_that_is_turned_away_are_not_counted_again():
    assert found(visit(CLEAN)) == ["~turned-away-arrival 1", "~cancelled-departure 1"]


def guarded(*trains, others=()):
    return scenario(small_depot(), *trains, opening=(*others, stock("1", unit("x2", evolve(CLEAN, protected=True)))))


@pytest.mark.parametrize(("start", "track", "expected"), [(200, "1", []), (170, "1", ["protection 30"]), (0, "2", [])])
def test_nothing_enters_a_track_under_protection(start, track, expected):
    assert found(guarded(arrival("a", 100, "x1")), park("a", 100, "x1", track), serve(start, "x2")) == expected


def test_nothing_leaves_a_track_under_protection():
    night = guarded(departure("d", 5000, "X"), others=[stock("1", "x1")])
    assert [found(night, serve(start, "x2"), FETCH) for start in (4300, 4340)] == [[], ["protection 40"]]


def test_news_excuses_a_protected_task_only_if_both_it_and_the_move_had_begun():
    night = guarded(arrival("a", 600, "x1"))
    entering = park("a", 600, "x1", "1")
    assert found(night, serve(0, "x2", seconds=700), entering, news=[Overrun("x2", "clean", 100)], now=650) == []
    assert found(night, serve(0, "x2", seconds=700), entering, news=[Overrun("x2", "clean", 100)], now=600) == [
        "protection 100"
    ]
    assert found(night, entering, serve(660, "x2"), now=650) == ["protection 40"]


def test_a_train_does_not_move_while_it_is_served():
    night = scenario(small_depot(), departure("d", 650, "X"), opening=(stock("1", unit("x1", CLEAN)),))
    assert found(night, serve(0, "x1"), move(550, "x1", "1", "G"), fetch("d", 650, "x1", "1")[2]) == ["busy 50"]
