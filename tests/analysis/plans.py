"""A night small enough to work out on paper, in several states of repair.

Train 1 brings x1 (100 m) at 00:10 and train 2 brings y1 (50 m) at 00:20. Train 3 takes an X at 01:00 and train 4 a Y
at 02:00. A move takes 100 s and a reversal 60 s. x1 needs a wash of 10 minutes, on siding 1.
"""

import io

from attrs import evolve
from rich.console import Console

from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.settings import Rules
from cpshunt.domain.staff import Crew, Driver, FloatingBreak
from cpshunt.domain.stock import Task
from cpshunt.domain.yard import Facility, Yard
from cpshunt.history.ids import with_ids
from cpshunt.report.terminal.console import Safe
from cpshunt.routing.ladder import LADDER_A
from tests.kit import X, arrival, departure, depot, gate, scenario, siding, unit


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


def worked_by_hand():
    """Clean. Train 1 brings x1+x2 to siding 1, and train 2 brings y1 to siding 2. A walk takes 2 minutes.

    The Fitters give x1 its exam of 50 minutes from 00:15, with their break from 00:30 to 00:40. They split the pair at
    01:20, and clean y1 at 01:30. Anna's break is from 00:50 to 01:20. x2, x1 and y1 leave at 02:00, 02:20 and 02:40.
    """
    yard = depot(gate(), siding("1"), siding("2"), facilities=[Facility("shed", ("1", "2"), ("exam", "clean"), 2)])
    world = scenario(
        evolve(yard, walk_time=120),
        arrival("1", 600, unit("x1", Task("exam", 3000, skill="fitting", pausable=True)), "x2"),
        arrival("2", 1200, unit("y1", Task("clean", 600, skill="fitting"))),
        *(departure(name, time, kind) for name, time, kind in (("3", 7200, "X"), ("4", 8400, "X"), ("5", 9600, "Y"))),
        end=10_800,
        crews=(Crew("Fitters", ("fitting",), breaks=(FloatingBreak(1500, 4200, 600),)),),
        drivers=(Driver("Anna", breaks=(FloatingBreak(2400, 6600, 1800),), types=("F",)),),
        rules=Rules(coupled_by="fitting"),
    )
    pair, by_fitters = ("x1", "x2"), {"facility": "shed", "staff": "Fitters"}
    actions = (
        *(evolve(order, units=pair) for order in comes("x1", "1", 600, "1", "Anna")),
        Action("service", 900, 4500, pair, "1", task="exam", served=("x1",), **by_fitters),
        *comes("y1", "2", 1200, "2", "Anna"),
        Action("break", 1800, 2400, staff="Fitters"),
        Action("break", 3000, 4800, staff="Anna"),
        Action("split", 4800, 4800 + X.split_time, pair, "1", portion=("x2",), staff="Fitters"),
        Action("service", 5400, 6000, ("y1",), "2", task="clean", served=("y1",), **by_fitters),
        *goes("x2", "3", 7200, "1", "Anna"),
        *goes("x1", "4", 8400, "1", "Anna"),
        *goes("y1", "5", 9600, "2", "Anna"),
    )
    return with_ids(Plan(world, actions))


def washed_on_the_move():
    """Clean. x1 comes at 00:10, and is washed for 2 minutes on its way over track W to siding 1, where it stays."""
    tracks = (
        gate(b=("W",)),
        siding("W", 40, a=("G",), b=("1",), parking=False),
        siding("1", a=("W",)),
    )
    yard = Yard(tracks, (), (Facility("washer", ("W",), ("wash",), run_through=True),))
    actions = (
        Action("arrive", 600, 600, ("x1",), "G", "1"),
        Action("move", 600, 920, ("x1",), "G", route=("W", "1")),
        Action("service", 600, 720, ("x1",), "W", task="wash", served=("x1",), facility="washer"),
    )
    return with_ids(Plan(scenario(yard, arrival("1", 600, unit("x1", Task("wash", 120)))), actions))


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
