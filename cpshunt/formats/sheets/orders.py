"""A plan as work orders for a spreadsheet: in time order, and by driver, crew, track and unit."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from cpshunt.checker.check import report_on
from cpshunt.checker.replay.events import replay
from cpshunt.checker.rules.people import reversal_drivers
from cpshunt.checker.rules.work import is_carried_over, pauses
from cpshunt.domain.errors import InputError, unknown
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.settings import BY_THE_DRIVER
from cpshunt.formats.files import PathLike, write_atomically
from cpshunt.formats.sheets.grid import csv_bytes
from cpshunt.formats.sheets.order_sheet import ORDERS, REPORT_KEYS
from cpshunt.formats.sheets.tables_out import Grid, cell
from cpshunt.formats.sheets.xlsx import xlsx_bytes
from cpshunt.formats.times import Axis
from cpshunt.history.ids import with_ids

VIEWS = ("time", "driver", "crew", "track", "unit")
_HEADER = ["order", "start", "end", "action", "units", "track", "to", "via", "train", "portion", "task", "served"]
_HEADER += ["facility", "staff", "position", "id", *REPORT_KEYS]
_NOTE = "# note"  # a heading that starts so is not read back
_TITLES = [f"{key} (m)" if key == "position" else key.replace("_", " ") for key in _HEADER]


def _row(number: int, action: Action, axis: Axis) -> list[Any]:
    def when(seconds: int) -> str:
        return axis.text(seconds, weekday=True) if seconds >= 0 else str(seconds)

    values = {"order": number, "start": when(action.start), "end": when(action.end), "action": action.kind}
    values |= {"to": action.route[-1] if action.route else None, "via": action.route[:-1]}
    values |= dict.fromkeys(REPORT_KEYS) | {"done": action.status == "reported" or None}
    row = []
    for key in _HEADER:
        value = values[key] if key in values else getattr(action, key)
        if key == "position" and isinstance(value, int):  # 0 is a position too
            row.append(cell("length", value / 1000 if value % 1000 else value // 1000))
            continue
        words = cell(ORDERS.keys[key], (list(value) if isinstance(value, tuple) else value) or None)
        plain_list = isinstance(value, tuple) and words == ", ".join(value)
        row.append(words.replace(", ", " > " if key == "via" else " + ") if plain_list else words)
    return row


def _role(action: Action, world: Scenario) -> str | None:
    """Whether an order is for a `driver` or a `crew`, if it is for either."""
    if action.kind in ("move", "push-up", "reverse"):
        return "driver"
    if action.kind == "service":
        return "crew"
    if action.kind in ("split", "combine") and world.rules.coupled_by:
        return "driver" if world.rules.coupled_by == BY_THE_DRIVER else "crew"
    if action.staff:
        return "driver" if any(driver.name == action.staff for driver in world.drivers) else "crew"
    return None


def _notes(plan: Plan, axis: Axis) -> Iterator[tuple[int, str]]:
    """What people should know of an order and its cells do not say, by its place in the plan."""
    trace = replay(plan)
    for service in trace.services:
        if service.move is not None:
            yield service.index, "on the move"
        for start, end in pauses(service):
            yield service.index, f"pauses {axis.text(start, weekday=True)}..{axis.text(end, weekday=True)}"
        if is_carried_over(trace, service):
            yield service.index, "goes on after the period"
    for concession in report_on(trace).concessions:
        if concession.rule == "other-formation":
            planned = " + ".join(slot.type for slot in plan.world.departure[concession.trains[0]].slots)
            runs_as = " + ".join(plan.world.units[unit].type for unit in concession.units)
            yield concession.actions[0], f"runs as {runs_as}, not {planned}"


def order_grids(plan: Plan) -> dict[str, Grid]:
    """A table for each view. An order has the same number in all of them."""
    plan = with_ids(plan)
    actions, axis = sorted(plan.actions, key=lambda action: action.start), Axis.of(plan.scenario)
    rows = [_row(number, action, axis) for number, action in enumerate(actions, 1)]
    reversed_by = {actions[index]: driver for index, driver in reversal_drivers(actions).items()}

    def people(role: str, action: Action) -> list[str]:
        return [action.staff or reversed_by.get(action) or "any"] if _role(action, plan.world) == role else []

    owners: dict[str, Callable[[Action], Iterable[str]]] = {
        "driver": partial(people, "driver"),
        "crew": partial(people, "crew"),
        "track": lambda action: filter(None, dict.fromkeys((action.track, *action.route[-1:]))),
        "unit": lambda action: action.units,
    }
    said: defaultdict[Action, list[str]] = defaultdict(list)
    for index, note in _notes(plan, axis):
        said[plan.actions[index]].append(note)
    # The last column is there only if some order has a note.
    last = [_NOTE] if said else []
    notes = [["; ".join(said.get(action, ())) or None] if said else [] for action in actions]
    grids = {"time": [[*_TITLES, *last], *([*row, *note] for row, note in zip(rows, notes, strict=True))]}
    shown = len(_HEADER) - len(REPORT_KEYS)  # only the time order is filled in and read back
    for view, owners_of in owners.items():
        listed = sorted((owner, at) for at, action in enumerate(actions) for owner in owners_of(action))
        body = ([owner, *rows[at][:shown], *notes[at]] for owner, at in listed)
        grids[view] = [[f"for {view}", *_TITLES[:shown], *last], *body]
    return grids


def export_orders(plan: Plan, path: PathLike, kind: str, by: str = "time") -> None:
    """An `xlsx` workbook has every view, and a `csv` file the one that `by` names. The time order can be read back."""
    if kind not in ("csv", "xlsx") or by not in VIEWS:
        raise InputError(unknown("view", by, VIEWS) if by not in VIEWS else unknown("format", kind, ("csv", "xlsx")))
    grids = order_grids(plan)
    sheets = {"orders" if view == "time" else f"by {view}": grid for view, grid in grids.items()}
    # The other views are locked, as an edit in them would be lost.
    write_atomically(path, csv_bytes(grids[by]) if kind == "csv" else xlsx_bytes(sheets, locked=list(sheets)[1:]))
