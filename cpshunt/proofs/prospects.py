"""The best that a unit can hope for with the yard to itself: how late it must be for a train, or what it must skip."""

from itertools import combinations
from typing import NamedTuple

from cpshunt.domain.outage import NEVER
from cpshunt.model.situation import Block, Sink, Situation
from cpshunt.proofs.conditions.case import Case
from cpshunt.proofs.conditions.errands import MOST_STOPS, longest_of_each_kind, reach_of, task_stop
from cpshunt.proofs.relaxation.reach import Reachability, free_from


class Prospect(NamedTuple):
    """One way for a unit to make a train, and what it concedes."""

    skipped: int  # tasks
    late: int  # seconds


class Prospects:
    """Every figure is a lower bound, for any number of moves and any route."""

    def __init__(self, situation: Situation) -> None:
        self.situation, self.case = situation, Case(situation)
        self._reaches: dict[tuple[str, int, bool], list[Reachability]] = {}
        self._prospects: dict[tuple[str, str, bool], list[Prospect]] = {}

    def reaches(self, unit: str, skipped: int, *, departs: bool) -> list[Reachability]:
        """One for each way to leave out so many tasks. A unit that departs keeps its safety-critical ones."""
        if (key := (unit, skipped, departs)) not in self._reaches:
            case = self.case
            tasks = longest_of_each_kind(case, case.tasks(unit))[:MOST_STOPS]
            due = [task for task in tasks if (task.earliest or 0) <= self.situation.now]
            dispensable = [task for task in tasks if not (departs and task.priority == "safety" and task in due)]
            self._reaches[key] = [
                reach_of(case, unit, tuple(task_stop(case, unit, task) for task in tasks if task not in left_out))
                for left_out in combinations(dispensable, skipped)
            ]
        return self._reaches[key]

    def fewest_skipped(self, unit: str) -> int:
        """Wherever it ends up."""
        for skipped in range(MOST_STOPS):
            if any(reach.served_on(t) for reach in self.reaches(unit, skipped, departs=False) for t in reach.labels):
                return skipped
        return MOST_STOPS

    def of(self, unit: str, sink: Sink, *, any_formation: bool = False) -> list[Prospect]:
        """Each skips more and is less late than the one before. With none, the unit cannot be in the sink at all."""
        if (key := (unit, sink.key, any_formation)) not in self._prospects:
            self._prospects[key] = self._work_out(unit, sink, any_formation)
        return self._prospects[key]

    def _work_out(self, unit: str, sink: Sink, any_formation: bool) -> list[Prospect]:
        world, prospects = self.situation.world, list[Prospect]()
        comes = free_from(self.situation, self.situation.source_of[unit])
        earliest = self.case.mended(unit, sink, max(sink.time, comes))
        to_beat = world.end + 1
        for skipped in range(MOST_STOPS + 1):
            if to_beat <= earliest:
                break
            reaches = self.reaches(unit, skipped, departs=sink.departure is not None)
            times = (reach.ready_for(sink, stranded=True, any_formation=any_formation) for reach in reaches)
            ready = min(times, default=NEVER)
            if (time := self.case.mended(unit, sink, max(earliest, ready))) < to_beat:
                prospects.append(Prospect(skipped, time - sink.time))
                to_beat = time
        return prospects

    def price(self, prospect: Prospect) -> int:
        weights = self.situation.world.weights
        return prospect.skipped * weights.skipped_task + prospect.late * weights.late_departure

    def cheapest(self, block: Block, sink: str) -> Prospect | None:
        """For the unit that is worst off."""
        options = [self.of(unit, self.situation.sinks[sink]) for unit in self.situation.units(block)]
        return max((min(own, key=self.price) for own in options), key=self.price) if all(options) else None
