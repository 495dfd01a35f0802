"""Plan and repair the shunting of passenger train units. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cpshunt.api import check, explain, repair, solve
    from cpshunt.checker.diff import diff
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
    from cpshunt.domain.errors import InputError
    from cpshunt.domain.plan import Plan
    from cpshunt.domain.scenario import Pin, Scenario
    from cpshunt.domain.stock import Task, Unit
    from cpshunt.domain.timetable import Arrival, Departure, Slot
    from cpshunt.formats.account import InputWarning
    from cpshunt.formats.load import load
    from cpshunt.formats.save import save

__all__ = [
    "Absent", "Actual", "Arrival", "Back", "Cancel", "Close", "Delay", "Departure", "ExtraArrival", "ExtraDeparture",
    "ExtraDriver", "ExtraShift", "ExtraTask", "Fail", "Finished", "Found", "InputError", "InputWarning", "Mended",
    "NotDone", "Overrun", "Pin", "Plan", "Recompose", "Reopen", "Replatform", "Retime", "Scenario", "Slot", "Task",
    "Unit", "Waive", "Withdraw", "check", "diff", "explain", "load", "repair", "save", "solve",
]  # fmt: skip

# The names are fetched on first use, so that a command only pays for the imports that it needs.
_HOMES = {
    "api": ("check", "explain", "repair", "solve"),
    "checker.diff": ("diff",),
    "domain.errors": ("InputError",),
    "domain.plan": ("Plan",),
    "domain.scenario": ("Pin", "Scenario"),
    "domain.stock": ("Task", "Unit"),
    "domain.timetable": ("Arrival", "Departure", "Slot"),
    "formats.account": ("InputWarning",),
    "formats.load": ("load",),
    "formats.save": ("save",),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'cpshunt' has no attribute {name!r}")
    home = next((module for module, names in _HOMES.items() if name in names), "domain.disruption")
    return getattr(import_module(f"cpshunt.{home}"), name)


def __dir__() -> list[str]:
    return list(__all__)
