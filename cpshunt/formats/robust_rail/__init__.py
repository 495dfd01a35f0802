"""The files of the Robust-Rail tools (HIP and TORS): every dialect is read, and the unified one is written."""

from cpshunt.formats.robust_rail.dialect import recognise
from cpshunt.formats.robust_rail.location_reader import read_yard
from cpshunt.formats.robust_rail.plan_writer import write_plan
from cpshunt.formats.robust_rail.scenario_reader import read_scenario

__all__ = ["read_scenario", "read_yard", "recognise", "write_plan"]
