"""The ways out that a controller would think of at once. A move takes 100 s and a reversal 60 s."""

from attrs import evolve

from cpshunt import Absent, Close, Delay, ExtraDeparture, Fail
from cpshunt.checker.check import check
from cpshunt.domain.plan import Action
from cpshunt.domain.staff import Driver
from cpshunt.domain.yard import Facility
from cpshunt.search.repair import repair
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit
from tests.search.plans import QUICK, WASH, plan_of, three_trains, visit


def ways_out(plan, now, news, count):
    best = repair(plan, now, news, evolve(QUICK, time_limit=10), alternatives=count - 1)
    assert not any(check(way.plan).conflicts for way in best.alternatives)
    return best, *best.alternatives


def given_up(ways):
    return [[(finding.rule, *(finding.trains or finding.units)) for finding in way.report.concessions] for way in ways]


def test_each_departure_that_could_go_without_a_failed_unit_is_offered():
    news = [Fail("x1"), ExtraDeparture(departure("g", 9000, "X"))]
    ways = ways_out(three_trains(), 3500, news, 3)
    kept = [{"d", "e", "g"} - {train for _, train in concessions} for concessions in given_up(ways)]
    assert sorted(kept, key=min) == [{"d"}, {"e"}, {"g"}]


def test_a_train_of_higher_priority_is_kept_by_the_best_way_and_given_up_by_another():
    plan = three_trains()
    first, *others = plan.scenario.departures
    plan = evolve(plan, scenario=evolve(plan.scenario, departures=(evolve(first, priority=5), *others)))
    ways = ways_out(plan, 3500, [Fail("x1")], 2)
    assert given_up(ways) == [[("cancelled-departure", "e")], [("cancelled-departure", "d")]]


def test_no_way_out_gives_the_id_of_a_withdrawn_order_to_another():
    plan = three_trains()
    for way in ways_out(plan, 3500, [Fail("x1")], 2):
        assert len({a.id for a in (*way.plan.actions, *way.plan.retired)}) >= len(plan.actions)
        assert {a.train for a in way.plan.retired if a.kind == "depart"} >= {"d"}


def test_either_unit_may_be_the_one_that_goes_unwashed():
    yard = depot(gate(), siding("V"), siding("W"), facilities=[Facility("machine", ("V", "W"), ("wash",))])
    trains = arrival("a", 1000, unit("x1", WASH)), arrival("b", 1200, unit("z1", WASH))
    world = scenario(yard, *trains, departure("d", 6000, "X"), departure("e", 6200, "Z"))

    def wash(name, track, start):
        return Action("service", start, start + 600, (name,), track, task="wash", served=(name,), facility="machine")

    plan = plan_of(
        world,
        visit("x1", "V", "a", 1000, "d", 6000, wash("x1", "V", 2000)),
        visit("z1", "W", "b", 1200, "e", 6200, wash("z1", "W", 2600)),
    )
    ways = ways_out(plan, 1500, [Close("machine", 2100)], 2)  # open for just one wash
    assert sorted(given_up(ways)) == [[("skipped-task", "d")], [("skipped-task", "e")]]


def test_either_arrival_may_be_the_one_that_is_turned_away():
    yard = depot(gate(), siding("1", 100), siding("2", 100))
    world = scenario(yard, arrival("a", 1000, "x1"), arrival("b", 2000, "x2"))
    plan = plan_of(world, visit("x1", "1", "a", 1000, "", 0)[:2], visit("x2", "2", "b", 2000, "", 0)[:2])
    ways = ways_out(plan, 500, [Close("2")], 2)
    assert sorted(given_up(ways)) == [[("turned-away-arrival", "a")], [("turned-away-arrival", "b")]]


def test_cancelling_a_late_train_is_offered_where_that_puts_another_on_time():
    # Back at 6800, the only driver needs 160 s to bring out each train.
    plan = three_trains(staff="Di", drivers=(Driver("Di"),))
    ways = given_up(ways_out(plan, 3500, [Absent("Di", None, 6800)], 4))
    assert ways[0] == [("late-departure", "d"), ("late-departure", "e")]
    assert ways[-1] == [("cancelled-departure", "d")]


def test_cancelling_is_not_offered_where_it_helps_no_other_train():
    ways = given_up(ways_out(three_trains(), 500, [Delay("c", 5000)], 3))
    assert all(rule != "cancelled-departure" for way in ways for rule, _ in way)
