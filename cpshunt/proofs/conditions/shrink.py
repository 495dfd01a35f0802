"""Makes a cause as small as its argument allows."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import TypeVar

from attrs import evolve

from cpshunt.proofs.conditions.case import Case, Cause, Demand
from cpshunt.stopping import Stopped, heed_the_limit

Item = TypeVar("Item")
Argument = Callable[[Case], Iterable[Cause]]
MOST_TRIALS = 300


def needed(items: Sequence[Item], enough: Callable[[list[Item]], bool]) -> list[Item]:
    """Some of the items that are still enough, with none to spare. Those listed first are the first to go."""
    kept, trials = list(items), 0
    runs = [list(items)] if items else []
    while runs and trials < MOST_TRIALS:
        heed_the_limit()
        run, trials = runs.pop(), trials + 1
        dropped = set(run)
        if enough(rest := [item for item in kept if item not in dropped]):
            kept = rest
        elif len(run) > 1:
            runs += [run[len(run) // 2 :], run[: len(run) // 2]]
    return kept


def by_blame(demands: Iterable[Demand]) -> list[Demand]:
    """The timetable goes last, so that a task, closure or pin is blamed only where it matters."""
    return sorted(demands, key=lambda demand: (demand.kind not in ("task", "closure", "pin"), demand.time))


def shrunk(case: Case, cause: Cause, argument: Argument) -> Cause:
    latest = [cause]

    def enough(demands: list[Demand]) -> bool:
        found = next(iter(argument(case.only(demands))), None)
        latest.extend(filter(None, [found]))
        return found is not None

    with suppress(Stopped):  # it is a cause all the same, with members to spare
        enough(list(cause.members))
        needed(by_blame(cause.members), enough)
    return evolve(latest[-1], minimal=len(latest[-1].members) <= 1)


def distinct(causes: Iterable[Cause]) -> tuple[Cause, ...]:
    """In time order, without those that only add members to another."""
    kept: list[Cause] = []
    for cause in sorted(causes, key=lambda cause: len(cause.members)):
        if not any(other.members and set(other.members) <= set(cause.members) for other in kept):
            kept.append(cause)
    return tuple(sorted(dict.fromkeys(kept), key=lambda cause: cause.start))
