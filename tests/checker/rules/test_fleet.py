import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Delay
from tests.fleet.weeks import TWO_NIGHTS, at, by_hand, one_duty, read, two_nights

SAFETY = 'every = "48h or 1000km", priority = "safety"'


def verdict(text, *tasks):
    report = check(by_hand(read(text), ("71", "in", "shed", "out", *tasks)))
    terms = {term.name: term.amount for term in report.terms if term.name in ("early_task", "slipped_task")}
    return [finding.rule for finding in (*report.conflicts, *report.concessions)], terms


@pytest.mark.parametrize(
    ("since", "km", "rules"),
    [("28h 400km", 600, []), ("28h1s", 0, ["safety"]), ("401km", 600, ["safety"])],
)
def test_a_safety_task_must_last_to_the_end_of_the_duty_in_both_measures(since, km, rules):
    assert verdict(one_duty(SAFETY, since, f'away = "10h", km = {km}'))[0] == rules


@pytest.mark.parametrize(
    ("since", "expected"),
    [
        ("28h", ([], {})),
        ("29h", ([], {"slipped_task": 25})),
        ("32h", ([], {"slipped_task": 100})),
        ("33h", (["overdue-task"], {"slipped_task": 125})),
    ],
)
def test_another_task_slips_at_a_rising_price_until_its_grace_is_used_up(since, expected):
    assert verdict(one_duty('every = "48h", grace = "4h"', since)) == expected


def test_early_work_wastes_what_is_left_of_its_interval():
    done_by_23 = ("check", "day 1 22:00", 60)
    assert verdict(one_duty(SAFETY, "9h"), done_by_23) == ([], {"early_task": 75})  # 12 of 48 hours
    assert verdict(one_duty(SAFETY, "9h 900km"), done_by_23) == ([], {"early_task": 10})


def test_a_unit_may_stand_in_the_yard_with_its_work_overdue():
    assert verdict(one_duty(SAFETY, "100h"), ("check", "day 2 03:00", 60)) == ([], {})


def test_the_orders_decide_who_comes_back():
    assert check(two_nights()).clean
    swapped = [("71", "in1", "1", "late"), ("72", "in2", "2", "early")]
    conflicts = check(
        by_hand(read(TWO_NIGHTS), *swapped, ("72", "in3", "1", "out3"), ("71", "in4", "2", None))
    ).conflicts
    assert [(finding.rule, finding.units, finding.trains) for finding in conflicts] == [("safety", ("71",), ("late",))]
    assert "6 h overdue" in conflicts[0].message


def test_an_arrival_cannot_bring_another_unit_than_the_one_that_left():
    first_night = [("71", "in1", "1", "early"), ("72", "in2", "2", "late")]
    assert check(by_hand(read(TWO_NIGHTS), *first_night, ("72", "in3", "1", None))).conflicts


def test_a_delay_on_the_line_does_not_make_a_past_departure_a_conflict():
    plan = two_nights()
    now = at(plan, "day 2 10:00")
    report = check(evolve(plan, now=now, disruptions=(Delay("in3", 7 * 3600, known=now),)))
    assert "safety" not in {finding.rule for finding in report.conflicts}
    assert [finding.trains for finding in report.concessions if finding.rule == "overdue-task"] == [("early",)]
