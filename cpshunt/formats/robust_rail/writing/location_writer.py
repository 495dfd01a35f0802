"""Writes a yard as a location in the unified format."""

from typing import Any

from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.yard import Facility, Junction, Track, Yard
from cpshunt.formats.robust_rail.dialect import VERSION
from cpshunt.formats.robust_rail.reading.location_reader import PASSAGES, SWITCH_TIMES
from cpshunt.formats.robust_rail.reading.node import LONGEST_METRES
from cpshunt.formats.robust_rail.topology import Piece, Topology


def write_yard(yard: Yard) -> dict[str, Any]:
    """A junction with many neighbours becomes a ladder of plain switches."""
    topology = Topology(yard)
    if mistakes := [_inexpressible(j) for j in yard.junctions if not _passages_fit(j, topology)]:
        raise InputError(*mistakes)
    track_time, switch_time = coefficients(topology)
    return {
        "schemaVersion": VERSION,
        "trackParts": [_part(piece) for piece in topology.pieces.values()],
        "facilities": [_facility(facility, topology) for facility in yard.facilities],
        "taskTypes": [],
        "movementConstant": 0,
        "movementTrackCoefficient": track_time,
        "movementSwitchCoefficient": switch_time,
    }


def coefficients(topology: Topology) -> tuple[int, int]:
    """The one time for all tracks and the one for all switches: the largest that make no move slower than it is."""
    switch_times = [
        piece.owner.run_time // SWITCH_TIMES[piece.type] if piece.id == topology.id[piece.owner.name] else 0
        for piece in topology.pieces.values()
        if piece.type in SWITCH_TIMES
    ]
    return min((track.run_time for track in topology.yard.tracks), default=0), min(switch_times, default=0)


def _passages_fit(junction: Junction, topology: Topology) -> bool:
    unrestricted = len(set(junction.passages)) in (0, len(junction.a) * len(junction.b))
    return unrestricted or topology.pieces[topology.id[junction.name]].type in PASSAGES


def _inexpressible(junction: Junction) -> Mistake:
    cause = (
        "Robust-Rail has no part with these passages; it has switches, crossings and single and double slips, "
        "so describe the junction as several of those"
    )
    return Mistake(cause, f'junction "{junction.name}"')


def _part(piece: Piece) -> dict[str, Any]:
    track = piece.owner if isinstance(piece.owner, Track) and piece.type == "RailRoad" else None
    metres = 0.0 if track is None else LONGEST_METRES / 10 if track.kind == "overflow" else track.length / 1000
    return {
        "id": piece.id,
        "name": piece.name,
        "type": piece.type,
        "aSide": piece.sides["A"],
        "bSide": piece.sides["B"],
        "length": metres,
        "sawMovementAllowed": bool(track and track.reversal),
        "parkingAllowed": bool(track and track.parking),
        "isElectrified": piece.owner.electrified,
    } | ({"stationPlatform": True} if track and track.kind == "platform" else {})


def _facility(facility: Facility, topology: Topology) -> dict[str, Any]:
    written: dict[str, Any] = {
        "id": topology.facility_id[facility.name],
        "type": facility.name,
        "relatedTrackPartIDs": [topology.id[track] for track in facility.tracks],
        "taskTypes": [{"other": task} for task in facility.tasks],
        "simultaneousUsageCount": facility.capacity,
    }
    if hours := facility.hours:
        written["timeWindow"] = {"start": min(span.start for span in hours), "end": max(span.end for span in hours)}
    return written
