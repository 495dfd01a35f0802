"""Opens a scenario or a plan in any of the formats, which it tells by content."""

import os
from typing import Any

from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.validate import validate
from cpshunt.domain.yard import Yard
from cpshunt.formats import shapes
from cpshunt.formats.files import PathLike, read_bytes, refusal
from cpshunt.formats.plan_file import read_plan
from cpshunt.formats.reader import Reader
from cpshunt.formats.scenario_in import read_scenario
from cpshunt.formats.text import decode, parse_json, parse_toml


def _open(file: str) -> Any:
    text = decode(read_bytes(file), file)
    return parse_json(text, file) if text.lstrip().startswith("{") else parse_toml(text, file)


def load(
    path: PathLike, *, yard: PathLike | Yard | None = None, scenario: PathLike | Scenario | Plan | None = None
) -> Scenario | Plan:
    file = os.fspath(path)
    document = _open(file)
    if document.get("format") == shapes.PLAN_FORMAT:
        return read_plan(document, file)
    if "start" not in document:
        from cpshunt.formats import robust_rail

        kind = robust_rail.recognise(document)
        if kind == "scenario":
            if yard is None:
                raise refusal(file, "a Robust-Rail scenario needs its location file: give it with --yard")
            place = yard if isinstance(yard, Yard) else robust_rail.read_yard(_open(os.fspath(yard)), os.fspath(yard))
            with Reader(file) as reader:
                result = robust_rail.read_scenario(document, place, file)
                reader.adopt(validate(result))
            return result
        if kind == "plan" and scenario is not None:
            world = scenario if isinstance(scenario, Scenario | Plan) else load(scenario, yard=yard)
            return robust_rail.read_plan(document, world.world if isinstance(world, Plan) else world, file)
    with Reader(file) as reader:
        return read_scenario(document, reader)


def load_scenario(path: PathLike, *, yard: PathLike | Yard | None = None) -> Scenario:
    loaded = load(path, yard=yard)
    return loaded.world if isinstance(loaded, Plan) else loaded


def load_plan(
    path: PathLike, *, yard: PathLike | Yard | None = None, scenario: PathLike | Scenario | Plan | None = None
) -> Plan:
    loaded = load(path, yard=yard, scenario=scenario)
    if not isinstance(loaded, Plan):
        raise refusal(path, "this is a scenario, not a plan; make a plan of it with `cpshunt solve`")
    return loaded
