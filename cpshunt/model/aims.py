"""The orders in which a run of the model lowers its costs."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from cpshunt.model.sat.cp import Terms
from cpshunt.model.variables import CHANGES, WORK, Build


class Objectives(NamedTuple):
    """A run is optimal once the `first` ranks are settled. The `later` ones get what effort is left."""

    first: Sequence[Terms]
    later: Sequence[Terms] = ()


Aim = Callable[[Build], Objectives]


def least_cost(build: Build) -> Objectives:
    return Objectives(build.costs)


def concessions_first(build: Build) -> Objectives:
    return Objectives(build.costs[:CHANGES], build.costs[CHANGES:])


def work_before_changes(build: Build) -> Objectives:
    return Objectives([*build.costs[:CHANGES], build.costs[WORK]], [build.costs[CHANGES]])


def earliest_tasks(build: Build) -> Objectives:
    """Among the plans of least cost."""
    return Objectives(build.costs, [[(job.start, 1) for chain in build.free for job in chain.jobs.values()]])


def least_holding(arrivals: Sequence[str], build: Build) -> Objectives:
    """Whatever else that costs."""
    return Objectives([[(build.times[source], 1) for source in arrivals]])
