"""Reads the fleet, with its dates and odometer readings, and gives returning arrivals their departures."""

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime, time
from typing import Any

from attrs import evolve

from cpshunt.domain.errors import InputError
from cpshunt.domain.fleet.records import FleetUnit, RecurringTask, Since, Usage
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Task, Unit
from cpshunt.domain.timetable import Arrival, Departure, train_number
from cpshunt.domain.validate import label
from cpshunt.formats.account import report
from cpshunt.formats.native import shapes, values
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.values import Located, Typed
from cpshunt.formats.times import Axis, parse_date, quoted
from cpshunt.history.next_period import units_out

_DATED = re.compile(r"\s*(\d{4}-\d\d?-\d\d?)(?:[ T](\d\d?):([0-5]\d)(?::([0-5]\d))?)?\s*")
UNITS_NAMED = 5


def read_fleet(raw: Any, reader: Reader) -> tuple[FleetUnit, ...]:
    """Its units may then be named by their numbers alone."""
    fleet = []
    for member, fields in reader.entries(shapes.FLEET_UNIT, raw, "fleet"):
        since = list(member.since)
        for task, readings in fields.get("last", {}).items():
            try:
                since.append(Since(task, _passed(readings, member.odometer, reader.axis)))
            except InputError as error:
                with reader.at(fields, "last"):
                    reader.note(str(error), f"{label('unit', member.id)}, last {task}")
        fleet.append(evolve(member, since=_joined(evolve(one, task=_kind(one.task, reader)) for one in since)))
    reader.declare("unit", [member.id for member in fleet])
    reader.units |= {member.id: Unit(member.id, member.type) for member in fleet}
    return tuple(fleet)


def _joined(clocks: Iterable[Since]) -> tuple[Since, ...]:
    """The time since a task may be given in one way, and the distance in the other."""
    joined: list[Since] = []
    for clock in clocks:
        seconds, km = clock.usage.seconds, clock.usage.km
        for at, (task, usage) in enumerate((one.task, one.usage) for one in joined):
            if task == clock.task and not (seconds and usage.seconds) and not (km and usage.km):
                joined[at] = Since(task, Usage(seconds + usage.seconds, km + usage.km))
                break
        else:
            joined.append(clock)
    return tuple(joined)


def _kind(name: str, reader: Reader) -> str:
    template = reader.templates.get(reader.spelled("task", Typed(name)))
    return template.kind if template else str(name)


def _passed(readings: Any, odometer: int | None, axis: Axis) -> Usage:
    """From the date and the odometer reading at which a task was last done."""
    seconds = km = 0
    for reading in readings if isinstance(readings, list) else [readings]:
        if isinstance(reading, InputError):
            raise reading
        if dated := _DATED.fullmatch(str(reading)):
            seconds = _seconds_before_start(dated, axis)
            continue
        then = values.count(reading) if isinstance(reading, int | float) else values.distance(reading)
        if then is None:
            raise values.expected('a date such as "2027-01-10 03:00", or an odometer reading', reading)
        if odometer is None:
            raise InputError('an odometer reading needs the present one too, as "odometer"')
        if then > odometer:
            raise InputError(f"it was done at {then:,} km, but the odometer only shows {odometer:,} km")
        km = odometer - then
    return Usage(seconds, km)


def _seconds_before_start(dated: re.Match[str], axis: Axis) -> int:
    """A date without a time is taken at its first minute, so that the task does not fall due too late."""
    if axis.clock.day is None:
        raise InputError(f'{quoted(dated[0])} has a date, so the scenario needs one too: date = "2026-03-14"')
    hour, minute, second = (int(digits or 0) for digits in dated.groups()[1:])
    if hour > 23:
        raise InputError(f"{quoted(dated[0])} is no time of day")
    start = axis.clock.moment(axis.start)
    done = datetime.combine(parse_date(dated[1]), time(hour, minute, second), start.tzinfo)
    passed = start.astimezone(UTC) - done.astimezone(UTC) if start.tzinfo else start - done
    if passed.total_seconds() < 0:
        raise InputError(f"{quoted(dated[0])} is after the start of the scenario, {axis.dated(axis.start)}")
    return int(passed.total_seconds())


def recurring_task(task: Task, name: str, fields: Located, reader: Reader) -> RecurringTask:
    """Of an entry in `tasks` that has `every`. It names its units as the scenario spells them."""
    units = tuple(
        str(reader.spelled("unit", reader.spelled("type", Typed(group)))) for group in fields.get("units", ())
    )
    if origin := reader.origins.get(label("task", name)):
        reader.origins.setdefault(label("task", task.kind), origin)
    return RecurringTask(task, fields["every"], fields.get("grace", Usage()), units)


def with_departures(
    arrivals: tuple[Arrival, ...], departures: tuple[Departure, ...], reader: Reader, after: Plan | None
) -> tuple[Arrival, ...]:
    """A number that is used every day stands for the last such train before the arrival.

    A returning arrival that lists no units gets stand-ins of the types that left.
    """
    by_name = defaultdict(list)
    for departure in sorted(departures, key=lambda train: train.time):
        for name in {departure.id, train_number(departure.id)}:
            by_name[name].append(departure)
    out = units_out(after) if after else {}
    reader.declare("departure", [*by_name, *out])

    def resolved(arrival: Arrival) -> Arrival:
        if arrival.returns is None:
            return arrival
        title = label("arrival", arrival.id)
        if any(unit.id for unit in arrival.units) and not reader.in_plan:
            with reader.at(reader.written.get(title), "units"):
                reader.note("it returns whichever units left, so it cannot name any; leave them out", title)
        name = str(reader.spelled("departure", Typed(arrival.returns)))
        earlier = [train for train in by_name.get(name, ()) if train.time < arrival.time]
        if earlier:
            name, row = (
                earlier[-1].id,
                [slot.type for slot in earlier[-1].slots[:: 1 if earlier[-1].end == "A" else -1]],
            )
        else:
            row = [unit.type for unit in out.get(name, ())]
        if not row or [unit.type for unit in arrival.units] != [""]:
            return evolve(arrival, returns=name)
        head_first = row[::-1] if arrival.end == "A" else row
        return evolve(arrival, returns=name, units=tuple(evolve(arrival.units[0], type=kind) for kind in head_first))

    return tuple(map(resolved, arrivals))


def warn_of_unknown_clocks(scenario: Scenario, reader: Reader) -> None:
    """A task of which nothing is said counts as just done, which is seldom true."""
    stand_ins = {unit.id for train in scenario.arrivals if train.returns for unit in train.units}
    known = {(member.id, since.task) for member in scenario.fleet for since in member.since}
    for recurring in scenario.recurring:
        kind = recurring.task.kind
        units = [
            unit.id
            for unit in scenario.units.values()
            if unit.id not in stand_ins
            and scenario.is_for(recurring, unit.id, unit.type)
            and (unit.id, kind) not in known
        ]
        if units:
            file, place = reader.origins.get(label("task", kind), (reader.file, ""))
            some = ", ".join(units[:UNITS_NAMED]) + (
                f" and {len(units) - UNITS_NAMED} more" if units[UNITS_NAMED:] else ""
            )
            cause = f'the fleet does not say when {some} last had "{kind}", so it counts as done at the start'
            report(file, f'{cause}; give it under "since" or "last"', place)
    timed = [recurring.task.kind for recurring in scenario.recurring if recurring.every.seconds]
    returned = {train.returns for train in scenario.arrivals}
    last_named = max((train.time for train in scenario.arrivals if not train.returns), default=0)
    open_ended = [d for d in scenario.departures if d.away is None and d.id not in returned and d.time >= last_named]
    if timed and open_ended:
        file, place = reader.origins.get(label("departure", train_number(open_ended[0].id)), (reader.file, ""))
        others = f" (and so with {len(open_ended) - 1} more)" if open_ended[1:] else ""
        cause = f'nothing says when its units are back, so "{timed[0]}" is only kept in date until they leave{others}'
        report(file, f'{cause}; give it "away"', place, advice=True)
