import pytest

from cpshunt.explanation.explain import explain
from cpshunt.fleet.causes import screen
from cpshunt.search.result import Options
from tests.fleet.weeks import TWO_NIGHTS, one_duty, read

BOTH_DUE = TWO_NIGHTS.replace('"1h" }', '"15h" }')  # 72 lasts until 05:00 on day 3


def test_a_unit_that_comes_back_counts_again():
    assert screen(read(TWO_NIGHTS)) == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (one_duty('every = "500km"', "0", "km = 600"), "train out is away for 600 km, but check is due every 500 km"),
        (
            TWO_NIGHTS.replace("day 2 19:00..day 3 04:00", "day 3 07:30..day 3 09:00"),
            "could only be finished at day 3 08:30",
        ),
        (
            BOTH_DUE.replace("day 3 04:00", "day 2 20:59"),
            "at least 2 must have their check first; pit and the people there can do only 1",
        ),
    ],
)
def test_due_work_that_cannot_be_fitted_is_named(text, words):
    (cause,) = screen(read(text))
    assert (cause.rule, cause.task) == ("due-work", "check")
    assert words in cause.message


def test_a_minute_more_in_the_pit_takes_the_cause_away():
    assert screen(read(BOTH_DUE.replace("day 3 04:00", "day 2 21:00"))) == ()


def test_explain_names_the_closure_and_when_it_has_to_end():
    closed = 'closures = [{ part = "pit", start = "day 1 20:00" }]'
    found = explain(read(one_duty('every = "48h", priority = "safety"', "40h") + closed), Options(8, reproducible=True))
    assert found.verdict == "impossible"
    assert [(member.kind, member.name) for member in found.causes[0].members] == [
        ("closure", "pit"),
        ("departure", "out"),
    ]
    assert found.remedies[0].message.startswith("reopen") and not found.remedies[0].concessions
    assert found.notes[0] == "train out lacks a unit while 71 stands in the yard with the check due"
