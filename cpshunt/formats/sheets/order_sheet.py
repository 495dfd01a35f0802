"""Reads a sheet of work orders back as a plan. Conflicts are for the checker; only nonsense is refused here."""

from collections.abc import Iterator
from typing import Any

from attrs import evolve

from cpshunt.domain.errors import unknown
from cpshunt.domain.plan import Action, Plan
from cpshunt.formats.account import report
from cpshunt.formats.files import refusal
from cpshunt.formats.native import shapes
from cpshunt.formats.native.reader import MISSING, Reader
from cpshunt.formats.native.shapes import Kind, Many
from cpshunt.formats.sheets.columns import Table, plain
from cpshunt.formats.sheets.grid import HEADER_ROWS, Sheet
from cpshunt.formats.sheets.rows import rows_of
from cpshunt.formats.sources import Source
from cpshunt.history.ids import with_ids

# The columns in which people say what became of an order. They are read as news, and are no part of the order.
REPORT_KEYS: dict[str, Kind] = {"actual_start": "time", "actual_end": "time", "actual_track": "name", "done": "flag"}
_UNLISTED = ("kind", "route", "status")
_KEYS: dict[str, Kind] = {key: kind for key, kind in shapes.ACTION.keys.items() if key not in _UNLISTED}
_KEYS |= {"order": "count", "action": shapes.ACTION.keys["kind"], "to": shapes.PART, "via": Many(shapes.PART)}
ORDERS = Table(
    {**_KEYS, **REPORT_KEYS, "date": "date"}, (("start",), ("action",), ("units", "train")), {"track": "from"}
)
_NEEDS = {
    "arrive": ("train", "units", "track"),
    "depart": ("train", "units", "track"),
    "move": ("end", "units", "track", "to"),
    "push-up": ("end", "units", "track"),
    "reverse": ("end", "units", "track"),
    "split": ("end", "units", "track", "portion"),
    "combine": ("end", "units", "track", "portion"),
    "service": ("end", "units", "track", "task"),
    "pass": ("train",),
    "break": ("end", "staff"),
}
_NOUNS = {"part": "track or junction", "person": "crew or driver"}


def order_sheet(source: Source) -> Sheet | None:
    """The sheet of orders in time order, if the file has one."""
    every = source.sheets(ORDERS.is_heading)
    sheets = [sheet for sheet in every if ORDERS.fits(sheet) or sheet.name == "orders"]
    whole = [sheet for sheet in sheets if not _is_view(sheet)]
    if sheets and not whole:
        raise refusal(source.file, "these orders are by driver, crew, track or unit; only those in time order are read")
    named = [sheet for sheet in whole if plain(sheet.name or "") == "order"]
    if len(named or whole) > 1:
        raise refusal(source.file, 'several sheets hold orders; call the one to be read "orders"')
    chosen = next(iter(named or whole), None)
    for sheet in every if chosen else ():
        if sheet is not chosen and sheet.rows and not _is_view(sheet) and not ORDERS.headings.silences(sheet.name):
            cause = "this sheet is not read, only the orders; start its name with # if it is your own"
            report(sheet.file, cause, sheet.place())
    return chosen


def _is_view(sheet: Sheet) -> bool:
    top = [cell for row in list(sheet.rows.values())[:HEADER_ROWS] for cell in row if isinstance(cell, str)]
    return any(plain(cell) in ("fordriver", "forcrew", "fortrack", "forunit") for cell in top)


def read_orders(sheet: Sheet, basis: Plan) -> Plan:
    """The plan that has these orders, and the scenario and disruptions of `basis`."""
    with Reader(sheet.file) as reader:
        reader.know(basis.scenario)  # orders may still name a train that has been cancelled
        reader.know(basis.world)
        numbered, unread = [], []
        facts = {action.id: action for action in basis.actions if action.is_fact}
        for row in rows_of(sheet, ORDERS, None):
            reader.place, entry, before = row.place, row.entry(ORDERS), len(reader.mistakes)
            reported = [key for key in REPORT_KEYS if entry.pop(key, None) is not None]
            if reported and (reported != ["done"] or entry.get("id") not in facts):
                unread.append(row.place)
            fields = reader.table(_KEYS, entry, ("start", "action"))
            for key in _NEEDS[fields["action"]] if len(reader.mistakes) == before else ():
                if key not in entry:
                    reader.note(f'"{key}" is missing, which an order to {fields["action"]} needs')
            for key, cause in _unknown_names(fields, reader):
                reader.note(cause, key)
            if len(reader.mistakes) == before:
                action = _action(fields, basis)
                numbered.append((fields.get("order"), facts[action.id] if facts.get(action.id) == action else action))
    if unread:
        report(sheet.file, "what is filled in about the orders is not read; give the sheet as --disruptions", unread[0])
    actions = _in_order(numbered)
    standing = {action.id for action in actions if not action.is_fact}
    retired = tuple(action for action in basis.retired if action.id not in standing)
    return with_ids(evolve(basis, actions=actions, retired=retired), basis)


def _unknown_names(fields: dict[str, Any], reader: Reader) -> Iterator[tuple[str, str]]:
    for key, value in fields.items():
        kind = _KEYS[key]
        if isinstance(item := kind.item if isinstance(kind, Many) else kind, shapes.Ref):
            known = reader.names[item.what]
            for name in value if isinstance(value, tuple) else (value,):
                if name not in known and name != MISSING:
                    yield key, unknown(_NOUNS.get(item.what, item.what), name, known.values())


def _action(fields: dict[str, Any], basis: Plan) -> Action:
    values = {"end": fields["start"], **fields, "kind": fields["action"]}
    if "to" in fields:
        values["route"] = (*(fields.get("via") or _way(basis, fields.get("track", ""), fields["to"])), fields["to"])
    if fields["action"] == "service":
        # What a planner who adds a task need not spell out.
        units, yard = basis.world.units, basis.world.yard
        having = [u for u in fields["units"] if u in units and any(t.kind == fields["task"] for t in units[u].tasks)]
        offering = (f.name for f in yard.facilities if fields["track"] in f.tracks and fields["task"] in f.tasks)
        values = {"served": tuple(having or fields["units"]), "facility": next(offering, None), **values}
    action: Action = shapes.ACTION.build(values)
    return action


def _way(basis: Plan, origin: str, destination: str) -> tuple[str, ...]:
    """For an empty `via`: the parts on the quickest route between two tracks, if one move can join them."""
    yard = basis.world.yard
    if origin not in yard.track or destination not in yard.parts or yard.end_towards(origin, destination):
        return ()
    from cpshunt.routing.catalogue import Catalogue

    routes = Catalogue(yard).routes_from(origin)
    return next((route.parts[:-1] for route in routes if route.destination == destination), ())


def _in_order(numbered: list[tuple[int | None, Action]]) -> tuple[Action, ...]:
    """By time, and within a second by number, so the sheet may be sorted. A new row follows the row above it."""
    keyed, last = [], 0
    for number, action in numbered:
        last = last if number is None else number
        keyed.append(((action.start, last), action))
    return tuple(action for _, action in sorted(keyed, key=lambda pair: pair[0]))
