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
from cpshunt.report.terminal.console import View
from cpshunt.report.terminal.findings import advice
from cpshunt.report.terminal.layout import hanging, heading, table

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


def _report(args: Namespace, result: "Imported") -> Iterator[View]:
    counts = _counts(result)
    shown = ("sidings", "platforms", "necks", "switches", "crossings", "washes")
    yield f"{result.yard.name}: {counts['parking_metres']:,} m to park on"
    yield "  " + ", ".join(f"{key} {counts[key]}" for key in shown if counts[key])
    yield heading("Entrances", "with the siding and platform that each reaches without reversing")
    rows = [
        (entrance.track, entrance.position, f"{entrance.direct:,} m", "the gate" if entrance in result.gates else "")
        for entrance in (*result.gates, *result.other_entrances[:ENTRANCES_SHOWN])
    ]
    yield table(("track", "longitude,latitude", ">reaches", ""), rows)
    if len(result.other_entrances) > ENTRANCES_SHOWN:
        yield f"  and {len(result.other_entrances) - ENTRANCES_SHOWN} less likely ones, which --json lists"
    yield heading("Guesses", "also at the top of the file")
    yield from (hanging("  - ", guess) for guess in result.guesses)
    yield ""
    yield f"Wrote {args.output}."
    drawing = common.typed("export", args.output, "--to", "svg", "-o", args.output.with_suffix(".svg"))
    yield from advice("To check it against the ground", drawing)


def run(args: Namespace) -> int:
    from cpshunt.formats.native.layout import json_text
    from cpshunt.formats.osm.importer import Choices, import_yard, was_corrected

    suffix = args.output.suffix.lower()
    if suffix in (".csv", ".xlsx"):
        raise refusal(args.output, "a map gives a yard, which is written as TOML or JSON; name it yard.toml, say")
    if not args.overwrite and was_corrected(args.output):
        raise refusal(args.output, "this yard was corrected after its import; name another output, or add --overwrite")
    choices = Choices(args.box, tuple(args.gate or ()), args.name or "", args.shortest, args.clearance)
    result = import_yard(args.source, choices)
    write_atomically(args.output, json_text(result.document) if suffix == ".json" else result.toml())
    if args.json:
        findings = asdict(result, filter=lambda field, _: field.name not in ("yard", "document"))
        common.print_json({"output": str(args.output), **_counts(result), **findings})
    else:
        common.show(*_report(args, result))
    return 0
