"""The versioned plan document: a scenario, the disruptions so far, and the actions."""

from collections.abc import Mapping
from typing import Any

from attrs import evolve

from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.domain.validate import MAX_DISRUPTIONS
from cpshunt.formats.native import shapes, values
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.scenario_in import named_units, read_scenario, require_version
from cpshunt.formats.native.shapes import Choice, Many
from cpshunt.formats.native.values import Located, located
from cpshunt.formats.native.writer import Writer

KEYS = ("format", "version", "scenario", "disruptions", "now", "actions", "retired")
_SHAPE_OF = {shape.record: shape for shape in shapes.DISRUPTIONS.values()}


def plan_document(plan: Plan) -> dict[str, Any]:
    writer = Writer(plan.scenario)
    told = [(_SHAPE_OF[type(item)], item) for item in plan.disruptions]
    return {
        "format": shapes.PLAN_FORMAT,
        "version": shapes.VERSION,
        "scenario": writer.document(),
        "disruptions": [{"kind": shape.noun} | writer.table(shape, item) for shape, item in told],
        "now": plan.now,
        "actions": writer.value(Many(shapes.ACTION), plan.actions),
    } | ({"retired": writer.value(Many(shapes.ACTION), plan.retired)} if plan.retired else {})


def read_plan(document: Mapping[str, Any], file: str) -> Plan:
    with Reader(file) as reader:
        require_version(document, shapes.PLAN_FORMAT)
        reader.unknown_keys(document, KEYS)
        if not isinstance(document.get("scenario"), dict):
            raise values.expected('a table under "scenario"', document.get("scenario"))
        if document.get("actions") is None:
            reader.note('"actions" is missing')
        scenario = read_scenario(document["scenario"], reader, in_plan=True)
        if document["version"] < 3:
            # Only Robust-Rail's scenarios and version 1 had no positions, and neither knows other formations.
            has_positions = scenario.rules.positions and document["version"] >= 2
            scenario = evolve(scenario, rules=evolve(scenario.rules, crews_walk=False, other_formations=has_positions))
        if document["version"] < 2:
            scenario = evolve(scenario, rules=evolve(scenario.rules, edition=1, positions=False))
        plan = Plan(
            scenario,
            reader.records(shapes.ACTION, document.get("actions"), "actions"),
            tuple(read_disruptions(document.get("disruptions"), reader)),
            reader.table({"now": "time"}, {"now": document.get("now")}).get("now"),
            reader.records(shapes.ACTION, document.get("retired"), "retired"),
        )
        if not reader.mistakes:
            _ = plan.world  # refuses news that names nothing in the scenario
    return plan


def read_disruptions(raw: Any, reader: Reader) -> list[news.Disruption]:
    """The records of a list in which each entry has a `kind`."""
    if not isinstance(raw, list | None):
        raise values.expected('a list under "disruptions"', raw)
    if len(raw or ()) > MAX_DISRUPTIONS:
        raise InputError(f"there are more disruptions than the limit of {MAX_DISRUPTIONS:,}")
    disruptions = []
    for number, item in enumerate(raw or (), 1):
        place = item.place if isinstance(item, Located) else f"disruption {number}"
        try:
            if not isinstance(item, dict):
                raise values.expected("a table of keys and values", item)
            shape = shapes.DISRUPTIONS[reader.value(Choice(tuple(shapes.DISRUPTIONS)), item.get("kind"))]
        except InputError as error:
            reader.note(str(error), f"{place}, kind")
            continue
        fields = located({key: value for key, value in item.items() if key != "kind"}, reader.file, place)
        disruptions += [_with_unit_ids(record) for record, _ in reader.entries(shape, [fields], "", number)]
    return disruptions


def _with_unit_ids(item: news.Disruption) -> news.Disruption:
    if isinstance(item, news.ExtraArrival):
        return evolve(item, arrival=evolve(item.arrival, units=named_units(item.arrival.id, item.arrival.units)))
    return evolve(item, units=named_units(item.train, item.units)) if isinstance(item, news.Recompose) else item
