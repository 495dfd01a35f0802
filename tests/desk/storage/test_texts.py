"""What the desk remembers of earlier plans never shows in a later one."""

import json
from pathlib import Path

import pytest
from attrs import evolve

from cpshunt.desk.storage.texts import parse_plan, plan_text
from cpshunt.domain.disruption import Actual, Delay
from cpshunt.domain.errors import InputError
from cpshunt.domain.scenario import Pin
from cpshunt.formats.load import load_plan
from cpshunt.formats.save import save
from cpshunt.history.ids import with_ids
from cpshunt.history.informed import informed
from tests.analysis.plans import planned

SAMPLES = sorted((Path(__file__).parents[2] / "samples").glob("plan-*.json"))


def marks(plan):
    """What plans and orders do not compare by."""
    return [(order, order.id, order.status) for order in (*plan.actions, *plan.retired)], len(plan.retired)


def test_each_of_a_series_of_plans_is_written_and_read_as_its_file_is(tmp_path):
    first = with_ids(planned(driver="Anna"))
    renamed = evolve(first, actions=tuple(evolve(order, id=f"{order.id}0") for order in first.actions))
    reported = informed(first, 900, [Actual("M2"), Delay("2", 600)])
    pinned = evolve(reported, scenario=evolve(first.scenario, pins=(Pin("track", "y1", "2"),)))
    assert reported.retired
    for number, plan in enumerate((first, renamed, reported, pinned, first)):
        save(plan, path := tmp_path / f"{number}.json")
        assert plan_text(plan) == path.read_text(encoding="utf-8")
        read, loaded = parse_plan(plan_text(plan), "desk.db"), load_plan(path)
        assert (read, marks(read)) == (loaded, marks(loaded))


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_a_plan_of_any_version_is_read_as_its_file_is(path):
    read, loaded = with_ids(parse_plan(path.read_text(encoding="utf-8"), "desk.db")), load_plan(path)
    assert (read, marks(read)) == (loaded, marks(loaded))


def test_an_order_that_cannot_be_read_is_refused_each_time():
    document = json.loads(plan_text(planned()))
    document["actions"][1]["start"] = "soon"
    for _ in range(2):
        with pytest.raises(InputError, match=r'desk\.db.*"soon" is not a time'):
            parse_plan(json.dumps(document), "desk.db")
