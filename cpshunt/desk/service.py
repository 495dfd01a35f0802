"""The desk: the current plan, the news that waits for a decision, and every change to them."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial

from attrs import asdict, evolve, frozen

from cpshunt.desk import news
from cpshunt.desk.clock import YardClock, first_clock, read_clock
from cpshunt.desk.records import (
    Event,
    Incident,
    NotFound,
    Outcome,
    Outdated,
    Proposal,
    Request,
    Revision,
    Stage,
    Unavailable,
)
from cpshunt.desk.solving.messages import Ended, Job, Offer
from cpshunt.desk.solving.solver import Solver
from cpshunt.desk.store import Store, plan_text
from cpshunt.desk.ticks import ticked_since, with_ticks
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.formats.files import refusal
from cpshunt.history.ids import with_ids
from cpshunt.history.informed import informed
from cpshunt.report.data import Data, problem_data
from cpshunt.search.result import Options

PATIENCE = 0.8  # seconds for which a reporter waits for a proposal that concedes less than the first
GRACE = 120  # on the yard's clock, by which an order may be late and still be given
REPLANNED = 5  # incidents that are planned again unasked when the plan changes: the latest
SEARCHING = ("searching", "explaining", "comparing")


@frozen
class State:
    """All that a desk holds in memory. It is replaced as a whole, once the store has the change."""

    revision: Revision
    clock: YardClock
    incidents: dict[int, Incident]
    ticks: dict[str, Data]  # by `tick_keys`
    acknowledged: dict[str, Data]  # by person
    opened: int  # the yard's time when the store was made; what was over by then needs no tick
    feed: Data | None = None
    version: int = 0


def _open_store(store: Store, plan: Plan | None, clock: YardClock | None, wall: float) -> None:
    if not store.is_empty:
        if plan is not None and store.revision(1).plan != store.parse(plan_text(with_ids(plan))):
            cause = "this store is of another plan; leave the plan out to resume, or name a new store"
            raise refusal(store.path, cause)
        return
    if plan is None:
        raise refusal(store.path, "there is no plan in this store; give one to start a desk")
    clock = clock or first_clock(plan.scenario, wall)
    opened = max(int(clock.reading(wall)), plan.scenario.start, plan.now or 0)
    with store.transaction():
        store.create_tables()
        store.add_revision(plan_text(with_ids(plan)), "the first plan", None)
        store.mark("desk", "clock", asdict(clock))
        store.mark("desk", "opened", opened)
        store.log(Event(wall, opened, "desk", "opened the desk", 1))


def _concedes_nothing_new(proposal: Proposal) -> bool:
    return not any(reason["new"] for reason in proposal.data["reasons"])


class Desk:
    """Any thread may call it. Reading `state` needs no lock."""

    def __init__(
        self,
        store: Store,
        solver: Solver,
        options: Options,
        plan: Plan | None = None,
        clock: YardClock | None = None,
        wall: Callable[[], float] = time.time,
    ) -> None:
        self.store, self.options, self.wall = store, options, wall
        self.revision = lru_cache(maxsize=32)(store.revision)
        self._changed = threading.Condition()
        _open_store(store, plan, clock, wall())
        marks = store.marks("desk")
        # A fast clock has not run fast while the desk was down.
        clock = YardClock(**marks["clock"] | {"held": True}).holding(False, wall())
        self.state = State(store.revision(), clock, {}, store.marks("tick"), store.marks("ack"), marks["opened"])
        self._draft = self.state
        self._afterwards: list[Callable[[], None]] = []
        self._attempts: dict[int, object] = {}
        self._solver = solver
        with self.changing():
            for incident in list(store.open_incidents()):
                self._resume(incident)

    def close(self) -> None:
        with self._changed:
            for number in list(self._attempts):
                self._stop(number)
            self._changed.notify_all()

    def now(self, state: State | None = None) -> int:
        """The yard's clock, which is never behind the plan's last repair."""
        state = state or self.state
        plan = state.revision.plan
        return min(plan.scenario.end, max(int(state.clock.reading(self.wall())), plan.scenario.start, plan.now or 0))

    @contextmanager
    def changing(self) -> Iterator[State]:
        """One change: all of it reaches the disk, and only then the pages and the solver, or else none of it does."""
        with self._changed:
            self._draft, self._afterwards = self.state, []
            with self.store.transaction():
                yield self.state
                clock, waiting = self._draft.clock, bool(self._draft.incidents)
                if clock.speed > 1 or clock != self.state.clock:
                    self.update(clock=clock.holding(waiting, self.wall()))
                    self.store.mark("desk", "clock", asdict(self._draft.clock))
            self.state = evolve(self._draft, version=self.state.version + 1)
            for step in self._afterwards:
                step()
            self._changed.notify_all()

    def update(self, **fields: object) -> None:
        """Only while `changing`, as is `log`."""
        self._draft = evolve(self._draft, **fields)  # type: ignore[arg-type]

    def log(self, who: str, what: str, revision: int | None = None) -> None:
        self.store.log(Event(self.wall(), self.now(self._draft), who, what, revision))

    def set_clock(self, time: int | str | None, speed: float, who: str) -> None:
        """`time` is one of the plan's, or "real". Without it the clock goes on from where it is."""
        with self.changing() as state:
            with news.blaming("now"):
                moment = self.now() if time is None else read_clock(time, state.revision.plan, self.now(), self.wall())
            self.update(clock=YardClock(moment, self.wall(), speed))
            pace = "stopped" if speed == 0 else "running" if speed == 1 else f"running {speed:g} times as fast"
            self.log(who, f"set the clock to {state.revision.plan.scenario.when(self.now(self._draft))}, {pace}")

    def show_feed(self, status: Data) -> None:
        with self._changed:
            if status != self.state.feed:
                self.state = evolve(self.state, feed=status, version=self.state.version + 1)

    def incident(self, number: int) -> Incident:
        if incident := self.state.incidents.get(number):
            return incident
        if outcome := self.store.outcome(number):
            raise Outdated(f"incident {number} has been {outcome}")
        raise NotFound(f"there is no incident {number}")

    def report(
        self, read: Callable[[Plan], Request], who: str, *, extends: int | None = None, from_feed: bool = False
    ) -> Incident:
        """Open an incident for what `read` finds, given the plan, together with the news of one that it `extends`."""
        with self.changing() as state:
            plan = state.revision.plan
            if extends is None:
                request = read(plan)
            else:
                first = self.incident(extends).request
                request = news.joined(first, read(informed(plan, max(first.now, plan.now or 0), first.news)))
            incident = Incident(self.store.next_incident(), state.revision.number, request, plan, who, 0, from_feed)
            return self._search(incident, awaited=True)

    def first_proposal(self, number: int) -> Proposal:
        """Waits for it. News that the repair refuses leaves nothing behind."""

        def answered(enough: Callable[[Proposal], bool]) -> bool:
            incident = self.state.incidents.get(number)
            if incident is None or incident.stage != "searching" or number not in self._attempts:
                return True
            return incident.best is not None and enough(incident.best)

        with self._changed:
            self._changed.wait_for(partial(answered, _concedes_nothing_new), PATIENCE)
            self._changed.wait_for(partial(answered, lambda best: True))
            incident = self.incident(number)
            if incident.best:
                return incident.best
            if incident.stage != "refused":
                raise Unavailable(incident.error or "the desk is closing; the news is kept")
            with self.changing():
                self._close(incident, "dismissed")
        raise InputError(*incident.error.split("\n"))

    def retry(self, number: int) -> Incident:
        """Plan again from the present moment."""
        with self.changing():
            return self._plan_again(self.incident(number), awaited=True)

    def dismiss(self, number: int, who: str, outcome: Outcome = "dismissed") -> None:
        with self.changing():
            incident = self.incident(number)
            self._close(incident, outcome)
            if outcome != "dismissed":
                return
            self.log(who, f"dismissed: {self._summary(incident)}")
            for item in incident.request.news if incident.from_feed else ():
                self.store.mark("dismissed", *news.feed_mark(item))

    def accept(self, number: int, who: str) -> Revision:
        with self._changed:
            proposal, current = self.store.proposal(number), self.state.revision
            if proposal.revision != current.number:
                raise Outdated(
                    f"proposal {number} was made for revision {proposal.revision}, "
                    f"and the plan is now at revision {current.number}"
                )
            incident = self.incident(proposal.incident)
            if proposal.search != incident.search:
                raise Outdated(f"proposal {number} has lapsed, since its news has been planned again")
            self._require_in_time(proposal, incident)
            with self.changing():
                summary = self._summary(incident)
                revision = self.store.add_revision(self.store.proposal_text(number), summary, current.number)
                self._close(incident, "accepted")
                self._make_current(revision)
                reporter = "" if incident.who == who else f" (reported by {incident.who})"
                self.log(who, f"accepted: {summary}{reporter}", revision.number)
            return revision

    def undo(self, who: str, seen: int | None = None) -> Revision:
        """Go back to the plan before the last accepted proposal that has not been undone."""
        with self.changing() as state:
            current = state.revision
            if seen is not None and seen != current.number:
                raise Outdated(
                    f"the undo was meant for revision {seen}, and the plan is now at revision {current.number}"
                )
            if current.undoes_to is None:
                raise Outdated("there is nothing to undo")
            earlier = self.revision(current.undoes_to)
            revision = self.store.add_revision(
                self.store.revision_text(earlier.number), earlier.summary, earlier.undoes_to
            )
            self.log(who, f"undid: {current.summary}", revision.number)
            self._make_current(revision)
            return revision

    def _require_in_time(self, proposal: Proposal, incident: Incident) -> None:
        """The night goes on while a proposal waits."""
        data, when = proposal.data, incident.told.scenario.when
        changed = {change["old"].get("id") for change in data["changed_orders"] if change["old"]}
        done = sorted(changed & ticked_since(self.state.revision.plan, self.state.ticks, incident.told))
        if done:
            cause = f"order {done[0]}, which has been ticked off since"
        elif data["first_due"] is not None and self.now() > max(data["first_due"], incident.clock) + GRACE:
            cause = f"an order for {when(data['first_due'])}, and it is now {when(self.now())}"
        else:
            return
        self.retry(incident.id)
        raise Outdated(f"proposal {proposal.id} changes {cause}; the news is being planned again")

    @staticmethod
    def _summary(incident: Incident) -> str:
        return "; ".join(news.request_lines(incident.request, incident.told))

    def _put(self, incident: Incident, *, with_plan: bool = False) -> Incident:
        self.store.put_incident(incident, with_plan=with_plan)
        self.update(incidents=self._draft.incidents | {incident.id: incident})
        return incident

    def _stop(self, number: int) -> None:
        self._attempts.pop(number, None)
        self._solver.cancel(number)

    def _close(self, incident: Incident, outcome: Outcome) -> None:
        self.store.close_incident(incident.id, outcome)
        self.update(incidents={key: other for key, other in self._draft.incidents.items() if key != incident.id})
        self._afterwards.append(partial(self._stop, incident.id))

    def _set_aside(self, incident: Incident, error: str = "") -> Incident:
        self._afterwards.append(partial(self._stop, incident.id))
        stage: Stage = "refused" if error else "outdated"
        void = evolve(incident, search=incident.search + 1, broken=(), best=None, alternatives=())
        return self._put(evolve(void, stage=stage, error=error))

    def _make_current(self, revision: Revision) -> None:
        """News that still waits is as true as before, so it is planned again."""
        self.update(revision=revision)
        for place, incident in enumerate(reversed(self._draft.incidents.values())):
            left = news.still_to_take(incident.request, self.revision(incident.revision).plan, revision.plan)
            if left is None:
                self._close(incident, "superseded")
            elif place < REPLANNED:
                self._plan_again(evolve(incident, request=left), awaited=False)
            elif incident.stage != "outdated":
                self._set_aside(incident)

    def _plan_again(self, incident: Incident, *, awaited: bool) -> Incident:
        revision = self._draft.revision
        request = evolve(incident.request, now=max(incident.request.now, self.now(self._draft)))
        try:
            return self._search(evolve(incident, revision=revision.number, request=request), awaited=awaited)
        except Unavailable:
            raise
        except InputError as error:
            return self._set_aside(incident, str(error))

    def _resume(self, incident: Incident) -> None:
        """After a restart its proposals stand. Only one that has none is searched for again."""
        if incident.stage in SEARCHING and incident.best is None:
            self._plan_again(incident, awaited=False)
        elif incident.best:
            broken = news.broken_by(incident.told, len(incident.request.news), self._draft.revision)
            self._put(evolve(incident, stage="settled", broken=broken))
        else:
            self._put(incident)

    def _search(self, incident: Incident, *, awaited: bool) -> Incident:
        revision, request, attempt = self._draft.revision, incident.request, object()
        plan = with_ticks(revision.plan, self._draft.ticks, request.now)
        told = informed(plan, request.now, request.news)
        broken = news.broken_by(told, len(request.news), revision)
        fresh = evolve(incident, told=told, broken=broken, stage="searching", error="", best=None, alternatives=())

        def start() -> None:
            self._attempts[incident.id] = attempt
            job = Job(plan, request, self.options)
            self._solver.submit(incident.id, job, partial(self._hear, incident.id, attempt), awaited=awaited)

        self._afterwards.append(start)
        return self._put(evolve(fresh, clock=self.now(self._draft), search=incident.search + 1), with_plan=True)

    def _hear(self, number: int, attempt: object, message: Offer | Ended) -> None:
        with self._changed:
            if self._attempts.get(number) is not attempt:
                return
            incident = self.state.incidents[number]
            try:
                with self.changing():
                    self._put(self._after(incident, message))
            except InputError as error:  # the store cannot take it, and whoever waits must be told
                self._stop(number)
                incidents = self.state.incidents | {number: evolve(incident, stage="failed", error=str(error))}
                self.state = evolve(self.state, incidents=incidents, version=self.state.version + 1)
                self._changed.notify_all()

    def _after(self, incident: Incident, message: Offer | Ended) -> Incident:
        if isinstance(message, Offer):
            broken = {"broken": problem_data(incident.broken, incident.told.world)}
            described = (message.best, *message.alternatives)
            best, *others = (self.store.put_proposal(incident, text, data | broken) for text, data in described)
            return evolve(incident, stage=message.stage, best=best, alternatives=tuple(others))
        if message.mistakes:
            return evolve(incident, stage="refused", error=str(InputError(*message.mistakes)))
        if message.fault:
            return evolve(incident, stage="failed", error=f"the solver has failed: {message.fault}")
        return evolve(incident, stage="settled")
