"""What a scenario and its yard lose when they are written in the Robust-Rail format."""

from collections.abc import Iterator

from attrs import evolve

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.settings import ROBUST_RAIL_RULES, Rules, Weights
from cpshunt.domain.timetable import Arrival, Departure
from cpshunt.domain.yard import Track, Yard
from cpshunt.formats.robust_rail.reading.location_reader import SWITCH_TIMES
from cpshunt.formats.robust_rail.topology import Topology
from cpshunt.formats.robust_rail.writing.location_writer import coefficients
from cpshunt.formats.robust_rail.writing.scenario_writer import carriages_by_type


def scenario_warnings(scenario: Scenario) -> list[str]:
    lost = [what for what, present in (_yard_features(scenario.yard) | _features(scenario)).items() if present]
    warnings = [f"Robust-Rail files have no place for {'; '.join(lost)}"] if lost else []
    return [*warnings, *_changes(scenario)]


def _yard_features(yard: Yard) -> dict[str, bool]:
    tracks = yard.tracks
    return {
        "one-way tracks": any(track.one_way for track in tracks),
        "tracks that may not be run through": any(not track.through and track.a and track.b for track in tracks),
        "tracks kept for certain types": any(track.types for track in tracks),
        "the difference between a buffer stop and the main line": any(p.buffer_stop for p in yard.parts.values()),
        "minimum stays": any(track.min_stay for track in tracks),
        "the time that trains may queue on a track": any(track.max_wait for track in tracks),
        "facilities that serve trains on the move": any(facility.run_through for facility in yard.facilities),
        "track preferences": any(track.cost for track in tracks),
        "coupling apart from parking": any(track.coupling != track.parking for track in tracks),
        "waiting at platforms": any(track.kind == "platform" for track in tracks),
        "overflow tracks (written as very long tracks)": any(track.kind == "overflow" for track in tracks),
        "running times by speed": bool(yard.speed),
        "walking times": bool(yard.walk_time or yard.walks),
        "geometry": any(part.geometry for part in yard.parts.values()),
        "breaks in a facility's opening hours": any(len(facility.hours) > 1 for facility in yard.facilities),
    }


def _features(scenario: Scenario) -> dict[str, bool]:
    tasks = [task for unit in scenario.units.values() for task in unit.tasks]
    trains: list[Arrival | Departure] = [*scenario.arrivals, *scenario.departures]
    return {
        "crews and drivers": bool(scenario.crews or scenario.drivers),
        "the order, margins and protection of tasks": any(
            task.after or task.release or task.due or task.protected or task.earliest for task in tasks
        ),
        "safety-critical tasks (written as required)": any(task.priority == "safety" for task in tasks),
        "work in person-minutes (written as its shortest duration)": any(task.work for task in tasks),
        "tasks that may pause": any(task.pausable for task in tasks),
        "the other formations that departures accept": any(train.accepts for train in scenario.departures),
        "places that only some units may fill": any(s.among for train in scenario.departures for s in train.slots),
        "who splits and combines": bool(scenario.rules.coupled_by),
        "dwell times": any(map(scenario.dwell, scenario.arrivals)) or any(map(scenario.dwell, scenario.departures)),
        "planned matchings": any(slot.planned for train in scenario.departures for slot in train.slots),
        "the routes of arrivals and departures": any(train.route for train in trains),
        "trips of a public timetable": any(train.trip for train in trains),
        "arrivals that join a train at a platform": any(train.joins for train in scenario.arrivals),
        "priorities of departures": any(train.priority != 1 for train in scenario.departures),
        "departures that are wanted on their tracks early": any(train.ahead for train in scenario.departures),
        "positions of opening stock": any(stock.position is not None for stock in scenario.opening),
        "passing trains (written as periods in which their parts are taken)": bool(scenario.passing),
        "possessions (written as closures)": any(closure.possession for closure in scenario.closures),
        "closures of facilities": any(closure.facility for closure in scenario.closures),
        "failed units and units found elsewhere": bool(scenario.failures or scenario.sightings),
        "pins": bool(scenario.pins),
        "departures that match from either end": scenario.rules.mirrored_departures,
        "rules and weights": (
            evolve(scenario.rules, mirrored_departures=False, coupled_by=None, edition=Rules().edition),
            scenario.weights,
        )
        not in ((Rules(), Weights()), (ROBUST_RAIL_RULES, Weights())),
    }


def _changes(scenario: Scenario) -> Iterator[str]:
    topology = Topology(scenario.yard)
    track_time, switch_time = coefficients(topology)

    def written_time(name: str) -> int:
        piece = topology.pieces[topology.id[name]]
        return track_time if isinstance(piece.owner, Track) else switch_time * SWITCH_TIMES.get(piece.type, 0)

    if any(written_time(name) != part.run_time for name, part in scenario.yard.parts.items()):
        yield (
            f"Robust-Rail has one running time for all tracks and one for all switches: written as {track_time} s "
            f"and {switch_time} s, so some moves become quicker"
        )
    if scenario.yard.credit:
        yield f"Robust-Rail files have no place for the yard's credit, so pass it on with them: {scenario.yard.credit}"
    if any(stock.track is None for stock in scenario.closing):
        yield "closing stock on any track is written with one track, since the format demands it"
    for name, carriages in carriages_by_type(scenario.types).items():
        kind = scenario.type[name]
        if carriages != kind.carriages:
            yield f"type {name} is written with {carriages} carriages, to tell it from the rest of family {kind.family}"
        if kind.walk_time % max(1, carriages):
            yield f"the walking time of type {name} is rounded down to whole seconds a carriage"
