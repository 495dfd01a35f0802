"""Trips that want the same part, or the same driver, at once."""

from collections import defaultdict
from itertools import combinations

from cpshunt.domain.scenario import Scenario
from cpshunt.domain.staff import Driver, stints
from cpshunt.model.outline.obstacles import Obstacles
from cpshunt.model.outline.parts import Choice
from cpshunt.model.outline.runs import WHOLE_YARD, Run
from cpshunt.model.sat.cp import TRUE, Interval, Lit, Model, fixed_intervals
from cpshunt.model.situation import Situation


def keep_timetabled_trips_apart(situation: Situation, model: Model, choices: list[Choice]) -> None:
    """Their options have fixed times, so of those that hold a part at one moment at most one is taken."""
    parts = situation.world.yard.parts
    changes: defaultdict[str, list[tuple[int, bool, Lit, int]]] = defaultdict(list)
    spans = [
        (min(h[1] for o in c.options for h in o.holds), max(h[2] for o in c.options for h in o.holds)) for c in choices
    ]
    for number, (choice, (first, last)) in enumerate(zip(choices, spans, strict=True)):
        if sum(start < last and first < end for start, end in spans) > 1:
            for option in choice.options:
                for part, start, end in option.holds:
                    if part not in parts or parts[part].kind != "link":
                        changes[part] += (start, True, option.lit, number), (end, False, option.lit, number)
    cliques: dict[frozenset[Lit], None] = {}
    for row in changes.values():
        holding: defaultdict[int, list[Lit]] = defaultdict(list)
        grown = False
        for _, takes, lit, number in sorted(row):
            if takes:
                holding[number].append(lit)
            else:
                if grown and len(holding) > 1:
                    lits = [set(lits) for lits in holding.values()]
                    if sum(TRUE in some for some in lits) > 1:
                        model.clause()
                    cliques[frozenset().union(*lits)] = None
                holding[number].remove(lit)
                if not holding[number]:
                    del holding[number]
            grown = takes
    for clique in cliques:
        model.at_most_one(sorted(clique))


def _areas(runs: set[Run]) -> frozenset[str]:
    """Enough of the parts to tell which runs share one: a part goes if another is held whenever it is."""
    with_it: dict[str, frozenset[str]] = {}
    for run in runs:
        for part in run.parts:
            with_it[part] = with_it.get(part, run.parts) & run.parts
    return frozenset(
        part
        for part, others in with_it.items()
        if not any(other < part or part not in with_it[other] for other in others - {part})
    )


def keep_relocations_apart(situation: Situation, model: Model, choices: list[Choice]) -> None:
    """A relocation does not overlap with another trip that shares any part with it."""
    if all(choice.timetabled for choice in choices):
        return
    rules = situation.world.rules
    areas = frozenset([WHOLE_YARD]) if rules.serial_moves else _areas({o.run for c in choices for o in c.options})
    uses = {choice: choice.by_name(model, lambda run: run.parts & areas) for choice in choices}
    margin = rules.formation + rules.release + max(rules.headway, 1)
    fixed = {choice for choice in choices if choice.timetabled}
    for one, other in combinations(choices, 2):
        ends = one.end.plus(margin), other.end.plus(margin)
        shared = [area for area in uses[one] if area in uses[other]]
        if {one, other} <= fixed or not shared or ends[0].hi <= other.start.lo or ends[1].hi <= one.start.lo:
            continue
        apart = model.precedes(ends[0], other.start), model.precedes(ends[1], one.start)
        if any(uses[one][area] == one.on and uses[other][area] == other.on for area in shared):
            model.clause(~one.on, ~other.on, *apart)
        else:
            for area in shared:
                model.clause(~uses[one][area], ~uses[other][area], *apart)


def longest_walk(world: Scenario) -> int:
    return max([world.yard.walk_time, *(walk.time for walk in world.yard.walks)])


def off_duty(world: Scenario, driver: Driver, obstacles: Obstacles) -> list[tuple[int, int]]:
    """The periods that a trip and the walk after it must keep out of."""
    duty, walk = stints(driver.on_duty(world.horizon)), longest_walk(world)
    edges = [world.start - 86_400, *(t for stint in duty for t in (stint.start, stint.end)), world.end + 86_400]
    away = [(min(start + walk, end - 1), end) for start, end in zip(edges[::2], edges[1::2], strict=True)]
    return away + [(start, end + walk) for start, end in obstacles.drivers[driver.name]]


def give_drivers(situation: Situation, model: Model, choices: list[Choice], obstacles: Obstacles) -> None:
    """Every trip is followed by the longest walk."""
    world = situation.world
    walk = longest_walk(world)
    for choice in choices if world.drivers else ():
        lits = model.choose(len(world.drivers), choice.on)
        choice.drivers = {driver.name: lit for driver, lit in zip(world.drivers, lits, strict=True)}
    for driver in world.drivers:
        trips = [
            Interval(c.start.plus(-c.consist.reversal_time * (not c.inward)), c.end.plus(walk), c.drivers[driver.name])
            for c in choices
        ]
        model.no_overlap([*trips, *fixed_intervals(off_duty(world, driver, obstacles))])
