"""Short ways to write plans by hand. A train is written "x1+y1"."""

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.timetable import OpeningStock
from cpshunt.domain.yard import Facility, Junction, Yard
from cpshunt.routing.ladder import LADDER_A
from tests.kit import depot, gate, siding, unit

BAY = Facility("bay", ("1", "2"), ("clean", "check"))


def units(train):
    return tuple(train.split("+"))


def arrive(name, time, train, track="G"):
    return Action("arrive", time, time, units(train), track, name)


def depart(name, time, train, track="G"):
    return Action("depart", time, time, units(train), track, name)


def move(time, train, origin, destination, via=(LADDER_A,), seconds=100, **fields):
    return Action("move", time, time + seconds, units(train), origin, route=(*via, destination), **fields)


def reverse(time, train, track, seconds=60):
    return Action("reverse", time, time + seconds, units(train), track)


def split(time, train, portion, track, seconds=120):
    return Action("split", time, time + seconds, units(train), track, portion=units(portion))


def combine(time, train, portion, track, seconds=180):
    return Action("combine", time, time + seconds, units(train), track, portion=units(portion))


def serve(time, train, track="1", seconds=600, task="clean", served=None, facility="bay", **fields):
    fields |= {"task": task, "served": units(served or train), "facility": facility}
    return Action("service", time, time + seconds, units(train), track, **fields)


def hold_up(name, time):
    return Action("pass", time, time, train=name)


def park(name, time, train, track, origin="G", **fields):
    """Arrive and go straight to a siding."""
    return arrive(name, time, train, origin), move(time, train, origin, track, **fields)


def fetch(name, time, train, track, destination="G", **fields):
    """Reverse on a siding and leave at `time`."""
    out = move(time - 100, train, track, destination, **fields)
    return reverse(time - 160, train, track), out, depart(name, time, train, destination)


def stock(track, *members):
    members = tuple(unit(member) if isinstance(member, str) else member for member in members)
    return OpeningStock(members[0].id, track, members)


def small_depot(facility=BAY, **changes):
    """Gate G and dead ends 1 and 2. `G`, `one` and `two` are changes to those tracks."""
    tracks = gate(**changes.get("G", {})), siding("1", **changes.get("one", {})), siding("2", **changes.get("two", {}))
    return depot(*tracks, facilities=(facility,))


def joined(tracks, *links, junctions=(), **fields):
    """A yard from links such as "G.B-s.A". What is not a track or a given junction is a plain switch."""
    parts = {part.name: part for part in (*tracks, *junctions)}
    for link in links:
        ends = [end.split(".") for end in link.split("-")]
        for (name, side), (other, _) in (ends, ends[::-1]):
            part = parts.get(name, Junction(name))
            parts[name] = evolve(part, **{side.lower(): (*getattr(part, side.lower()), other)})
    switches = tuple(part for part in parts.values() if isinstance(part, Junction))
    return Yard(tuple(parts[track.name] for track in tracks), switches, **fields)


def plan(scenario, *actions, news=(), now=None):
    flat = [one for action in actions for one in (action if isinstance(action, tuple) else (action,))]
    return Plan(scenario, tuple(flat), tuple(evolve(item, known=now) for item in news), now)


def judged(scenario, *actions, **fields):
    return check(plan(scenario, *actions, **fields))


def found(scenario, *actions, **fields):
    """Every finding as "rule amount". A concession has a ~ in front."""
    report = judged(scenario, *actions, **fields)
    return [f"{f.rule} {f.amount}" for f in report.conflicts] + [f"~{f.rule} {f.amount}" for f in report.concessions]


def costs(scenario, *actions, **fields):
    return {term.name: (term.rank, term.amount, term.cost) for term in judged(scenario, *actions, **fields).terms}
