"""The times at which orders most likely ran, given those that were reported and which orders waited for which."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set
from functools import cached_property

from attrs import Factory, define, evolve, frozen

from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action
from cpshunt.domain.scenario import Scenario

EARLY_FOR_A_TASK = 300  # a train that came this much early is likelier than a task that was left out


@frozen
class Wait:
    """An order starts at least `lag` after the start of the order `first`, or after its end.

    A `binding` wait is a matter of physics, so if the order has happened then so has `first`. Any other is one of
    taking turns, which people may have done otherwise.
    """

    first: str
    lag: int = 0
    after_end: bool = True
    binding: bool = True

    def over(self, first: Action) -> int:
        return (first.end if self.after_end else first.start) + self.lag


@define
class Waits:
    """By order, what it had to wait for besides the earlier orders of its own train."""

    for_orders: defaultdict[str, list[Wait]] = Factory(lambda: defaultdict(list))
    until: dict[str, int] = Factory(dict)


@frozen
class Reported:
    """The orders whose start was reported, and those whose end was."""

    starts: Collection[str]
    ends: Collection[str]


def tasks_on_the_move(orders: Iterable[Action]) -> dict[str, Wait]:
    """By id, the move on which each is done, and how long after its start."""
    moves: dict[str, Action] = {}
    found = {}
    for order in sorted(orders, key=lambda order: (order.start, order.kind == "service")):
        move = moves.get(order.units[0]) if order.units else None
        if order.kind == "move":
            moves.update(dict.fromkeys(order.units, order))
        elif order.kind == "service" and move and order.track in move.route[:-1] and order.start < move.end:
            found[order.id] = Wait(move.id, order.start - move.start, after_end=False)
    return found


def _least_time(order: Action) -> int:
    return int(order.kind == "move")


def _at(order: Action, start: int, end: int) -> Action:
    return order if (start, end) == (order.start, order.end) else evolve(order, start=start, end=end)


class Timing:
    """`orders` come in their planned sequence, at their planned times but for those that were reported.

    An order keeps its time unless it has to wait, or has to be through in time for a fact. None waits for another
    train's order that is `undone`. A task that is `carried` by a move keeps its place within that move.
    """

    def __init__(
        self, world: Scenario, now: int, orders: Sequence[Action], reported: Reported, waits: Waits, undone: Set[str],
        carried: Mapping[str, Wait],
    ) -> None:  # fmt: skip
        self.world, self.now, self.orders, self.reported, self.until = world, now, orders, reported, waits.until
        self.by_id = {order.id: order for order in orders}
        self.waits: dict[str, list[Wait]] = {}
        self.carried: dict[str, Wait] = {}
        self.reported_on: defaultdict[str, list[Action]] = defaultdict(list)  # by move, its tasks that have times
        last: dict[str, str] = {}
        for order in orders:
            if order.id in carried and carried[order.id].first in self.waits:
                self.carried[order.id] = carried[order.id]
                self.waits[order.id] = [evolve(carried[order.id], lag=0)]
                if self._has_times(order):
                    self.reported_on[carried[order.id].first].append(order)
                continue
            own = [Wait(name) for name in dict.fromkeys(last[unit] for unit in order.units if unit in last)]
            others = [w for w in waits.for_orders[order.id] if w.first in self.waits and w.first not in undone]
            self.waits[order.id] = own + others
            last.update(dict.fromkeys(order.units, order.id))

    def _has_times(self, order: Action) -> bool:
        return order.id in self.reported.starts or order.id in self.reported.ends

    def likeliest(self) -> list[Action]:
        """Without the tasks that the facts leave no time for."""
        waiting = self._after_waiting({})
        settled: dict[str, Action] = {}
        awaited: defaultdict[str, list[tuple[Wait, int]]] = defaultdict(list)  # with the start of the one that waits
        left_out = set()
        for order in reversed(waiting.values()):
            fitted = self._in_time(order, awaited[order.id])
            if fitted is None:
                left_out.add(order.id)
                time = min(start for wait, start in awaited[order.id] if wait.binding)
                fitted = _at(order, time, time)
            if fitted.is_fact or fitted is not order:
                settled[order.id] = fitted
                for wait in self.waits[order.id]:
                    awaited[wait.first].append((wait, fitted.start))
        return [order for order in self._after_waiting(settled).values() if order.id not in left_out]

    def can_wait(self, order: str, wait: Wait) -> bool:
        """Whether the facts leave room for this, if all that was not reported took next to no time."""
        return wait.over(self._at_the_soonest[wait.first]) <= self._latest_starts[order]

    def _after_waiting(self, settled: Mapping[str, Action]) -> dict[str, Action]:
        timed: dict[str, Action] = {}
        for order in self.orders:
            if order.id in self.carried:
                timed[order.id] = self._within(order, timed[self.carried[order.id].first])
                continue
            if order.id in settled or order.id in self.reported.starts:
                timed[order.id] = self._around_its_tasks(settled.get(order.id, order))
                continue
            waits = (wait.over(timed[wait.first]) for wait in self.waits[order.id])
            start = max(order.start, self._due(order), self.until.get(order.id, order.start), *waits)
            end = order.end if order.id in self.reported.ends else start + order.end - order.start
            timed[order.id] = self._around_its_tasks(_at(order, start, end))
        return timed

    def _within(self, task: Action, move: Action) -> Action:
        start, takes = task.start, task.end - task.start
        if task.id not in self.reported.starts:
            planned = start if self._has_times(task) else min(self.carried[task.id].over(move), move.end - takes)
            start = max(move.start, planned)
        end = task.end if task.id in self.reported.ends else min(start + takes, move.end)
        return _at(task, min(start, end), end)

    def _around_its_tasks(self, move: Action) -> Action:
        """A task on the move that was reported with its times says when the move ran."""
        for task in self.reported_on.get(move.id, ()):
            start, end = move.start, move.end
            if not self._has_times(move):
                late = max(0, task.start - self.carried[task.id].over(move))
                start, end = start + late, end + late
            if move.id not in self.reported.ends:
                end = max(end, task.end)
            move = _at(move, start, end)
        return move

    def _due(self, order: Action) -> int:
        """The timetable's time for an arrival or a departure, and the start of the plan for any other order."""
        trains = self.world.arrival if order.kind == "arrive" else self.world.departure
        train = trains.get(order.train or "") if order.kind != "pass" else None
        return train.time if train else self.world.start

    def _as_soon_as(self, takes: Callable[[Action], int], early: int) -> dict[str, Action]:
        """Every order as soon as it can be, if each `takes` so long and trains may run so `early`."""
        timed: dict[str, Action] = {}
        for order in self.orders:
            waits = (wait.over(timed[wait.first]) for wait in self.waits[order.id] if wait.binding)
            start = max(self.world.start, self._due(order) - early, *waits)
            start = order.start if order.id in self.reported.starts else start
            timed[order.id] = _at(order, start, order.end if order.id in self.reported.ends else start + takes(order))
        return timed

    @cached_property
    def _unhurried(self) -> dict[str, Action]:
        return self._as_soon_as(lambda order: order.end - order.start, 0)

    @cached_property
    def _hurried(self) -> dict[str, Action]:
        return self._as_soon_as(self._time_to_count, EARLY_FOR_A_TASK)

    @cached_property
    def _at_the_soonest(self) -> dict[str, Action]:
        return self._as_soon_as(_least_time, NEVER)

    @cached_property
    def _latest_starts(self) -> dict[str, int]:
        latest = {order.id: self.now if order.is_fact else NEVER for order in self.orders}
        for order in reversed(self.orders):
            if order.id in self.reported.starts:
                latest[order.id] = order.start
            elif order.id in self.reported.ends:
                latest[order.id] = min(latest[order.id], order.end - _least_time(order))
            for wait in (wait for wait in self.waits[order.id] if wait.binding):
                takes = _least_time(self.by_id[wait.first]) if wait.after_end else 0
                latest[wait.first] = min(latest[wait.first], latest[order.id] - wait.lag - takes)
        return latest

    def _time_to_count(self, order: Action) -> int:
        """A task counts as done if it had half its time. A safety task needs all of it, and so does any other order."""
        units = [self.world.units[unit] for unit in order.served if unit in self.world.units]
        critical = any(task.kind == order.task and task.priority == "safety" for u in units for task in u.tasks)
        takes = order.end - order.start
        return -(-takes // 2) if order.kind == "service" and not critical else takes

    def _turns_taken(self, order: Action, awaited: list[tuple[Wait, int]]) -> Iterator[int]:
        """The starts by which an order that has begun was through in its turn, where that took no hurry."""
        if order.start >= self.now and not order.is_fact:
            return
        for wait, start in awaited:
            late = wait.over(order) - start
            if not wait.binding and late > 0 and order.start - late >= self._unhurried[order.id].start:
                yield order.start - late

    def _in_time(self, order: Action, awaited: list[tuple[Wait, int]]) -> Action | None:
        """Brought forward or cut short for those that wait for it. What does not fit is left to show as a conflict."""
        limits = [(wait.after_end, start - wait.lag) for wait, start in awaited if wait.binding]
        end_by = min((time for after_end, time in limits if after_end), default=NEVER)
        start_by = min((time for after_end, time in limits if not after_end), default=NEVER)
        start_by = min(start_by, self.now) if order.is_fact else start_by
        takes, least = order.end - order.start, _least_time(order)
        if order.id in self.reported.starts:
            cut = max(min(order.end, end_by), order.start + least)
            return order if order.id in self.reported.ends else _at(order, order.start, cut)
        if order.id in self.reported.ends:
            start = order.start if takes >= least else self.by_id[order.id].start
            start = max(min(start, start_by), self._at_the_soonest[order.id].start)
            return _at(order, min(start, order.end - least), order.end)
        start = min(order.start, start_by, end_by - takes, *self._turns_taken(order, awaited))
        if start == order.start:
            return order
        if order.kind == "service":
            unhurried = min(order.start, max(start, self._unhurried[order.id].start))
            if end_by - unhurried >= self._time_to_count(order):
                start = unhurried
            elif order.status != "reported" and start < self._hurried[order.id].start:
                return None
        start = max(start, self._at_the_soonest[order.id].start)
        return _at(order, start, max(min(start + takes, end_by), start + least))
