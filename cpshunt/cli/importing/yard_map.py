"""`cpshunt import MAP`: a yard from OpenStreetMap."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from attrs import asdict

from cpshunt.cli import common
from cpshunt.formats.files import refusal, write_atomically
from cpshunt.formats.osm.plane import Box, Position

if TYPE_CHECKING:
    from cpshunt.formats.osm.importer import Imported

ENTRANCES_SHOWN = 12
_DEGREES = r"\s*([-+]?[0-9]{1,3}(?:\.[0-9]*)?)\s*"


def _box(text: str) -> Box:
    found = re.fullmatch(",".join([_DEGREES] * 4), text)
    if found:
        box = Box(*map(float, found.groups()))
        if -180 <= box.west < box.east <= 180 and -90 <= box.south < box.north <= 90:
            return box
    raise ArgumentTypeError(f"{text!r} is not WEST,SOUTH,EAST,NORTH in degrees, such as 6.979,50.938,6.999,50.952")


def _gate(text: str) -> str | Position:
    found = re.fullmatch(",".join([_DEGREES] * 2), text)
    return (float(found[1]), float(found[2])) if found else text


def configure(parser: ArgumentParser) -> None:
    # West of Greenwich a value starts with a minus sign, and argparse would take it for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "--box", type=_box, metavar="W,S,E,N", help="keep what is inside these longitudes and latitudes"
    )
    parser.add_argument(
        "--gate",
        type=_gate,
        action="append",
        metavar="TRACK|LON,LAT",
        help="an entrance; may be repeated (default: the likeliest one)",
    )
    parser.add_argument("--name", help="the yard's title (default: the map's file name)")
    parser.add_argument(
        "--shortest",
        type=common.whole_number(1, 2000),
        metavar="METRES",
        help="the least usable length of a track (default: 60, and 30 for light rail)",
    )
    parser.add_argument(
        "--clearance",
        type=common.whole_number(0, 500),
        metavar="METRES",
        help="what a track loses at each switch (default: up to the fouling point as drawn)",
    )


def _counts(result: "Imported") -> dict[str, int]:
    yard = result.yard
    kinds = Counter([*(track.kind for track in yard.tracks), *(junction.kind for junction in yard.junctions)])
    return {
        "tracks": len(yard.tracks),
        "junctions": len(yard.junctions),
        "sidings": kinds["siding"],
        "platforms": kinds["platform"],
        "necks": kinds["neck"],
        "switches": kinds["switch"],
        "crossings": kinds["crossing"],
        "washes": len(yard.facilities),
        "parking_metres": sum(track.length for track in yard.tracks if track.parking) // 1000,
    }


def _report(args: Namespace, result: "Imported") -> Iterator[str]:
    counts = _counts(result)
    shown = ("sidings", "platforms", "necks", "switches", "crossings", "washes")
    yield f"{result.yard.name}: {counts['parking_metres']:,} m to park on"
    yield "  " + ", ".join(f"{key} {counts[key]}" for key in shown if counts[key])
    yield ""
    yield "Entrances, with the metres of siding and platform that each reaches without reversing"
    entrances = [*result.gates, *result.other_entrances[:ENTRANCES_SHOWN]]
    width = max(len(entrance.track) for entrance in entrances)
    for entrance in entrances:
        mark = "gate" if entrance in result.gates else ""
        yield f"  {mark:4}  {entrance.track:{width}}  {entrance.position}  {entrance.direct:6,} m"
    if len(result.other_entrances) > ENTRANCES_SHOWN:
        yield f"        and {len(result.other_entrances) - ENTRANCES_SHOWN} less likely ones, which --json lists"
    yield ""
    yield "Guesses"
    yield from (f"  - {guess}" for guess in result.guesses)
    yield ""
    yield f"Wrote {args.output}. To see it: {common.typed('export', args.output, '--to', 'svg', '-o', 'yard.svg')}"


def run(args: Namespace) -> int:
    from cpshunt.formats.native.layout import json_text
    from cpshunt.formats.osm.importer import Choices, import_yard

    suffix = args.output.suffix.lower()
    if suffix in (".csv", ".xlsx"):
        raise refusal(args.output, "a map gives a yard, which is written as TOML or JSON; name it yard.toml, say")
    choices = Choices(args.box, tuple(args.gate or ()), args.name or "", args.shortest, args.clearance)
    result = import_yard(args.source, choices)
    write_atomically(args.output, json_text(result.document) if suffix == ".json" else result.toml())
    for warning in result.warnings:
        common.warn(warning)
    if args.json:
        findings = asdict(result, filter=lambda field, _: field.name not in ("yard", "document"))
        common.print_json({"output": str(args.output), **_counts(result), **findings})
    else:
        common.show(*_report(args, result))
    return 0
