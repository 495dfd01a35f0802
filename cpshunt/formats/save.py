"""Writes a scenario or a plan as a native file."""

from pathlib import Path

from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.formats import shapes
from cpshunt.formats.files import PathLike, write_atomically
from cpshunt.formats.layout import json_text, toml_text
from cpshunt.formats.plan_file import plan_document
from cpshunt.formats.writer import WordWriter, Writer


def save(subject: Scenario | Plan, path: PathLike) -> None:
    """A plan is written as JSON. A scenario is written as TOML, or as JSON or a workbook if the name ends so."""
    suffix = Path(path).suffix.lower()
    if isinstance(subject, Plan):
        write_atomically(path, json_text(plan_document(subject)))
    elif suffix == ".json":
        head = {"format": shapes.SCENARIO_FORMAT, "version": shapes.VERSION}
        write_atomically(path, json_text(head | Writer(subject).document()))
    else:
        write_atomically(path, toml_text(WordWriter(subject).document()))
