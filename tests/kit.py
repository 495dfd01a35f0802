"""Yards and scenarios small enough to work out on paper."""

import os
from pathlib import Path

import pytest

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Unit, UnitType
from cpshunt.domain.timetable import Arrival, Departure, Slot
from cpshunt.domain.yard import Track
from cpshunt.routing.ladder import ladder_yard

SHARED = Path(__file__).resolve().parents[2] / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared material is not beside the project")

USUAL_FUZZ = 40
FUZZ = int(os.environ.get("CPSHUNT_FUZZ", USUAL_FUZZ))  # cases for each property test

METRE = 1000
X = UnitType("X", 100 * METRE, family="F", reversal_time=60)
Y = UnitType("Y", 50 * METRE, family="F", reversal_time=60)
Z = UnitType("Z", 100 * METRE, reversal_time=60)


def gate(name="G", metres=300, **fields):
    return Track(name, round(metres * METRE), **{"kind": "gate", **fields})


def siding(name, metres=300, **fields):
    """A move between it and a gate takes 100 s."""
    return Track(name, round(metres * METRE), **{"run_time": 100, **fields})


def depot(*tracks, open_ends=None, facilities=()):
    return ladder_yard(tracks, open_ends or {}, facilities)


def unit(name, *tasks):
    """Its type is the first letter of its name."""
    return Unit(name, name[0].upper(), tasks)


def arrival(name, time, *units, track="G", **fields):
    return Arrival(name, time, track, tuple(unit(u) if isinstance(u, str) else u for u in units), **fields)


def departure(name, time, *slots, track="G", **fields):
    return Departure(name, time, track, tuple(Slot(s) if isinstance(s, str) else s for s in slots), **fields)


def scenario(yard, *trains, end=10_000, types=(X, Y, Z), **fields):
    arrivals = tuple(train for train in trains if isinstance(train, Arrival))
    departures = tuple(train for train in trains if isinstance(train, Departure))
    return Scenario(yard, tuple(types), 0, end, arrivals, departures, **fields)
