"""The files of the Robust-Rail tools (HIP and TORS): every dialect is read, and the unified one is written."""

from cpshunt.formats.robust_rail.dialect import recognise
from cpshunt.formats.robust_rail.reading.location_reader import read_yard
from cpshunt.formats.robust_rail.reading.plan_reader import read_plan
from cpshunt.formats.robust_rail.reading.scenario_reader import read_scenario
from cpshunt.formats.robust_rail.writing.bundle import write_bundle
from cpshunt.formats.robust_rail.writing.location_writer import write_yard
from cpshunt.formats.robust_rail.writing.plan_writer import write_plan
from cpshunt.formats.robust_rail.writing.scenario_warnings import scenario_warnings
from cpshunt.formats.robust_rail.writing.scenario_writer import write_scenario

__all__ = [
    "read_plan",
    "read_scenario",
    "read_yard",
    "recognise",
    "scenario_warnings",
    "write_bundle",
    "write_plan",
    "write_scenario",
    "write_yard",
]
