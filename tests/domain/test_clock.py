from datetime import date

import pytest

from cpshunt.domain.clock import DAY, Clock, duration_text, length_text
from tests.kit import depot, gate, scenario

HOUR = 3600


def test_seconds_are_shown_only_off_the_minute_and_the_clock_wraps_at_midnight():
    assert [Clock().text(time) for time in (0, 5 * HOUR + 2880, 61, 25 * HOUR)] == [
        "00:00",
        "05:48",
        "00:01:01",
        "01:00",
    ]


def test_the_day_is_a_date_if_there_is_one_and_else_a_number():
    assert Clock(date(2024, 2, 28)).text(DAY + HOUR, with_day=True) == "Thu 29 01:00"
    assert Clock().text(DAY + HOUR, with_day=True) == "day 2 01:00"


@pytest.mark.parametrize(
    ("day", "shown"),
    [(date(2026, 3, 28), ["01:00", "03:00", "04:00"]), (date(2026, 10, 24), ["01:00", "02:00", "02:00"])],
)
def test_seconds_are_elapsed_time_when_the_clocks_change(day, shown):
    assert [Clock(day, "Europe/Amsterdam").text(hour * HOUR) for hour in (25, 26, 27)] == shown


def test_a_scenario_names_the_day_only_if_it_is_longer_than_one():
    assert [scenario(depot(gate()), end=end).when(60) for end in (DAY, DAY + 1)] == ["00:01", "day 1 00:01"]


def test_durations_and_lengths_are_exact_and_short():
    assert list(map(duration_text, (0, 30, 240, 3900, -3601))) == ["0 s", "30 s", "4 min", "1 h 5 min", "1 h 1 s"]
    assert list(map(length_text, (0, 1, 72_300, 100_000))) == ["0 m", "0.001 m", "72.3 m", "100 m"]
