"""What a driver or crew says of an order. As planned it is a tick; anything else is news for the controller."""

from typing import Literal

from attrs import frozen

from cpshunt.analysis.duties import DRIVEN, ends_on
from cpshunt.checker.replay.trace import named
from cpshunt.desk import orders
from cpshunt.desk.records import GRACE, Forbidden, NotFound, Outdated, Piece, Progress, Source
from cpshunt.desk.service import Desk
from cpshunt.desk.staff.changes import require_person
from cpshunt.desk.state import State
from cpshunt.domain import disruption as news
from cpshunt.domain.clock import duration_text
from cpshunt.domain.errors import InputError
from cpshunt.domain.news import fates
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.validate import printable
from cpshunt.history.reports import given_orders
from cpshunt.report.data import Data

Status = Literal["begun", "done", "late", "impossible", "retracted"]
Obstacle = Literal["person", "train", "track"]


@frozen
class Report:
    """One press of a button. A phone that has had no answer sends it again, with the same `key`."""

    person: str
    order: str
    status: Status
    at: int | None = None  # on the plan's axis; None is now
    by: int = 0  # seconds late
    obstacle: Obstacle = "person"
    key: str | None = None


def _waiting_times(state: State, order: str) -> news.Actual | None:
    said = [piece.content for piece in state.waiting if piece.source.order == order]
    return next((item for item in reversed(said) if isinstance(item, news.Actual)), None)


def reported_progress(state: State, order: str) -> Progress:
    """As the person has said, even if the controller has yet to accept it."""
    progress, times = state.progress.get(order, "open"), _waiting_times(state, order)
    if times is None or progress == "done":
        return progress
    return "begun" if times.end is None else "done"


def _of_the_period_before(desk: Desk, order: str) -> Action | None:
    closed = desk.state.closed
    return given_orders(desk.revision(closed[-1].revision).plan).get(order) if closed else None


def _note_afterwards(desk: Desk, report: Report, who: str) -> None:
    """A phone has had no connection until after the desk rolled on, so no plan can take in what it says."""
    if report.status not in ("begun", "done"):
        raise Outdated(f"{report.order} is an order of the period before, which the desk has closed")
    scenario, said = desk.revision(desk.state.closed[-1].revision).plan.scenario, f"{report.order} was {report.status}"
    if report.at is not None and scenario.start <= report.at <= scenario.end:
        said += f" at {scenario.when(report.at)}"
    desk.log(who, f"reported of the period before: {said}")


def take_report(desk: Desk, report: Report, who: str) -> Data:
    """Returns the incident that it has opened, if any. A report counts once, however often it is sent."""
    name = f"{report.person}\n{report.key}"
    with desk.changing() as state:
        if report.key and (receipt := desk.store.marked("report", name)):
            return dict(receipt)
        require_person(state, report.person)
        current = given_orders(state.revision.plan).get(report.order)
        order = current or _of_the_period_before(desk, report.order)
        if order is None:
            raise NotFound(printable(f'there is no order "{report.order[:60]}"'))
        if order.staff != report.person:
            raise Forbidden(f"{order.id} is not an order of {report.person}")
        if order.kind == "break":
            raise InputError(f"{order.id} is a break; report on the order that it holds up")
        if current is None:
            _note_afterwards(desk, report, who)
        receipt = {"incident": _Intake(desk, report, order, who).take() if current else None}
        if report.key:
            desk.store.mark("report", name, receipt)
        return receipt


class _Intake:
    def __init__(self, desk: Desk, report: Report, given: Action, who: str) -> None:
        self.desk, self.report, self.who = desk, report, who
        self.plan, self.now = desk.state.revision.plan, desk.now()
        # A phone without a connection may report on an order that has been withdrawn since.
        standing = next((order for order in self.plan.actions if order.id == given.id), None)
        self.order, self.stands = standing or given, standing is not None
        self.at = self.now if report.at is None else min(max(report.at, self.plan.scenario.start), self.now)
        self.earlier = [piece for piece in desk.state.waiting if piece.source.order == given.id]
        self.times = _waiting_times(desk.state, given.id)
        self.progress = reported_progress(desk.state, given.id)

    def take(self) -> int | None:
        match self.report.status:
            case "begun":
                return self._begun()
            case "done":
                return self._done()
            case "late":
                return self._late()
            case "impossible":
                return self._impossible()
        self._retract()
        return None

    def _as_planned(self, planned: int) -> bool:
        return self.stands and self.times is None and abs(self.at - planned) <= GRACE

    def _begun(self) -> int | None:
        if self.progress == "done":
            return None
        if self._as_planned(self.order.start):
            orders.set_progress(self.desk, [self.order], "begun", self.who)
            return None
        return self._tell(f"began at {self.plan.world.when(self.at)}", [news.Actual(self.order.id, self.at)])

    def _done(self) -> int | None:
        """Without word of its start, an order that ends late has begun late. One that ends early was quick."""
        order = self.order
        if self._as_planned(order.end):
            orders.set_progress(self.desk, [order], "done", self.who)
            return None
        start = self.times.start if self.times else None
        if start is None:
            on_time = self.progress != "open" or order.start < self.at < order.end
            start = order.start if on_time else self.at - (order.end - order.start)
        times = news.Actual(order.id, max(self.plan.scenario.start, min(start, self.at - 1)), self.at)
        return self._tell(f"was done at {self.plan.world.when(self.at)}", [times])

    def _late(self) -> int:
        """A task that is under way overruns. Otherwise the person is held up, and is free that much later."""
        order, by = self.order, self.report.by
        said, others = f"will be {duration_text(by)} late", [p for p in self.earlier if p.content != self.times]
        if self.progress == "open":
            return self._tell(said, [*self._not_done(), self._away(max(self.at, order.start) + by)], others)
        end = self.times.start + order.end - order.start if self.times and self.times.start else order.end
        expected = max(self.at, end) + by
        if order.task is None:
            return self._tell(said, [self._away(expected)], others)
        unit = order.served[-1]
        overrun = _overrun(self.plan, unit, order) + expected - end
        return self._tell(said, [news.Overrun(unit, order.task, overrun)], others)

    def _impossible(self) -> int:
        order, items = self.order, self._not_done()
        if self.report.obstacle == "train":
            cause = f"{named(order.units)} has failed"
            immobile = order.kind in (*DRIVEN, "reverse")
            items += [news.Fail(unit, immobile=immobile) for unit in order.served or order.units]
        elif self.report.obstacle == "track":
            cause = f"{order.facility or self.plan.world.yard.label(ends_on(order))} cannot be used"
            items.append(news.Close(order.facility or ends_on(order), facility=order.facility is not None))
        else:
            cause = f"{self.report.person} cannot do it"
            items.append(self._away(max(self.at, order.start) + order.end - order.start))
        return self._tell(f"is impossible: {cause}", items)

    def _retract(self) -> None:
        """For a slip of the thumb. What the controller has accepted is theirs to withdraw."""
        if self.earlier:
            last = self.earlier[-1].source
            self.desk.log(self.who, f"took back: {last.said}")
            self.desk.settle([piece for piece in self.earlier if piece.source == last], "dismissed")
        elif self.stands:
            orders.set_progress(self.desk, [self.order], "open", self.who)

    def _not_done(self) -> list[news.Disruption]:
        """An order that is due would otherwise be taken to have run."""
        return [news.NotDone(self.order.id)] if self.stands and self.order.start <= self.now else []

    def _away(self, until: int) -> news.Absent:
        """From the start of the order, or of the reversal that leads into it."""
        order, before = self.order, (one for one in self.plan.actions if one.kind == "reverse")
        leading = (one.start for one in before if one.end == order.start and set(one.units) == set(order.units))
        start = max(self.now, next(leading, order.start))
        return news.Absent(self.report.person, start, max(until, start + 1))

    def _tell(self, words: str, items: list[news.Disruption], replaces: list[Piece] | None = None) -> int:
        desk, said = self.desk, f"{self.order.id} {words}"
        replaces = self.earlier if replaces is None else replaces
        desk.log(self.who, f"reported: {said}")
        for piece in replaces:
            desk.log_replacement(self.who, piece, said)
        return desk.put_forward(items, Source(self.who, order=self.order.id, said=said), replaces).id


def _overrun(plan: Plan, unit: str, order: Action) -> int:
    """The one that the plan has already for this visit, which a new one replaces."""
    if plan.scenario.circulates:
        visit = plan.circulation.visit_at(unit, order.start)
        return visit.overruns.get(order.task or "", 0) if visit else 0
    void = fates(plan.scenario, plan.disruptions)
    standing = [item for number, item in enumerate(plan.disruptions, 1) if number not in void]
    overruns = [item for item in standing if isinstance(item, news.Overrun)]
    return sum(item.seconds for item in overruns if (item.unit, item.task) == (unit, order.task))
