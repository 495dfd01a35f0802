import pytest
from attrs import evolve

import cpshunt
from cpshunt.domain.errors import InputError
from cpshunt.study.variants import with_closed, with_second
from tests.study.staffing.nights import CLEAN, crew, driver, night

NIGHT = night(driver("A"), crew("K", 1000, 5000), tasks=(CLEAN,))  # the shift has time for one of the two cleans


def test_a_second_crew_cures_the_night_and_the_saved_runs_give_the_same_plans(tmp_path):
    variants = {"more": evolve(NIGHT, crews=(*NIGHT.crews, crew("L")), arrivals=())}
    study, again = (cpshunt.compare(NIGHT, variants, time_limit=1, workers=1, results=tmp_path / "r") for _ in "12")
    as_it_is, more = (variant.best for variant in study.variants)
    assert [variant.name for variant in study.variants] == ["as it is", "more"]
    assert [finding.rule for finding in as_it_is.report.concessions] == ["skipped-task"]
    assert more.report.clean and more.report.trips == 4 and more.plan.scenario.arrivals == NIGHT.arrivals
    assert [(effort.role, effort.available, effort.working) for effort in more.staff] == [
        ("drivers", 1, 4 * 100 + 2 * 60), ("cleaning", 2, 6000),
    ]  # fmt: skip
    assert {margin.kind for margin in more.margins} >= {"task", "length"}
    assert again.reused == 2 and again.variants[1].best.plan == more.plan


def test_a_role_stands_for_its_first_person():
    assert [crew.name for crew in with_second(NIGHT, "cleaning").setting.crews] == ["K", "K 2"]
    assert [driver.name for driver in with_second(NIGHT, "drivers").setting.drivers] == ["A", "A 2"]


def test_a_variant_that_lacks_what_the_timetable_needs_is_refused_by_its_name():
    with pytest.raises(InputError, match=r"no crews.*cleaning"):
        cpshunt.compare(NIGHT, {"no crews": evolve(NIGHT, crews=())})
    with pytest.raises(InputError, match="dictionary of scenarios"):
        cpshunt.compare(NIGHT, [with_closed(NIGHT, ["1"])])
