"""Writes a scenario or a plan as a native file."""

from pathlib import Path

from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.files import PathLike, refusal, write_atomically
from cpshunt.formats.native import shapes
from cpshunt.formats.native.layout import json_text, toml_text
from cpshunt.formats.native.plan_file import plan_document
from cpshunt.formats.native.writer import WordWriter, Writer


def save(subject: Scenario | Plan, path: PathLike) -> None:
    """A plan is written as JSON. A scenario is written as TOML, or as JSON or a workbook if the name ends so."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if isinstance(subject, Plan):
        write_atomically(path, json_text(plan_document(subject)))
    elif suffix == "csv":
        raise refusal(path, "a scenario does not fit one table; name a TOML file, and convert with --to csv")
    else:
        write_atomically(path, scenario_data(subject, suffix))


def scenario_data(scenario: Scenario, kind: str) -> bytes | str:
    """The content of a scenario's `json` or `xlsx` file, or else of its TOML file."""
    if kind == "json":
        return json_text({"format": shapes.SCENARIO_FORMAT, "version": shapes.VERSION} | Writer(scenario).document())
    document = WordWriter(scenario).document()
    if kind != "xlsx":
        return toml_text(document)
    from cpshunt.formats.sheets.tables_out import scenario_grids
    from cpshunt.formats.sheets.xlsx import xlsx_bytes

    return xlsx_bytes(scenario_grids(document))
