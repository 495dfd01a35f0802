import pytest
from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.disruption import Fail
from cpshunt.domain.errors import InputError
from cpshunt.domain.fleet.records import Usage
from cpshunt.fleet.planning import solve
from tests.fleet.weeks import HOUR, PIT, QUICK, at, by_hand, read, takers, work

MONDAY = f"""
start = "2027-03-01 20:00"
end = "09:00"
{PIT}
tasks = [
  {{ name = "check", duration = "1h", every = "48h or 1000km", priority = "safety" }},
  {{ name = "exam", duration = "20h", pausable = true }},
]
fleet = [
  {{ unit = "71", type = "S", odometer = 5000, since = {{ check = "10h 300km" }} }},
  {{ unit = "72", type = "S", since = {{ check = "0" }} }},
]
arrivals = [
  {{ id = "in1", time = "21:00", track = "gate", units = ["71"] }},
  {{ id = "in2", time = "22:00", track = "gate", units = ["72(exam)"] }},
]
departures = [{{ id = "out", time = "06:00", track = "gate", units = ["S"], km = 400, away = "15h" }}]
"""
TUESDAY = f"""
start = "2027-03-02 20:00"
end = "09:00"
{PIT.replace('["shed"]', '["shed", "3"], capacity = 2')}
arrivals = [{{ id = "back", time = "21:00", track = "gate", returns = "out" }}]
departures = [{{ id = "out", time = "06:00", track = "gate", units = ["S"], km = 400, away = "15h" }}]
"""


def monday(*exam):
    return by_hand(read(MONDAY), ("71", "in1", "1", "out"), ("72", "in2", "shed", None, *exam))


def test_units_clocks_and_half_done_work_go_on_from_where_they_were():
    earlier = monday(("exam", "23:00", 600))
    tuesday = read(TUESDAY, earlier)
    ((stock,), (arrival,)) = tuesday.opening, tuesday.arrivals
    assert check(earlier).clean
    assert (stock.track, [(unit.id, task.duration) for unit in stock.units for task in unit.tasks]) == (
        "shed",
        [("72", 10 * HOUR)],
    )
    assert [unit.id for unit in arrival.units] == ["71"]
    assert (tuesday.since("71", "check"), tuesday.member["71"].odometer) == (Usage(34 * HOUR, 700), 5400)

    result = solve(tuesday, QUICK)
    assert (result.clean, takers(result.plan)) == (True, {"out": "71"})
    assert sorted(work(result.plan)) == [("71", "check"), ("72", "exam")]


def test_skipped_work_and_a_failure_are_carried_over():
    earlier = monday()
    now = at(earlier, "07:00")
    tuesday = read(TUESDAY, evolve(earlier, now=now, disruptions=(Fail("72", known=now),)))
    assert [task.duration for task in tuesday.units["72"].tasks] == [20 * HOUR]
    assert [(failure.unit, failure.start, failure.end) for failure in tuesday.failures] == [("72", tuesday.start, None)]


def test_a_unit_that_stays_away_for_a_night_is_not_lost():
    quiet = TUESDAY.replace(
        'time = "21:00", track = "gate", returns = "out"', 'time = "21:00", track = "gate", units = ["S:73"]'
    )
    tuesday = by_hand(read(quiet.replace('id = "out"', 'id = "other"'), monday()), ("73", "back", "2", "other"))
    wednesday = read(TUESDAY.replace("03-02", "03-03"), tuesday)
    assert [unit.id for unit in wednesday.arrivals[0].units] == ["71"]
    assert wednesday.since("71", "check") == Usage(58 * HOUR, 700)


def test_a_period_cannot_start_before_the_earlier_one_ends():
    with pytest.raises(InputError, match="the earlier plan only ends at"):
        read(TUESDAY.replace("03-02", "03-01"), monday())
