"""Passing trains: constants unless the scope lets one be held up."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

from cpshunt.domain.timetable import Occupation, PassingTrain
from cpshunt.model.sat.cp import Int, constant
from cpshunt.model.situation import Situation
from cpshunt.model.variables import SERVICE, Build


@lru_cache(maxsize=4)
def _timetable(situation: Situation) -> list[tuple[PassingTrain, int, int, tuple[Occupation, ...]]]:
    rows = []
    for train in situation.world.passing:
        taken = train.occupations(situation.world.yard)
        rows.append((train, min(o.start for o in taken), max(o.end for o in taken) + train.max_delay, taken))
    return rows


def fixed_passing_trains(build: Build) -> Iterator[tuple[PassingTrain, int, tuple[Occupation, ...]]]:
    """Those that can meet the free part, each with its delay and what it occupies when on time."""
    (earliest, latest), held_up = build.window, build.draft.held_up | build.situation.held_up
    for train, start, end, taken in _timetable(build.situation):
        if start < latest and earliest < end and train.id not in build.delays:
            yield train, held_up.get(train.id, 0), taken


def fixed_occupations(build: Build) -> dict[str, list[tuple[int, int]]]:
    periods = defaultdict(list)
    for _, delay, occupations in fixed_passing_trains(build):
        for taken in occupations:
            periods[taken.part].append((taken.start + delay, taken.end + delay))
    return periods


def open_passing_trains(build: Build) -> list[tuple[PassingTrain, Int]]:
    return (
        [(train, build.delays[train.id]) for train in build.world.passing if train.id in build.delays]
        if build.delays
        else []
    )


def add_delays(build: Build) -> None:
    for train in build.world.passing if build.scope.passing else ():
        if train.id in build.scope.passing:
            delay = build.delays[train.id] = build.model.new_int(0, train.max_delay)
            build.model.hint(delay, build.draft.held_up.get(train.id, 0))
            build.charge(SERVICE, delay, build.world.weights.late_passing)


def held_trains_give_way(build: Build) -> None:
    """Two passing trains may overlap only as timetabled: one that is held up must find a gap."""
    model, rules, yard = build.model, build.world.rules, build.world.yard
    margins = rules.formation + rules.release + rules.headway
    open_trains = open_passing_trains(build)
    others = [(train, constant(delay)) for train, delay, _ in fixed_passing_trains(build)] if open_trains else []
    for place, (train, delay) in enumerate(open_trains):
        own = {taken.part: taken for taken in train.occupations(yard)}
        for other, other_delay in (*open_trains[place + 1 :], *others):
            for taken in other.occupations(yard) if not own.keys().isdisjoint(other.route) else ():
                if mine := own.get(taken.part):
                    punctual = model.all_of(model.le(delay, constant(0)), model.le(other_delay, constant(0)))
                    model.apart(
                        delay.plus(mine.start), delay.plus(mine.end + margins),
                        other_delay.plus(taken.start), other_delay.plus(taken.end + margins), punctual,
                    )  # fmt: skip
