"""Planning the next period from the last one's plan."""

from attrs import evolve

from cpshunt.search.result import Options
from cpshunt.search.solve import solve
from tests.kit import arrival, departure, depot, gate, scenario, siding
from tests.search.repairing.test_repair import three_trains

QUICK = Options(time_limit=5, reproducible=True)
DAY = 86_400


def next_day(*trains, yard=None, **fields):
    """The three trains a day and five minutes later, under other numbers."""
    later = DAY + 300
    trains = trains or (
        arrival("11", later + 1000, "x7"), arrival("12", later + 2000, "x8"), arrival("13", later + 3000, "z7"),
        departure("21", later + 5000, "X"), departure("22", later + 7000, "X"), departure("23", later + 8000, "Z"),
    )  # fmt: skip
    return evolve(scenario(yard or three_trains().scenario.yard, *trains, end=DAY + 12_000, **fields), start=DAY)


def parked_on(result):
    return {stay.units[0]: stay.track for stay in result.report.stays if stay.track != "G"}


def changes(result):
    return {change.unit: change.kind for change in result.changes.units}


def test_renumbered_and_shifted_trains_keep_their_orders():
    result = solve(next_day(), QUICK, three_trains())
    assert result.clean
    assert parked_on(result) == {"x7": "1", "x8": "2", "z7": "3"}
    assert (changes(result), result.changes.kept_units) == ({}, ("x7", "x8", "z7"))


def test_changed_new_and_dropped_trains_are_told_apart():
    tomorrow = next_day(
        arrival("11", DAY + 1000, "x7"), arrival("12", DAY + 2400, "x8"), arrival("14", DAY + 4000, "y7"),
        departure("21", DAY + 5000, "X"), departure("22", DAY + 7000, "X"), departure("24", DAY + 9000, "Y"),
    )  # fmt: skip
    result = solve(tomorrow, QUICK, three_trains())
    assert result.clean
    assert changes(result) == {"x8": "retimed", "y7": "new", "z1": "dropped"}


def test_a_track_that_is_gone_only_changes_its_own_train():
    yard = depot(gate(), siding("1", 100), siding("3", 100), siding("5", 100))
    result = solve(next_day(yard=yard), QUICK, three_trains())
    assert result.clean
    assert parked_on(result) == {"x7": "1", "x8": "5", "z7": "3"}


def test_the_planner_sets_what_resemblance_is_worth():
    yard = depot(gate(), siding("1", 100), siding("2", 100, cost=500), siding("3", 100), siding("5", 100))
    tomorrow = next_day(yard=yard)
    for worth, track in ((None, "2"), (1000, "2"), (100, "5")):
        result = solve(evolve(tomorrow, weights=evolve(tomorrow.weights, resemblance=worth)), QUICK, three_trains())
        assert parked_on(result)["x8"] == track


def test_an_edited_plan_with_a_conflict_serves_as_a_reference():
    def onto_track_one(action):
        track = "1" if action.track == "2" else action.track
        return evolve(action, track=track, route=tuple("1" if part == "2" else part for part in action.route))

    plan = three_trains()
    result = solve(next_day(), QUICK, evolve(plan, actions=tuple(map(onto_track_one, plan.actions))))
    assert result.clean
    assert len(changes(result)) == 1
    assert "length" in {finding.rule for finding in result.broken}
