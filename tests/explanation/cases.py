"""Nights without a clean plan, small enough to see why on paper."""

from cpshunt.domain.stock import Task, Unit, UnitType
from cpshunt.domain.yard import Facility, Junction
from cpshunt.explanation.explain import explain
from cpshunt.search.result import Options
from tests.checker.orders import joined, small_depot, stock
from tests.kit import METRE, arrival, departure, gate, scenario, siding

OPTIONS = Options(time_limit=10, reproducible=True)
CLEAN = Task("clean", 600)
HENDRIKSE = {
    1: ("11:30S 11:45 12:30S", "12:15 15:30 16:00"),
    2: ("11:30S 11:45 12:15 12:30 12:45S 13:00", "13:30 15:00 15:30 16:00 16:15 16:30"),
    3: ("11:30S 11:35S", "11:55 12:05"),
    4: ("11:30S 12:55", "12:30 14:00"),
    5: ("11:30S 11:45", "13:00 13:00"),
}


def explained(subject):
    return explain(subject, OPTIONS)


def members(cause):
    return sorted(f"{member.kind} {member.name}" for member in cause.members)


def said(causes):
    return [(cause.rule, *members(cause)) for cause in causes]


def cures(explanation):
    return [remedy.message for remedy in explanation.remedies]


def at(text):
    return int(text[:2]) * 3600 + int(text[3:5]) * 60


def hendrikse(number, service=1800):
    """The toy yard of Hendrikse (2021), appendix A. Two track lengths and all durations are invented."""
    arrivals, departures = HENDRIKSE[number]
    tracks = [siding(name, metres, run_time=60) for name, metres in (("1", 80), ("2", 120), ("3", 80), ("4", 120))]
    links = ("G.B-1.A", "1.B-s.A", "s.B-2.A", "s.B-3.A", "s.B-4.A")
    yard = joined([gate(metres=80), *tracks], *links, facilities=(Facility("shop", ("2",), ("service",)),))
    trains = [
        arrival(f"a{i}", at(text), Unit(f"u{i}", "a", (Task("service", service),) * text.endswith("S")))
        for i, text in enumerate(arrivals.split(), 1)
    ]
    trains += [departure(f"d{i}", at(text), "a") for i, text in enumerate(departures.split(), 1)]
    return scenario(yard, *trains, end=at("17:00"), types=[UnitType("a", 80 * METRE, reversal_time=60)])


def throat(gap, comes="x1", leaves="Z", **fields):
    """Moves take 100 s to track 1 and 130 s to track 2, over one switch. A train of the other family waits on 2."""
    tracks = gate(), siding("1", run_time=90), siding("2", run_time=120)
    yard = joined(tracks, "G.B-s.A", "s.B-1.A", "s.B-2.A", junctions=[Junction("s", run_time=10)])
    trains = arrival("in", 1000, comes), departure("out", 1000 + gap, leaves)
    return scenario(yard, *trains, opening=(stock("2", "z0"),), **fields)


def depot_night(*trains, **fields):
    return scenario(small_depot(), *trains, **fields)
