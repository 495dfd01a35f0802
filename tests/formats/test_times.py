from datetime import date

import pytest

from cpshunt.domain.clock import Clock
from cpshunt.formats.times import Axis, parse_duration
from tests.formats.depot import at, refusal

NIGHT = Axis(Clock(date(2026, 3, 14)), at(21), at(32))
WEEK = Axis(Clock(), at(4), at(7 * 24))
SPRING, AUTUMN = (Axis(Clock(date(2026, *day), "Europe/Amsterdam"), at(21), at(32)) for day in ((3, 28), (10, 24)))


@pytest.mark.parametrize(
    "text",
    ["5:07", "05.07", "5h07", "29:07", "day 2 05:07", "2026-03-15T05:07:00", "Sun 15 05:07", "5:07 AM", "104820"],
)
def test_every_way_to_write_seven_past_five(text):
    assert NIGHT.time(text) == at(29, 7)


def test_a_time_outside_the_night_is_the_nearest_one():
    assert (NIGHT.time("20:00"), NIGHT.time("09:00"), NIGHT.time("12 am")) == (at(20), at(33), at(24))


def test_in_a_week_a_clock_time_needs_its_day_or_a_time_to_follow():
    assert '"day 1 05:07"' in refusal(WEEK.time, "05:07")
    assert WEEK.time("05:07", after=at(54)) == at(77, 7)


def test_a_period_of_clock_times_holds_daily():
    assert NIGHT.periods("06:00", "22:00") == [(at(6), at(22)), (at(30), at(46))]
    assert NIGHT.periods("22:00", "06:00") == NIGHT.periods("22:00", "30:00") == [(at(22), at(30))]
    assert WEEK.periods("22:00", "06:00")[:2] == [(0, at(6)), (at(22), at(30))]
    assert WEEK.periods("day 2 22:00", "06:00") == [(at(46), at(54))]


def test_durations_stay_true_when_the_clocks_change():
    assert SPRING.time("04:00") - SPRING.time("01:00") == at(2)
    assert AUTUMN.time("04:00") - AUTUMN.time("01:00") == at(4)
    assert AUTUMN.time("28:00") == at(29)


def test_the_hour_that_is_skipped_or_repeated_is_not_guessed():
    assert "does not exist" in refusal(SPRING.time, "02:30")
    assert '"2026-10-25 02:30+02:00" or "2026-10-25 02:30+01:00"' in refusal(AUTUMN.time, "02:30")
    assert (AUTUMN.time("02:30+02:00"), AUTUMN.time("02:30+01:00")) == (at(26, 30), at(27, 30))


@pytest.mark.parametrize("text", ["", "5:7", "05:60", "13:00 pm", "-5", "1e3", "2026-02-30 05:07", "2026-03-13 05:07"])
def test_what_is_no_time_is_refused(text):
    assert text[:10] in refusal(NIGHT.time, text)


@pytest.mark.parametrize("text", ["5400", "5400s", "90m", "90 min", "1h30m", "1h30", "1,5 h", "1:30:00", "1 h 30 min"])
def test_every_way_to_write_an_hour_and_a_half(text):
    assert parse_duration(text) == 5400


@pytest.mark.parametrize("text", ["", "m", "-5m", "1:30", "1.5", "nan", "9999999999h"])
def test_what_is_no_duration_is_refused(text):
    assert f'"{text}"' in refusal(parse_duration, text)
