import pytest
from attrs import evolve

from cpshunt.domain.errors import InputError
from cpshunt.domain.staff import Crew, Shift
from cpshunt.report.terminal.study import capacity_data
from cpshunt.study.capacity import Capacity, Curve, Point, capacity, usual_sizes
from cpshunt.study.generators.profile import Profile
from cpshunt.study.runner import Running
from cpshunt.study.variants import Variant, with_closed, with_second
from tests.kit import X, depot, gate, scenario, siding

SETTING = scenario(depot(gate(), siding("1", 200), siding("2", 200)), types=(X,))
SINGLES = Profile(sizes=(1,))


def test_a_yard_of_four_places_takes_four_units_and_fewer_with_a_siding_closed():
    variants = [Variant("as it is", SETTING), with_closed(SETTING, ["2"])]
    whole, half = capacity(variants, SINGLES, [2, 4, 9], 2, 0, 0.3, Running(2)).curves
    assert [point.share("clean").count for point in whole.points] == [2, 2, 0]
    assert [point.share("clean").count for point in half.points] == [2, 0, 0]
    assert (whole.takes, whole.cannot_take, half.takes) == (4, 9, 2)
    assert (half.against_first.better, half.against_first.worse) == (0, 2)
    assert whole.points[2].findings("causes")[0].nights == 2


def test_undecided_and_failed_nights_never_count_as_impossible():
    verdicts = ["clean"] * 2 + ["undecided"] * 6 + ["failed", "impossible"]
    point = Point(10, tuple(range(10)), tuple({"outcome": verdict} for verdict in verdicts))
    (variant,) = capacity_data(Capacity((Curve("yard", (point,), None),), 0, False), 0)["variants"]
    counts = [variant["points"][0][key] for key in ("runs", "clean", "impossible", "undecided", "failed")]
    assert (counts, variant["takes"], variant["cannot_take"]) == ([10, 2, 1, 6, 1], None, None)


def test_a_second_crew_has_the_skills_and_hours_of_the_first():
    crew = Crew("cleaners", ("clean",), (Shift(0, 5000, 3),))
    more = with_second(evolve(SETTING, crews=(crew,)), "cleaners").setting
    assert more.crews == (crew, evolve(crew, name="cleaners 2"))


def test_the_usual_sizes_go_up_to_full_sidings():
    assert usual_sizes(scenario(depot(gate(), siding("1", 1000)), types=(X,)), SINGLES) == [2, 4, 6, 8, 10]


def test_a_variant_that_names_nothing_or_cannot_take_the_traffic_is_refused():
    with pytest.raises(InputError, match='no track, switch or facility "7"'):
        with_closed(SETTING, ["7"])
    other = Variant("other", scenario(depot(gate("H"), siding("1")), types=(X,)))
    with pytest.raises(InputError, match=r'other: .*"G"'):
        capacity([Variant("as it is", SETTING), other], SINGLES, [2], 1, 0, 1, Running())
