"""The public Robust-Rail files, and the referee that replays their format."""

import importlib.util
import json
from functools import cache

from cpshunt.formats.robust_rail import read_scenario, read_yard
from tests.formats.robust_rail.tiny import warned
from tests.kit import SHARED

DATA = SHARED / "robust-rail"


def document(path):
    return json.loads((DATA / path).read_text())


def location_of(path):
    path = DATA / path
    beside = path.with_name("location_solver.json" if "_solver" in path.name else "location.json")
    return beside if beside.exists() else DATA / "bench/location.json"


def sample(path):
    return read_scenario(document(path), read_yard(document(location_of(path))), str(path))


def quiet_sample(path):
    """Some have locomotives or staff, which are reported."""
    return warned(sample, path)[0]


def scenario_files():
    return sorted([*DATA.glob("samples/**/scenario*.json"), *DATA.glob("bench/*/*.json")])


@cache
def referee():
    spec = importlib.util.spec_from_file_location("referee", SHARED / "tools/referee.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
