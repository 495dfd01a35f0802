"""The bundled Kleine Binckhorst files: the yard against the published one, and the night against a plan by hand."""

from collections import Counter
from pathlib import Path

from cpshunt.checker.check import check
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.yard import opposite
from cpshunt.formats.load import load_scenario, load_yard
from cpshunt.formats.robust_rail import read_yard
from cpshunt.formats.robust_rail.reading.trips import reversal_time
from tests.checker.orders import arrive, combine, depart, reverse, serve, split, units
from tests.formats.robust_rail.samples import document
from tests.kit import needs_shared

SCENARIOS = Path(__file__).resolve().parents[3] / "scenarios"


def paths(yard, path, end):
    """Every legal way on from one end of a part to a track."""
    here = yard.parts[path[-1]]
    for name in getattr(here, end.lower()):
        passages = getattr(here, "passages", ())
        if not passages or (path[-2], name) in passages or (name, path[-2]) in passages:
            if name in yard.track:
                yield (*path, name)
            yield from paths(yard, (*path, name), opposite(yard.end_towards(name, here.name)))


def seconds(yard, path):
    return sum(yard.parts[part].run_time for part in path)


@needs_shared
def test_the_native_yard_has_the_published_tracks_routes_and_times():
    def facts(yard):
        routes = Counter(
            (end, tuple(part for part in path if part in yard.track), seconds(yard, path))
            for name in yard.track
            for end in "AB"
            for path in paths(yard, (name,), end)
        )
        tracks = {(track.name, track.length, track.parking, track.reversal) for track in yard.tracks}
        return routes, tracks, [(facility.tracks, facility.capacity) for facility in yard.facilities]

    published = facts(read_yard(document("bench/location.json")))
    assert facts(load_yard(SCENARIOS / "kleine-binckhorst-yard.toml")) == published
    assert published[0]["B", ("906a", "906b"), 60 + 30 + 60] == 1


def test_the_night_has_a_clean_plan_with_one_split_and_one_combine():
    night = load_scenario(SCENARIOS / "kleine-binckhorst-night.toml")
    yard, facility = night.yard, {task: f.name for f in night.yard.facilities for task in f.tasks}

    def drive(train, tracks, start=None, end=None):
        ways = (path for side in "AB" for path in paths(yard, (tracks[0],), side))
        path = next(path for path in ways if [part for part in path if part in yard.track] == tracks)
        start = end - seconds(yard, path) if start is None else start
        return Action("move", start, start + seconds(yard, path), units(train), path[0], route=path[1:])

    def turn(train, track, end):
        needed = reversal_time(night, units(train))
        return reverse(end - needed, train, track, needed)

    def come(name, train, tracks, task=None, served=None):
        time = night.arrival[name].time
        way_in = drive(train, ["906a", *tracks.split()], start=time)
        length = sum(job.duration for unit in units(train) for job in night.units[unit].tasks)
        work = [serve(way_in.end, train, way_in.route[-1], length, task, served, facility[task])] if task else []
        return [arrive(name, time, train, "906a"), way_in, *work]

    def shift(hour, train, tracks):
        way = drive(train, tracks.split(), start=round(hour * 3600))
        return [turn(train, way.track, way.start), way]

    def go(name, train, tracks, turns=True):
        way_out = drive(train, [*tracks.split(), "906a"], end=night.departure[name].time)
        return [*[turn(train, way_out.track, way_out.start)] * turns, way_out, depart(name, way_out.end, train, "906a")]

    actions = [
        *come("5170", "2412+2631", "59 61", "cleaning"),
        split(23 * 3600, "2412+2631", "2412", "61"),
        *come("2174", "9520", "52", "inspection"),
        *come("2276", "7534+7612", "53", "inspection", served="7534"),
        *come("2178", "8654", "59 62", "cleaning"),
        *come("6380", "2608", "56 60 63", "washing"),
        *come("2182", "9571", "52", "inspection"),
        *come("5184", "2447", "59 61", "cleaning"),
        *come("2286", "7521", "54"),
        combine(27 * 3600, "9520+9571", "9520", "52"),
        *shift(26.5, "8654", "62 58"),
        *go("5111", "2447", "61 59"),
        *go("2213", "7521", "54"),
        *go("6313", "2608", "63 60 56"),
        *go("2115", "9520+9571", "52"),
        *go("5117", "2631", "61 59"),
        *go("2219", "7534+7612", "53"),
        *go("2121", "8654", "58", turns=False),
        *go("6323", "2412", "61 59"),
    ]
    report = check(Plan(night, tuple(actions)))
    assert (report.conflicts, report.concessions) == ((), ())
