from tests.fleet.weeks import TWO_NIGHTS, at, solved, takers, work


def test_the_unit_that_falls_due_gets_the_duty_that_has_it_home_in_time():
    result = solved(TWO_NIGHTS)
    check = next(order for order in result.plan.actions if order.task)
    assert result.clean
    assert (takers(result.plan)["early"], takers(result.plan)["late"]) == ("71", "72")
    assert work(result.plan) == [("71", "check")]
    assert check.start >= at(result.plan, "day 2 19:00")


def test_a_unit_may_be_named_on_several_arrivals():
    result = solved("""
        start = "day 1 20:00"
        end = "day 3 09:00"
        arrivals = [
          { id = "in", time = "day 1 21:00", track = "gate", units = ["S:71"] },
          { id = "in", time = "day 2 21:00", track = "gate", units = ["S:71"] },
        ]
        departures = [
          { id = "out", time = "day 2 06:00", track = "gate", units = ["S:71"] },
          { id = "out", time = "day 3 06:00", track = "gate", units = ["S"] },
        ]
    """)
    assert result.clean
    assert list(takers(result.plan).values()) == ["71", "71"]
