"""What a desk holds, and the one way in which that changes."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache

from attrs import asdict, evolve, frozen

from cpshunt.desk.clock import YardClock, first_clock
from cpshunt.desk.records import ClosedPeriod, Event, Incident, Piece, Progress, Revision, Tick
from cpshunt.desk.storage.texts import plan_text
from cpshunt.desk.storage.upgrade import upgrade
from cpshunt.desk.store import VERSION, Store
from cpshunt.desk.ticks import progress_of
from cpshunt.domain.plan import Plan
from cpshunt.formats.files import refusal
from cpshunt.history.ids import with_ids
from cpshunt.report.data import Data


@frozen
class State:
    """All that a desk holds in memory. It is replaced as a whole, once the store has the change."""

    revision: Revision
    clock: YardClock
    incidents: dict[int, Incident]
    ticks: dict[str, Tick]  # by order
    acknowledged: dict[str, Data]  # by person
    opened: int  # the yard's time when the desk took up this period; what was over by then needs no tick
    closed: tuple[ClosedPeriod, ...] = ()  # the earliest first
    feed: Data | None = None
    version: int = 0

    @property
    def first_revision(self) -> int:
        """Of the current period."""
        return self.closed[-1].revision + 1 if self.closed else 1

    @property
    def last_closed_piece(self) -> int:
        """The pieces up to this id are about earlier periods."""
        return self.closed[-1].piece if self.closed else 0

    @property
    def waiting(self) -> list[Piece]:
        return [piece for incident in self.incidents.values() for piece in incident.own]

    @cached_property
    def progress(self) -> dict[str, Progress]:
        return progress_of(self.revision.plan, self.ticks, self.opened)


def _open_store(store: Store, plan: Plan | None, clock: YardClock | None, wall: float) -> None:
    if not store.is_empty:
        if plan is not None and store.revision(1).plan != store.parse(plan_text(with_ids(plan))):
            cause = "this store is of another plan; leave the plan out to resume, or name a new store"
            raise refusal(store.path, cause)
        if store.version < VERSION:
            upgrade(store)
        return
    if plan is None:
        raise refusal(store.path, "there is no plan in this store; give one to start a desk")
    clock = clock or first_clock(plan.scenario, wall)
    opened = max(int(clock.reading(wall)), plan.scenario.start, plan.now or 0)
    with store.transaction():
        store.create_tables()
        text = plan_text(with_ids(plan))
        store.add_revision(store.next_revision(text, "the first plan", None), text)
        store.mark("desk", "clock", asdict(clock))
        store.mark("desk", "opened", opened)
        store.log(Event(wall, opened, "desk", "opened the desk", 1))


class Ledger:
    """The state, kept in step with the store. Any thread may call it, and reading `state` needs no lock."""

    def __init__(self, store: Store, plan: Plan | None, clock: YardClock | None, wall: Callable[[], float]) -> None:
        self.store, self.wall = store, wall
        self.revision = lru_cache(maxsize=32)(self._revision)
        self.changed = threading.Condition()
        _open_store(store, plan, clock, wall())
        self.identity = repr(store.opened_at)  # order ids start afresh in each store
        marks = store.marks("desk")
        # A fast clock has not run fast while the desk was down.
        clock = YardClock(**marks["clock"] | {"held": True}).holding(False, wall())
        ticks = {order: Tick(**record) for order, record in store.marks("tick").items()}
        self.state = State(
            store.revision(), clock, {}, ticks, store.marks("ack"), marks["opened"], store.closed_periods()
        )
        self.draft = self.state  # as the change in hand leaves it
        self._afterwards: list[Callable[[], None]] = []

    def _revision(self, number: int) -> Revision:
        current = self.state.revision
        return current if number == current.number else self.store.revision(number)

    def now(self, state: State | None = None) -> int:
        """The yard's clock, which is never behind the plan's last repair."""
        state = state or self.state
        plan = state.revision.plan
        return min(plan.scenario.end, max(int(state.clock.reading(self.wall())), plan.scenario.start, plan.now or 0))

    def time_shown(self) -> int:
        """The same, but a clock that runs is shown as it is while the period has yet to start."""
        state = self.state
        reading = int(state.clock.reading(self.wall()))
        return reading if state.clock.speed and reading < state.revision.plan.scenario.start else self.now(state)

    @contextmanager
    def changing(self) -> Iterator[State]:
        """One change: all of it reaches the disk, and only then the pages and the solver, or else none of it does."""
        with self.changed:
            self.draft, self._afterwards = self.state, []
            self.revision(self.state.revision.number)  # so that it is kept, with its check, if another follows it
            with self.store.transaction():
                yield self.state
                clock = self.draft.clock
                waiting = any(not incident.is_next_period for incident in self.draft.incidents.values())
                if clock.speed > 1 or clock != self.state.clock:
                    self.update(clock=clock.holding(waiting, self.wall()))
                    self.store.mark("desk", "clock", asdict(self.draft.clock))
            self.state = evolve(self.draft, version=self.state.version + 1)
            for step in self._afterwards:
                step()
            self.changed.notify_all()

    def show(self, **fields: object) -> None:
        """A change that the store does not keep."""
        with self.changed:
            self.state = evolve(self.state, version=self.state.version + 1, **fields)  # type: ignore[arg-type]
            self.changed.notify_all()

    # These are called only while `changing`.

    def update(self, **fields: object) -> None:
        self.draft = evolve(self.draft, **fields)  # type: ignore[arg-type]

    def afterwards(self, step: Callable[[], None]) -> None:
        self._afterwards.append(step)

    def log(self, who: str, what: str, revision: int | None = None) -> None:
        self.store.log(Event(self.wall(), self.now(self.draft), who, what, revision))

    def put(self, incident: Incident, *, with_plan: bool = False) -> Incident:
        self.store.put_incident(incident, with_plan=with_plan)
        self.update(incidents=self.draft.incidents | {incident.id: incident})
        return incident

    def set_tick(self, order: str, tick: Tick | None) -> None:
        self.store.mark("tick", order, tick and asdict(tick))
        others = {name: other for name, other in self.draft.ticks.items() if name != order}
        self.update(ticks=others | {order: tick} if tick else others)
