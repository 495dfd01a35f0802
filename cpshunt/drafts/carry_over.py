"""Puts the plan of an earlier period into the terms of the next: its trains, its units and its times."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

from attrs import evolve, frozen

from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.stock import Unit
from cpshunt.domain.timetable import Arrival, OpeningStock

FURTHEST_SHIFT = 3 * 3600  # beyond the period's own shift, a train is another train
NEIGHBOURS = 40  # of the same make-up on either side in time, among which a train's successor is looked for


@frozen
class _Train:
    id: str
    time: int
    track: str
    types: tuple[str, ...]
    tasks: tuple[tuple[str, ...], ...] = ()


def _incoming(train: Arrival | OpeningStock, time: int) -> _Train:
    tasks = tuple(tuple(task.kind for task in unit.tasks) for unit in train.units)
    return _Train(train.id, time, train.track, tuple(unit.type for unit in train.units), tasks)


def _arrivals(world: Scenario) -> list[_Train]:
    return [_incoming(train, train.time) for train in world.arrivals]


def _departures(world: Scenario) -> list[_Train]:
    return [_Train(d.id, d.time, d.track, tuple(slot.type for slot in d.slots)) for d in world.departures]


def _alike(old: Sequence[_Train], new: Sequence[_Train], shift: int) -> Iterator[tuple[_Train, _Train]]:
    """Each old train with the new ones of its make-up that run nearest to its time plus the `shift`."""
    by_types: dict[tuple[str, ...], list[_Train]] = {}
    for train in sorted(new, key=lambda train: train.time):
        by_types.setdefault(train.types, []).append(train)
    for before in old:
        alike, time = by_types.get(before.types, []), before.time + shift
        first = bisect_left(alike, time, key=lambda train: train.time)
        last = bisect_right(alike, time, key=lambda train: train.time)
        for after in alike[max(0, first - NEIGHBOURS) : last + NEIGHBOURS]:
            yield before, after


def _period_shift(old: Scenario, new: Scenario) -> int:
    """The shift in time on which most trains of the same make-up agree."""
    expected = new.start - old.start
    arrivals = _alike(_arrivals(old), _arrivals(new), expected)
    departures = _alike(_departures(old), _departures(new), expected)
    votes = Counter(after.time - before.time for before, after in chain(arrivals, departures))
    nearby = Counter(shift // 600 for shift in votes.elements())

    def support(shift: int) -> tuple[int, int]:
        return 2 * votes[shift] + sum(nearby[shift // 600 + step] for step in (-1, 0, 1)), -abs(shift - expected)

    return max([expected, *votes], key=support)


def _paired(old: Sequence[_Train], new: Sequence[_Train], shift: int) -> dict[str, str]:
    """Old ids to new, nearest in time first. An equal id only breaks ties, since trains get renumbered."""

    def distance(pair: tuple[_Train, _Train]) -> int:
        before, after = pair
        unlike = 900 * (before.track != after.track) + 300 * (before.tasks != after.tasks) + (before.id != after.id)
        return abs(after.time - before.time - shift) + unlike

    ids: dict[str, str] = {}
    taken: set[str] = set()
    near = (pair for pair in _alike(old, new, shift) if distance(pair) <= FURTHEST_SHIFT)
    for before, after in sorted(near, key=distance):
        if before.id not in ids and after.id not in taken:
            ids[before.id] = after.id
            taken.add(after.id)
    return ids


def carried_over(plan: Plan, scenario: Scenario) -> Plan:
    """The old orders for the new trains. The result's scenario leaves out the new units and keeps the dropped ones."""
    old, shift = plan.world, _period_shift(plan.world, scenario)
    arrivals = _paired(_arrivals(old), _arrivals(scenario), shift)
    departures = _paired(_departures(old), _departures(scenario), shift)
    opening = _paired([_incoming(t, 0) for t in old.opening], [_incoming(t, 0) for t in scenario.opening], 0)
    stock = {train.id: train for train in scenario.opening}
    twins: list[tuple[tuple[Unit, ...], tuple[Unit, ...]]] = [
        *((train.units, scenario.arrival[arrivals[train.id]].units) for train in old.arrivals if train.id in arrivals),
        *((train.units, stock[opening[train.id]].units) for train in old.opening if train.id in opening),
    ]
    units = {before.id: after.id for olds, news in twins for before, after in zip(olds, news, strict=True)}
    dropped = {unit: f"{unit} (old)" if unit in scenario.units else unit for unit in old.units if unit not in units}

    def renamed(ids: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(units.get(unit) or dropped.get(unit, unit) for unit in ids)

    def carried(action: Action) -> Action:
        train = action.train and (arrivals if action.kind == "arrive" else departures).get(
            action.train, f"{action.train} (old)"
        )
        return evolve(
            action, start=action.start + shift, end=action.end + shift, train=train, position=None, id="",
            units=renamed(action.units), portion=renamed(action.portion), served=renamed(action.served),
        )  # fmt: skip

    gone = tuple(evolve(old.units[unit], id=name) for unit, name in dropped.items())
    known = tuple(scenario.units[unit] for unit in units.values())
    world = evolve(scenario, arrivals=(), opening=(OpeningStock("earlier period", "", (*known, *gone)),))
    return Plan(world, tuple(carried(a) for a in plan.actions if not units.keys().isdisjoint(a.units)))
