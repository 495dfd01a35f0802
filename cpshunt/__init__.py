"""Plan and repair the shunting of passenger train units. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cpshunt.api import check, compare, explain, repair, solve, staff, swaps
    from cpshunt.checker.diff import Diff, diff
    from cpshunt.checker.records import Cost, Finding, Report
    from cpshunt.domain.clock import Clock
    from cpshunt.domain.disruption import (
        Absent,
        Actual,
        Back,
        Cancel,
        Close,
        Delay,
        ExtraArrival,
        ExtraDeparture,
        ExtraDriver,
        ExtraShift,
        ExtraTask,
        Fail,
        Finished,
        Found,
        Mended,
        NotDone,
        Overrun,
        Recompose,
        Reopen,
        Replatform,
        Retime,
        Waive,
        Withdraw,
    )
    from cpshunt.domain.errors import InputError, Mistake
    from cpshunt.domain.fleet.records import FleetUnit, RecurringTask, Since, Usage
    from cpshunt.domain.outage import Closure, Failure
    from cpshunt.domain.plan import Action, Plan
    from cpshunt.domain.scenario import Pin, Scenario
    from cpshunt.domain.settings import Rules, Weights
    from cpshunt.domain.staff import Crew, Driver, FloatingBreak, Shift
    from cpshunt.domain.stock import Task, Unit, UnitType
    from cpshunt.domain.timetable import Arrival, ClosingStock, Departure, OpeningStock, PassingTrain, Slot
    from cpshunt.domain.yard import Facility, Junction, Period, Track, Walk, Yard
    from cpshunt.explanation.records import Explanation, Remedy
    from cpshunt.fleet.swaps import Swaps
    from cpshunt.formats.account import InputWarning
    from cpshunt.formats.load import load
    from cpshunt.formats.save import save
    from cpshunt.proofs.conditions.case import Cause
    from cpshunt.routing.ladder import ladder_yard
    from cpshunt.search.result import Progress, Result
    from cpshunt.study.compare import Compared
    from cpshunt.study.staffing.records import Staffing

__all__ = [
    "Absent", "Action", "Actual", "Arrival", "Back", "Cancel", "Cause", "Clock", "Close", "ClosingStock", "Closure",
    "Compared", "Cost", "Crew", "Delay", "Departure", "Diff", "Driver", "Explanation", "ExtraArrival", "ExtraDeparture",
    "ExtraDriver", "ExtraShift", "ExtraTask", "Facility", "Fail", "Failure", "Finding", "Finished", "FleetUnit",
    "FloatingBreak", "Found", "InputError", "InputWarning", "Junction", "Mended", "Mistake", "NotDone", "OpeningStock",
    "Overrun", "PassingTrain", "Period", "Pin", "Plan", "Progress", "Recompose", "RecurringTask", "Remedy", "Reopen",
    "Replatform", "Report", "Result", "Retime", "Rules", "Scenario", "Shift", "Since", "Slot", "Staffing", "Swaps",
    "Task", "Track", "Unit", "UnitType", "Usage", "Waive", "Walk", "Weights", "Withdraw", "Yard", "check", "compare",
    "diff", "explain", "ladder_yard", "load", "repair", "save", "solve", "staff", "swaps",
]  # fmt: skip

# The names are fetched on first use, so that a command only pays for the imports that it needs.
_HOMES = {
    "api": ("check", "compare", "explain", "repair", "solve", "staff", "swaps"),
    "checker.diff": ("Diff", "diff"),
    "checker.records": ("Cost", "Finding", "Report"),
    "domain.clock": ("Clock",),
    "domain.errors": ("InputError", "Mistake"),
    "domain.fleet.records": ("FleetUnit", "RecurringTask", "Since", "Usage"),
    "domain.outage": ("Closure", "Failure"),
    "domain.plan": ("Action", "Plan"),
    "domain.scenario": ("Pin", "Scenario"),
    "domain.settings": ("Rules", "Weights"),
    "domain.staff": ("Crew", "Driver", "FloatingBreak", "Shift"),
    "domain.stock": ("Task", "Unit", "UnitType"),
    "domain.timetable": ("Arrival", "ClosingStock", "Departure", "OpeningStock", "PassingTrain", "Slot"),
    "domain.yard": ("Facility", "Junction", "Period", "Track", "Walk", "Yard"),
    "explanation.records": ("Explanation", "Remedy"),
    "fleet.swaps": ("Swaps",),
    "formats.account": ("InputWarning",),
    "formats.load": ("load",),
    "formats.save": ("save",),
    "proofs.conditions.case": ("Cause",),
    "routing.ladder": ("ladder_yard",),
    "search.result": ("Progress", "Result"),
    "study.compare": ("Compared",),
    "study.staffing.records": ("Staffing",),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'cpshunt' has no attribute {name!r}")
    home = next((module for module, names in _HOMES.items() if name in names), "domain.disruption")
    return getattr(import_module(f"cpshunt.{home}"), name)


def __dir__() -> list[str]:
    return list(__all__)
