"""Plan and repair the shunting of passenger train units. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cpshunt.api import check, explain, repair, solve
    from cpshunt.checker.diff import diff
    from cpshunt.domain.disruption import (
        Absent,
        Cancel,
        Close,
        Delay,
        ExtraArrival,
        ExtraDeparture,
        ExtraTask,
        Fail,
        Found,
        Overrun,
        Recompose,
        Reopen,
        Replatform,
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
    "Absent", "Arrival", "Cancel", "Close", "Delay", "Departure", "ExtraArrival", "ExtraDeparture", "ExtraTask",
    "Fail", "Found", "InputError",
    "InputWarning", "Overrun", "Pin", "Plan", "Recompose", "Reopen", "Replatform", "Scenario", "Slot",
    "Task", "Unit", "check", "diff", "explain", "load", "repair", "save", "solve",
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
