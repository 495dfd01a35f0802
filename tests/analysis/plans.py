"""A night small enough to work out on paper, in several states of repair.

Train 1 brings x1 (100 m) at 00:10 and train 2 brings y1 (50 m) at 00:20. Train 3 takes an X at 01:00 and train 4 a Y
at 02:00. A move takes 100 s and a reversal 60 s. x1 needs a wash of 10 minutes, on siding 1.
"""

import io

from attrs import evolve
from rich.console import Console

from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.staff import Driver
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility
from cpshunt.report.terminal.console import Safe
from cpshunt.routing.ladder import LADDER_A
from tests.kit import arrival, departure, depot, gate, scenario, siding, unit


def night(metres=300, **fields):
    yard = depot(gate(), siding("1", metres), siding("2"), facilities=[Facility("washer", ("1",), ("wash",))])
    trains = (
        arrival("1", 600, unit("x1", Task("wash", 600))),
        arrival("2", 1200, "y1"),
        departure("3", 3600, "X"),
        departure("4", 7200, "Y"),
    )
    return scenario(evolve(yard, walk_time=120), *trains, end=10_800, **{"name": "Small night", **fields})


def comes(name, train, time, track, driver=None):
    return (
        Action("arrive", time, time, (name,), "G", train),
        Action("move", time, time + 100, (name,), "G", route=(LADDER_A, track), staff=driver),
    )


def goes(name, train, time, track, driver=None):
    return (
        Action("reverse", time - 160, time - 100, (name,), track),
        Action("move", time - 100, time, (name,), track, route=(LADDER_A, "G"), staff=driver),
        Action("depart", time, time, (name,), "G", train),
    )


def planned(world=None, *, y_track="2", x_leaves=3600, washed=True, driver=None):
    """Clean as it stands. With `y_track="1"`, y1 stands in front of x1 from 00:20 to 01:58:20."""
    world = world or night(drivers=(Driver(driver),) if driver else ())
    wash = Action("service", 900, 1500, ("x1",), "1", task="wash", served=("x1",), facility="washer")
    actions = (
        *comes("x1", "1", 600, "1", driver),
        *[wash] * washed,
        *comes("y1", "2", 1200, y_track, driver),
        *goes("x1", "3", x_leaves, "1", driver),
        *goes("y1", "4", 7200, y_track, driver),
    )
    return Plan(world, actions)


def chaos(conflicts):
    """That many unrelated conflicts: each train is too long for the gate, and leaves again at once."""
    trains, actions = [], []
    for n in range(conflicts):
        time = 60 * (n + 1)
        trains += [arrival(f"in{n}", time, f"x{n}"), departure(f"out{n}", time, "X", end="B")]
        actions += [Action("arrive", time, time, (f"x{n}",), "G", f"in{n}")]
        actions += [Action("depart", time, time, (f"x{n}",), "G", f"out{n}")]
    return Plan(scenario(depot(gate(metres=90), siding("1")), *trains, end=60 * (conflicts + 1)), tuple(actions))


def rendered(*views, width=80, encoding="utf-8"):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, newline="")
    Console(file=stream, width=width, color_system=None).print(Safe(*views), crop=False)
    stream.seek(0)
    return stream.read()


def flowed(text):
    """Text without its wrapping and padding."""
    return " ".join(text.split())
