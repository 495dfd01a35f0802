"""The files that a scenario or plan becomes in another format."""

import json
from importlib.resources import as_file, files
from pathlib import Path

from attrs import frozen

from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.validate import validate
from cpshunt.formats.load import load_scenario
from cpshunt.formats.native import shapes
from cpshunt.formats.native.layout import json_text, toml_text
from cpshunt.formats.native.plan_file import plan_document
from cpshunt.formats.native.writer import WordWriter
from cpshunt.formats.save import scenario_data
from cpshunt.formats.sheets.grid import csv_bytes
from cpshunt.formats.sheets.scenario.starter import starter_workbook
from cpshunt.formats.sheets.tables_out import list_grid

FORMATS = ("toml", "csv", "xlsx", "json", "robust-rail")


@frozen
class Converted:
    """The content of each file, the one that was asked for last, and what the format could not hold."""

    files: dict[Path, bytes | str]
    warnings: tuple[str, ...] = ()


def convert(subject: Scenario | Plan, path: Path, kind: str) -> Converted:
    """A plan stays a plan in JSON and for Robust-Rail. The other formats take its scenario, after the disruptions."""
    if kind == "robust-rail":
        return _robust_rail(subject, path)
    if isinstance(subject, Plan) and kind == "json":
        return Converted({path: json_text(plan_document(subject))})
    scenario = subject.world if isinstance(subject, Plan) else subject
    written = _tables(scenario, path) if kind == "csv" else {path: scenario_data(scenario, kind)}
    if not isinstance(subject, Plan):
        return Converted(written)
    leftovers = [f"the disruptions leave this to put right by hand: {mistake}" for mistake in validate(scenario)]
    return Converted(written, ("only the plan's scenario is written; `cpshunt export` writes its orders", *leftovers))


def _beside(path: Path, name: str) -> Path:
    return path.parent / f"{path.stem}-{name}"


def _tables(scenario: Scenario, path: Path) -> dict[Path, bytes | str]:
    document = WordWriter(scenario).document()
    names = {key: _beside(path, f"{key}.csv") for key in shapes.LISTS if document.get(key)}
    tables: dict[Path, bytes | str] = {name: csv_bytes(list_grid(key, document[key])) for key, name in names.items()}
    return tables | {path: toml_text(document | {key: name.name for key, name in names.items()})}


def _robust_rail(subject: Scenario | Plan, path: Path) -> Converted:
    from cpshunt.formats import robust_rail

    location = _beside(path, "location.json")
    if isinstance(subject, Plan):
        bundle = robust_rail.write_bundle(subject)
        documents = {location: bundle.location, _beside(path, "scenario.json"): bundle.scenario, path: bundle.plan}
        warnings = list(bundle.warnings)
    else:
        documents = {location: robust_rail.write_yard(subject.yard), path: robust_rail.write_scenario(subject)}
        warnings = robust_rail.scenario_warnings(subject)
    texts = {name: json.dumps(document, indent=2) + "\n" for name, document in documents.items()}
    return Converted(dict(texts), tuple(dict.fromkeys(warnings)))


def starter(path: Path, kind: str) -> Converted:
    """A small scenario to fill in, with comments in TOML and a line of meaning for each column of a workbook."""
    resource = files("cpshunt.formats.native") / "starter.toml"
    if kind == "toml":
        return Converted({path: resource.read_bytes()})
    with as_file(resource) as file:
        scenario = load_scenario(file)
    if kind != "xlsx":
        return convert(scenario, path, kind)
    return Converted({path: starter_workbook(WordWriter(scenario).document())})
