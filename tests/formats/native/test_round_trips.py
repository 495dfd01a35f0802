import json
from functools import cache
from pathlib import Path

import attrs
import jsonschema
import pytest
from hypothesis import given, settings

from cpshunt.domain.disruption import Disruption, TrainDisruption
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.yard import Yard
from cpshunt.formats.convert import convert
from cpshunt.formats.load import load
from cpshunt.formats.native import shapes
from cpshunt.formats.native.schema import schema_text
from cpshunt.formats.save import save, scenario_data
from cpshunt.formats.sheets.orders import export_orders
from cpshunt.formats.text import parse_toml
from tests.formats.random_records import cases_for, plans, scenarios, write
from tests.kit import FUZZ

ROOT = Path(__file__).parents[3]
pytestmark = pytest.mark.filterwarnings("ignore::cpshunt.InputWarning")  # such as of tasks that nobody offers


@pytest.mark.parametrize("kind", ["toml", "json", "csv", "xlsx"])
def test_a_scenario_reads_back_exactly(kind, tmp_path):
    @cases_for(kind)
    @given(scenarios())
    def round_trip(scenario):
        path = tmp_path / "night"  # without a suffix, only the content tells the format
        write(convert(scenario, path, kind).files)
        assert load(path) == scenario

    round_trip()


@given(plan=plans())
def test_a_plan_reads_back_exactly(tmp_path, plan):
    save(plan, tmp_path / "plan.json")
    assert load(tmp_path / "plan.json") == plan


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_order_sheet_reads_back_exactly(kind, tmp_path):
    @cases_for(kind)
    @given(plans())
    def round_trip(plan):
        export_orders(plan, tmp_path / "orders", kind)
        assert load(tmp_path / "orders", scenario=plan) == plan

    round_trip()


def test_every_field_of_every_record_has_a_key():
    every = [shape for shape in vars(shapes).values() if isinstance(shape, shapes.Shape)]
    for shape in [*every, *shapes.DISRUPTIONS.values()]:
        assert {shape.fields.get(key, key) for key in shape.keys} == set(attrs.fields_dict(shape.record)), shape.noun
    assert set(attrs.fields_dict(Yard)) == {*shapes.YARD, *shapes.YARD_LISTS}
    without_a_key = set(attrs.fields_dict(Scenario)) - {*shapes.HEAD, *shapes.LISTS, *shapes.SETTINGS}
    assert without_a_key == {"yard", "clock", "recurring"}  # the last are the `tasks` that have `every`


def test_every_kind_of_disruption_has_a_shape():
    names = {kind.__name__ for kind in (*Disruption.__subclasses__(), *TrainDisruption.__subclasses__())}
    assert {shape.record.__name__ for shape in shapes.DISRUPTIONS.values()} == names - {"TrainDisruption"}


@cache
def validator(subject):
    schema = json.loads((ROOT / "docs/schema" / f"{subject}.schema.json").read_text(encoding="utf-8"))
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("subject", ["scenario", "plan"])
def test_the_published_schema_is_that_of_the_code(subject):
    assert validator(subject).schema == json.loads(schema_text(subject)), (
        "run python -m cpshunt.formats.native.schema docs/schema"
    )


@settings(max_examples=FUZZ // 8 + 1)
@given(plan=plans())
def test_written_files_fit_the_schemas(tmp_path, plan):
    save(plan, tmp_path / "plan.json")
    validator("plan").validate(json.loads((tmp_path / "plan.json").read_bytes()))
    validator("scenario").validate(parse_toml(scenario_data(plan.scenario, "toml"), ""))


@pytest.mark.parametrize("name", ["scenarios/first-depot.toml", "cpshunt/formats/native/starter.toml"])
def test_bundled_files_fit_the_schema(name):
    validator("scenario").validate(parse_toml((ROOT / name).read_text(encoding="utf-8"), ""))


@pytest.mark.parametrize("fault", [{"colour": 1}, {"tracks": [{"name": "1"}]}, {"rules": {"headway": -1}}])
def test_the_schema_refuses_what_the_reader_does(fault):
    assert validator("scenario").is_valid({"start": 0, "end": 9})
    assert not validator("scenario").is_valid({"start": 0, "end": 9} | fault)


def test_a_plain_list_of_tracks_is_written_as_one(tmp_path):
    save(load(ROOT / "scenarios/first-depot.toml"), tmp_path / "again.toml")
    assert '  { name = "1", length = 220, run_time = "3m" },\n' in (tmp_path / "again.toml").read_text()
