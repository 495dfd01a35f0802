"""Measures `cpshunt import` as a whole process, and plans a night on each imported yard. It prints Markdown tables.

    python tools/bench_import.py [--only maps feeds] [--maps FILE ...] [--feed FILE STATION START END] [--plan]

Without files it draws maps and writes feeds of several sizes itself.
"""

import argparse
import io
import json
import zipfile
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from statistics import median

from benching import HERE, arguments, markdown, parser_for, sampled

SIDINGS_A_FAN = 20
STOPS_A_TRIP = 20
METRES_A_DEGREE = 111_200  # the drawn maps lie on the equator


def drawn_map(folder: Path, fans: int) -> Path:
    """A line along which fans of dead-end sidings branch off, to the left and to the right in turn."""
    nodes: dict[tuple[int, int], int] = {}
    ways, numbers = [], count(1)

    def way(points: list[tuple[int, int]], **tags: str) -> None:
        members = [f'<nd ref="{nodes.setdefault(point, len(nodes) + 1)}"/>' for point in points]
        members += [f'<tag k="{key}" v="{value}"/>' for key, value in (tags | {"railway": "rail"}).items()]
        ways.append(f'<way id="{next(numbers)}">{"".join(members)}</way>')

    way([(400 * fan, 0) for fan in range(-2, fans + 1)], usage="main")
    for fan in range(fans):
        ladder = [(400 * fan + 20 * rung, (-1) ** fan * 5 * rung) for rung in range(SIDINGS_A_FAN + 1)]
        way(ladder, service="yard")
        for x, y in ladder[1:]:
            way([(x + metres, y) for metres in range(0, 400, 50)], service="yard")
    lines = [
        f'<node id="{number}" lon="{x / METRES_A_DEGREE:.7f}" lat="{y / METRES_A_DEGREE:.7f}"/>'
        for (x, y), number in nodes.items()
    ]
    path = folder / f"drawn-{fans * SIDINGS_A_FAN}.osm"
    path.write_text("\n".join(['<osm version="0.6">', *lines, *ways, "</osm>"]), encoding="utf-8")
    return path


def written_feed(folder: Path, lines: int) -> list[object]:
    """Lines with a hundred trips a day each. Only the first has the station."""
    trips = [(line, run) for line in range(lines) for run in range(100)]

    def stop_times() -> Iterator[str]:
        yield "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
        for line, run in trips:
            for place, stop in enumerate(range(STOPS_A_TRIP)[:: (-1) ** run]):
                time = "{:02}:{:02}:00".format(*divmod(5 * 60 + 12 * run + 3 * place, 60))
                yield f"{line}-{run},{time},{time},{line}-{stop},{place}"

    tables = {
        "agency": ["agency_name,agency_url,agency_timezone", "Invented,https://example.org,Europe/Berlin"],
        "calendar_dates": ["service_id,date,exception_type", "daily,20260310,1", "daily,20260311,1"],
        "routes": ["route_id,route_short_name,route_type", *(f"{line},S{line},2" for line in range(lines))],
        "stops": ["stop_id,stop_name", *(f"{n}-{s},Halt {n}-{s}" for n in range(lines) for s in range(STOPS_A_TRIP))],
        "trips": ["route_id,service_id,trip_id", *(f"{line},daily,{line}-{run}" for line, run in trips)],
        "stop_times": stop_times(),
    }
    path = folder / f"written-{len(trips) * STOPS_A_TRIP}-stop-times.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, rows in tables.items():
            # Row by row, since a child's peak memory is never reported as less than its parent's.
            with io.TextIOWrapper(archive.open(f"{name}.txt", "w"), encoding="utf-8") as file:
                file.writelines(f"{row}\n" for row in rows)
    return [path, "0-0", "2026-03-10 18:00", "09:00"]


def imported(args: argparse.Namespace, path: Path, *flags: object) -> tuple[dict, list[str]]:
    """What the import tells, and the cells that both tables have."""
    runs = [HERE.cpshunt("import", path, *flags, "--overwrite", "--json") for _ in range(args.runs)]
    seconds, megabytes = median(run.seconds for run in runs), max(run.megabytes for run in runs)
    cells = [path.name, f"{path.stat().st_size / 1000:,.0f}", f"{seconds:.1f}", f"{megabytes:.0f}"]
    return json.loads(runs[0].printed), cells


def planned(args: argparse.Namespace, yard: Path) -> str:
    night, workers = yard.with_suffix(".night.toml"), ("--workers", args.workers) if args.workers else ()
    HERE.cpshunt("generate", yard, "--seed", args.fresh, "-o", night)
    ended = HERE.cpshunt("solve", night, "--first", *workers, "--json", "-o", yard.with_suffix(".plan.json"))
    return f"{ended.seconds:.1f}" if json.loads(ended.printed)["clean"] else "not clean"


def maps(args: argparse.Namespace) -> None:
    rows = []
    for path in sampled(args, args.maps) or [drawn_map(args.folder, fans) for fans in sampled(args, (1, 4, 10))]:
        yard = args.folder / f"{path.name}.toml"
        told, cells = imported(args, path, "-o", yard)
        rows.append([*cells, told["tracks"], told["junctions"], *([planned(args, yard)] if args.plan else [])])
    headers = ["map", "kB", "median s", "peak MB", "tracks", "junctions", *["s to a clean plan"] * args.plan]
    markdown("maps: whole process", headers, rows)


def feeds(args: argparse.Namespace) -> None:
    rows = []
    for path, station, start, end in args.feed or [written_feed(args.folder, n) for n in sampled(args, (10, 500))]:
        flags = ("--station", station, "--start", start, "--end", end, "-o", args.folder / "timetable.csv")
        told, cells = imported(args, Path(path), *flags)
        rows.append([*cells, told["arrivals"], told["departures"]])
    markdown("feeds: whole process", ("feed", "kB", "median s", "peak MB", "arrivals", "departures"), rows)


def main() -> None:
    tables = {"maps": maps, "feeds": feeds}
    parser = parser_for(__doc__, against=False, data=False)
    parser.add_argument("--only", nargs="+", choices=tables, help="only these tables")
    parser.add_argument("--maps", type=Path, nargs="+", default=[], metavar="FILE", help="in place of the drawn ones")
    parser.add_argument(
        "--feed", nargs=4, action="append", metavar=("FILE", "STATION", "START", "END"),
        help="in place of the written ones; may be repeated",
    )  # fmt: skip
    parser.add_argument("--plan", action="store_true", help="also generate a night for each yard, and solve it")
    parser.add_argument("--runs", type=int, default=3, metavar="N", help="of each import (default: 3)")
    with arguments(parser) as args:
        for title in args.only or tables:
            tables[title](args)


if __name__ == "__main__":
    main()
