"""The sets of scenarios that the benchmarks run: generated ones, the bundled stations, and Robust-Rail's."""

import argparse
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from attrs import evolve, frozen
from benching import SCENARIOS, TOOLS, Checkout, sampled

from cpshunt.cli.commands.generate import read_setting
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import Driver, FloatingBreak, Person
from cpshunt.domain.stock import UnitType
from cpshunt.domain.timetable import Arrival
from cpshunt.formats.load import load_scenario
from cpshunt.formats.save import save
from cpshunt.study.generators.generate import generate
from cpshunt.study.generators.planting.plant import plant
from cpshunt.study.generators.profile import profile_of

BINCKHORST = SCENARIOS / "kleine-binckhorst-yard.toml"
DEUTZERFELD = SCENARIOS / "deutzerfeld-yard.toml"
DEPOT = TOOLS / "depot.toml"
STATIONS = ("koge-day", "metz-night", "zwolle-day")
SERIAL = ("--serial-moves",)


@frozen
class Case:
    name: str
    path: Path  # a relative one is each checkout's own copy
    yard: Path | None = None
    flags: tuple[str, ...] = ()

    def words(self, checkout: Checkout) -> list[object]:
        return [checkout.root / self.path, *(("--yard", self.yard) if self.yard else ()), *self.flags]

    def scenario(self) -> Scenario:
        scenario = load_scenario(SCENARIOS.parent / self.path, yard=self.yard)
        return serial(scenario) if self.flags == SERIAL else scenario


def serial(scenario: Scenario) -> Scenario:
    return evolve(scenario, rules=evolve(scenario.rules, serial_moves=True))


@cache
def setting(path: Path) -> Scenario:
    """Without its drawing and its buffer stops, which older checkouts cannot read."""
    found = read_setting(path, None)
    tracks, junctions = (
        tuple(evolve(p, geometry="") for p in parts) for parts in (found.yard.tracks, found.yard.junctions)
    )
    tracks = tuple(evolve(track, buffer_stop=None) for track in tracks)
    yard = evolve(found.yard, tracks=tracks, junctions=junctions, credit="")
    return evolve(found, yard=yard, notes=f"{found.notes} {found.yard.credit}".strip())


def random_night(where: Scenario, seed: int, **traffic: object) -> Scenario:
    return generate(where, evolve(profile_of(where), **traffic), seed)


def planted_night(where: Scenario, seed: int, **traffic: object) -> Scenario:
    return plant(where, evolve(profile_of(where), spacing=60, **traffic), seed).scenario


def stabling_night(seed: int, types: int) -> Scenario:
    """33 single units of 100 m for 36 places, with no tasks and no trip to spare."""
    stock = tuple(UnitType(f"T{number}", 100_000, reversal_time=120, walk_time=90) for number in range(types))
    where = evolve(serial(setting(BINCKHORST)), types=stock, notes="The unit types are invented.")
    return planted_night(where, seed, units=33, sizes=(1,), task_share=0, extra_moves=0)


def generated(
    args: argparse.Namespace, title: str, make: Callable[..., Scenario], seeds: int, **sizes: list
) -> list[Case]:
    """For each value of one argument of `make`, so many nights. Each has a seed of its own."""
    ((key, values),) = sizes.items()
    nights = [value for value in values for _ in range(seeds)]
    cases = []
    for seed, value in sampled(args, list(enumerate(nights, args.fresh))):
        name = f"{title}-{value}-{seed}"
        save(make(seed, **{key: value}), args.folder / f"{name}.toml")
        cases.append(Case(name, args.folder / f"{name}.toml"))
    return cases


def random_nights(args: argparse.Namespace, *units: int, seeds: int = 3) -> list[Case]:
    return generated(args, "random", partial(random_night, serial(setting(BINCKHORST))), seeds, units=list(units))


def planted(args: argparse.Namespace) -> list[Case]:
    return generated(args, "planted", partial(planted_night, serial(setting(BINCKHORST))), 3, units=[26, 30, 34, 38])


def parallel_nights(args: argparse.Namespace, seeds: int, *units: int) -> list[Case]:
    return generated(args, "night", partial(planted_night, setting(BINCKHORST)), seeds, units=list(units))


def stabling(args: argparse.Namespace) -> list[Case]:
    return generated(args, "stabling", stabling_night, 3, types=[5, 33])


def depot(args: argparse.Namespace, seeds: int = 5) -> list[Case]:
    return generated(args, "depot", partial(planted_night, setting(DEPOT)), seeds, units=[16])


def working_depot(args: argparse.Namespace) -> list[Case]:
    """The bundled night at Saltings, and planted ones with its habits."""
    night = partial(planted_night, setting(SCENARIOS / "saltings-night.toml"))
    return [bundled("saltings-night"), *generated(args, "saltings", night, 2, units=[16, 20, 24])]


def with_every_rule(where: Scenario) -> Scenario:
    """Breaks that float by an hour, tasks that pause, queues, a wash on the move, and people who couple and walk.

    One more driver has the whole night, but only for the first family.
    """

    def floating(person: Person) -> Person:
        breaks = (FloatingBreak(b.start - 3600, b.end + 3600, b.end - b.start) for b in person.breaks)
        return evolve(person, breaks=tuple(breaks))

    def pausing(train: Arrival) -> Arrival:
        units = (
            evolve(
                unit, tasks=tuple(evolve(task, pausable=max(task.duration, task.work) > 1800) for task in unit.tasks)
            )
            for unit in train.units
        )
        return evolve(train, units=tuple(units))

    served = {track for facility in where.yard.facilities for track in facility.tracks}
    tracks = (evolve(t, max_wait=600) if t.name in served and not t.parking else t for t in where.yard.tracks)
    facilities = (evolve(f, run_through="wash" in f.tasks) for f in where.yard.facilities)
    return evolve(
        where,
        yard=evolve(where.yard, tracks=tuple(tracks), facilities=tuple(facilities)),
        arrivals=tuple(map(pausing, where.arrivals)),
        crews=tuple(map(floating, where.crews)),
        drivers=(*map(floating, where.drivers), Driver("spare", types=(where.types[0].family,))),
        rules=evolve(where.rules, coupled_by="driver", crews_walk=True),
    )


def staffed(args: argparse.Namespace) -> list[Case]:
    """Planted nights with every rule, at the depots of `--scenario` or else at Saltings."""
    cases = []
    for path in args.scenario or [SCENARIOS / "saltings-night.toml"]:
        where = with_every_rule(setting(path))
        sizes = [len(where.units)] if args.scenario else [16, 20, 24]
        cases += generated(args, path.stem, partial(planted_night, where), 1 if args.scenario else 2, units=sizes)
    return cases


def deutzerfeld(args: argparse.Namespace, units: int, seeds: int) -> list[Case]:
    return generated(args, "deutzerfeld", partial(planted_night, setting(DEUTZERFELD)), seeds, units=[units])


def in_a_row(args: argparse.Namespace, nights: int, seeds: int) -> list[Case]:
    return generated(args, "nights", partial(random_night, setting(BINCKHORST)), seeds, nights=[nights])


def bundled(name: str) -> Case:
    return Case(name, Path("scenarios", f"{name}.toml"))


def stations(args: argparse.Namespace) -> list[Case]:
    return sampled(args, [bundled(name) for name in STATIONS])


def given(args: argparse.Namespace) -> list[Case]:
    return sampled(args, [Case(path.stem, path.resolve()) for path in args.scenario])


def outside(
    args: argparse.Namespace, *patterns: str, yard: str = "bench/location.json", flags: tuple[str, ...] = SERIAL
) -> list[Case]:
    """Nothing without `--data`. `yard` may hold {} for the scenario's name less its `_scenario`."""
    paths = [path for pattern in patterns if args.data for path in sorted(args.data.glob(pattern))]
    names = [path.stem.removesuffix("_scenario") for path in paths]
    cases = [Case(name, path, args.data / yard.format(name), flags) for name, path in zip(names, paths, strict=True)]
    return sampled(args, cases)


def to_repair(args: argparse.Namespace) -> list[Case]:
    """Nine nights of 14 to 22 units with parallel moves, from `--data` or else generated, and the stations."""
    nights = outside(args, "bench/night/night_1[48]u_*.json", "bench/night/night_22u_*.json", flags=())
    return [*(nights or parallel_nights(args, 3, 14, 18, 22)), *stations(args)]
