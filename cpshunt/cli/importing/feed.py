"""`cpshunt import FEED`: a station's timetable from GTFS and, given a yard, a scenario that is ready to solve."""

import os
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from cpshunt.cli import common
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.formats.files import refusal, write_atomically
from cpshunt.report.terminal.console import View

if TYPE_CHECKING:
    from cpshunt.formats.gtfs.calls import Calls
    from cpshunt.formats.gtfs.timetable import Balance, Train

Value = TypeVar("Value")


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--station", action="append", metavar="NAME", help="its name or stop id; repeat it to join several")
    add("--start", metavar="DATETIME", help='on the station\'s clock, such as "2026-03-14 21:00"')
    add("--end", metavar="DATETIME", help="likewise, or only a time: the first after the start")
    add(
        "--units",
        action="append",
        metavar="[ROUTE=]MAKE-UP",
        help="the unit types of all trains, or of one route's, such as S4+S6 (default: left to fill in)",
    )
    add("--yard", type=Path, metavar="FILE", help="also write a scenario for this yard, beside the output, as .toml")
    add("--length", action="append", metavar="[TYPE=]METRES", help="of a unit, for that scenario")
    add(
        "--track",
        action="append",
        metavar="NAME",
        help='where trains come and go; repeat it to spread them (default: the yard\'s gates, or "gate")',
    )
    add("--turnaround", metavar="DURATION", help="the least stay of a unit, in working out the stock (default: 0)")
    add("--route", action="append", metavar="ROUTE", help="only these routes, by id or name (default: all on rails)")
    add("--keep-through", action="store_true", help="keep trains that run on at once under another trip id")
    add("--encoding", metavar="NAME", help="of a feed that is not in UTF-8")


def _flagged(flag: str, parse: Callable[[], Value]) -> Value:
    try:
        return parse()
    except InputError as error:
        raise InputError(*(Mistake(mistake.cause, flag) for mistake in error.mistakes)) from None


def _lengths(given: Sequence[str], types: Sequence[str]) -> dict[str, int]:
    """Millimetres by type. A length without a type is for all that are not named."""
    from cpshunt.formats.times import quoted

    lengths: dict[str, int] = {}
    for text in sorted(given, key=lambda text: "=" in text):
        name, named, number = (piece.strip() for piece in text.rpartition("="))
        try:
            metres = float(number.removesuffix("m"))
        except ValueError:
            metres = 0
        if not 1 <= metres <= 2000:
            raise InputError(f"{quoted(number)} is not a number of metres from 1 to 2000")
        if not types or (named and name not in types):
            raise InputError(unknown("unit type", name, types) + " in --units" if named else "it needs --units")
        lengths |= dict.fromkeys([name] if named else types, round(metres * 1000))
    return lengths


def _scenario_path(args: Namespace) -> Path | None:
    """Checks the flags that need no feed, since a large one takes a while to read."""
    if missing := [f"--{flag}" for flag in ("station", "start", "end") if not getattr(args, flag)]:
        example = '--station NAME --start "2026-03-14 21:00" --end "2026-03-15 08:00"'
        raise InputError(f"a feed needs {', '.join(missing)}, as in {example}")
    if args.output.suffix.lower() in (".toml", ".json"):
        raise refusal(args.output, "a timetable is a table, so name it .csv or .xlsx; --yard adds a scenario beside it")
    if args.yard is None:
        if args.length:
            raise InputError("--length is for the scenario, which takes --yard too")
        return None
    path: Path = args.output.with_suffix(".toml")
    if path.exists() and args.yard.exists() and os.path.samefile(path, args.yard):
        raise refusal(path, "the scenario beside the output would replace the yard; give the output another name")
    if path.exists() and not args.overwrite:
        raise refusal(path, "this file exists; add --overwrite to replace it")
    common.require_output(args, path=path)
    return path


def run(args: Namespace) -> int:
    from cpshunt.formats.account import reading
    from cpshunt.formats.gtfs.calls import Query, read_calls
    from cpshunt.formats.gtfs.depot import read_depot
    from cpshunt.formats.gtfs.tables import open_feed
    from cpshunt.formats.gtfs.timetable import balance, make_ups, timetable_data, trains_of
    from cpshunt.formats.times import typed_duration

    scenario = _scenario_path(args)
    turnaround = _flagged("--turnaround", lambda: typed_duration(args.turnaround or "0"))
    query = Query(args.station, args.start, args.end, args.route or (), args.keep_through)
    with reading(), open_feed(args.source, args.encoding) as feed:
        found = read_calls(feed, query)
    units = _flagged("--units", lambda: make_ups(args.units or (), found.routes))
    types = list(dict.fromkeys(kind for make_up in units.values() for kind in make_up))
    lengths = _flagged("--length", lambda: _lengths(args.length or (), types))
    trains = trains_of(found, units)
    coupled = [train.units for train in trains if train.call.coupled]
    depot = read_depot(args.yard, args.track or (), [*units.values(), *coupled], lengths)
    trains = depot.with_tracks(trains)
    stock = balance(trains, turnaround)

    files = {args.output: timetable_data(trains, found.axis, args.output)}
    warnings = [*_warnings(found, trains, units), *depot.misfits(trains)]
    if scenario:
        from cpshunt.formats.gtfs.scenario_file import scenario_text

        opening, unplaced = depot.place_opening(stock.opening)
        text = scenario_text(found, depot.types, opening, path=scenario, yard=args.yard, timetable=args.output)
        files[scenario] = text.encode()
        if depot.unwired and any(not kind.electric for kind in depot.types):
            warnings.append("catenary joins no siding to the gate, so the units are taken to need none")
        if unplaced:
            lacking = _stock_text(Counter(kind for make_up in unplaced for kind in make_up))
            warnings.append(f"the yard has no room for {lacking} of the opening stock, so departures will lack units")
    for path in files:
        common.require_output(args, path=path)
    for path, data in files.items():
        write_atomically(path, data)
    for warning in warnings:
        common.warn(warning)
    if args.json:
        common.print_json(_document(found, trains, stock, args.output, scenario))
    else:
        common.show(*_report(found, trains, stock, args.output, scenario))
    return 0


def _warnings(found: "Calls", trains: Sequence["Train"], units: Collection[object]) -> Iterator[str]:
    from cpshunt.formats.gtfs.depot import TRACK_HEADWAY, crowded
    from cpshunt.report.words import count, listed

    if not trains and not found.through_runs:
        yield "no train ends or starts there in this period; those that only call there are not taken"
    routes = (portion.trip.route for train in trains for portion in train.call.portions)
    blank = list(dict.fromkeys(route.name for route in routes if route not in units and None not in units))
    if blank and units:
        yield f"--units gives no make-up for {listed(blank)}, whose units are left to fill in"
    if inexact := sum(not train.call.run.exact for train in trains):
        yield f"the feed gives only a headway for {count(inexact, 'train')}, so their times are nominal"
    if estimated := sum(train.call.run.estimated for train in trains):
        yield f"the feed gives only an approximate start or end for {count(estimated, 'train')}"
    repeated = [portion for train in trains for portion in train.call.portions if portion.copies]
    if repeated:
        first = repeated[0]
        yield (
            f"the feed lists {count(len(repeated), 'journey')} more than once, such as {first.trip.id} and "
            f"{first.copies[0].id}; each is taken once, so add the units if they are coupled portions"
        )
    if found.handed_over:
        names = listed(list(dict.fromkeys(call.trip.id for call in found.handed_over)))
        yield f"the units of {names} join or leave a train that only calls here; add that train to the timetable"
    if close := crowded(trains):
        yield (
            f"{count(len(close), 'train')}, the first at {found.axis.clock.text(close[0].call.time)}, would share a "
            f"track with another within {TRACK_HEADWAY // 60} min; a plan may need to hold trains, or more tracks"
        )


def _stock_text(stock: Mapping[str, int]) -> str:
    from cpshunt.report.words import count, listed

    return listed([f"{number} x {kind}" if kind else count(number, "train") for kind, number in stock.items()])


def _report(
    found: "Calls", trains: Sequence["Train"], stock: "Balance", output: Path, scenario: Path | None
) -> Iterator[View]:
    from cpshunt.report.terminal.findings import advice
    from cpshunt.report.words import count, listed

    axis, kinds = found.axis, Counter(train.call.kind for train in trains)
    names = listed(list(dict.fromkeys(station.name for station in found.stations)))
    yield f"{names}, {axis.dated(axis.start)} to {axis.dated(axis.end)} ({axis.clock.zone})"
    yield f"Wrote {output}: {count(kinds['arrival'], 'arrival')} and {count(kinds['departure'], 'departure')}."
    if trains:
        routes = Counter(train.call.trip.route.name for train in trains)
        yield "By route: " + listed([f"{name} ({number})" for name, number in routes.most_common()]) + "."
    if coupled := [train.id for train in trains if train.call.coupled]:
        yield f"Coupled portions, in an order that the feed does not give: {listed(list(dict.fromkeys(coupled)))}."
    if found.through_runs:
        yield f"Left out {count(found.through_runs, 'train')} running on under another trip id (see --keep-through)."
    if found.off_rails:
        yield f"Left out {count(found.off_rails, 'trip')} not on rails (see --route)."
    sides = (("opening", stock.opening_units), ("closing", stock.closing))
    needs = [f"{side} stock of {_stock_text(units)}" for side, units in sides if units]
    if needs:
        state = (
            "Some trains leave before others come" if stock.opening_units == stock.closing else "They do not balance"
        )
        yield f"{state}: it takes {', and '.join(needs)}."
    elif trains:
        yield "They balance, with no opening or closing stock."
    blank = any(not train.units for train in trains)
    if blank:
        yield "Fill in the column `units`, or give make-ups with --units."
    if scenario is None:
        yield "Add --yard FILE to get a scenario too, with the period, types and opening stock."
        return
    yield f"Wrote {scenario}, a scenario that names the yard and the timetable."
    yield from advice("Then" if blank else "Next", common.typed("solve", scenario, "-o", "plan.json"))


def _document(
    found: "Calls", trains: Sequence["Train"], stock: "Balance", output: Path, scenario: Path | None
) -> dict[str, object]:
    def units(stock: Mapping[str, int]) -> list[dict[str, object]]:
        return [{"type": kind or None, "count": number} for kind, number in stock.items()]

    axis, kinds = found.axis, Counter(train.call.kind for train in trains)
    return {
        "output": str(output),
        "scenario": scenario and str(scenario),
        "stations": [{"id": station.id, "name": station.name} for station in found.stations],
        "zone": axis.clock.zone,
        "start": axis.clock.moment(axis.start).isoformat(),
        "end": axis.clock.moment(axis.end).isoformat(),
        "arrivals": kinds["arrival"],
        "departures": kinds["departure"],
        "routes": Counter(train.call.trip.route.id for train in trains),
        "coupled": sum(bool(train.call.coupled) for train in trains),
        "through_runs": found.through_runs,
        "off_rails": found.off_rails,
        "opening": units(stock.opening_units),
        "closing": units(stock.closing),
    }
