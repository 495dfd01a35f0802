"""Takes a decision back. What has happened since stays, and so do the ids of orders and the numbers of news."""

from collections.abc import Sequence

from attrs import evolve, frozen

from cpshunt.checker.check import check
from cpshunt.desk.records import GRACE, Content, Piece, Revision, Unpin
from cpshunt.desk.ticks import OrderReport, Ticks, ticked
from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError
from cpshunt.domain.news import taken_back
from cpshunt.domain.plan import Action, Plan
from cpshunt.history.informed import informed

KIND_OF_ORDER = {"arrival": "arrive", "departure": "depart", "passing": "pass"}


@frozen
class Undo:
    """Of the `decision` that followed the `earlier` revision, at a time when the plan is `current`."""

    earlier: Revision
    decision: Revision
    current: Plan
    ticks: Ticks
    now: int

    @property
    def happened(self) -> list[Action]:
        return [*(action for action in self.current.actions if action.is_fact), *ticked(self.current, self.ticks)]

    def _stays(self, content: news.Disruption) -> bool:
        """Whether it reports what has happened, or has come true since."""
        match content:
            case news.Withdraw(number):  # a tick that was taken off is no part of the decision
                report = self.current.disruptions[number - 1]
                return isinstance(report, news.Actual) and report.order in self.ticks
            case news.TrainDisruption(train, event=event):
                kinds = [KIND_OF_ORDER[event]] if event else list(KIND_OF_ORDER.values())
                return any(order.train == train and order.kind in kinds for order in self.happened)
            case news.ExtraArrival(extra) | news.ExtraDeparture(extra):
                return any(order.train == extra.id for order in self.happened)
            case news.ExtraTask(unit, task):
                return any(order.task == task.kind and unit in order.served for order in self._happened_since(content))
            case news.ExtraDriver(person) | news.ExtraShift(person):
                return any(order.staff == person for order in self._happened_since(content))
        return isinstance(content, OrderReport)

    def _happened_since(self, item: news.Disruption) -> list[Action]:
        return [order for order in self.happened if order.start >= (item.known or 0)]

    @property
    def withdrawals(self) -> list[news.Withdraw]:
        void = taken_back(self.current.disruptions)
        numbers = range(len(self.earlier.plan.disruptions) + 1, len(self.decision.plan.disruptions) + 1)
        standing = [number for number in numbers if number not in void]
        return [news.Withdraw(n, known=self.now) for n in standing if not self._stays(self.current.disruptions[n - 1])]

    @property
    def contents(self) -> list[Content]:
        """What a repair of the current plan needs, to take the decision back."""
        old, new = self.earlier.plan.scenario.pins, self.decision.plan.scenario.pins
        units = sorted({pin.unit for pin in set(old) ^ set(new)})
        return [*self.withdrawals, *map(Unpin, units), *(pin for pin in old if pin.unit in units)]

    def taken_out(self, pieces: Sequence[Piece], plan: Plan) -> list[Piece]:
        """Of the decision's pieces, those that the plan after the undo no longer has."""
        told = [piece for piece in pieces if isinstance(piece.content, news.Disruption)]
        first, void = len(self.decision.plan.disruptions) - len(told) + 1, taken_back(plan.disruptions)
        kept = [piece for number, piece in enumerate(told, first) if number not in void]
        return [piece for piece in pieces if piece not in kept and piece.content not in plan.scenario.pins]

    def restored(self) -> Plan | None:
        """The earlier orders with all the news since, if the night has not gone another way in the meantime."""
        earlier, current = self.earlier.plan, self.current
        known = {order.id for order in (*earlier.actions, *earlier.retired)}
        given = {order.id: order for order in (*current.actions, *current.retired) if order.id not in known}
        retired = (*earlier.retired, *(evolve(order, status="withdrawn") for order in given.values()))
        since = current.disruptions[len(earlier.disruptions) :]
        now = current.now if any(isinstance(item, OrderReport) for item in since) else earlier.now
        try:
            plan = informed(evolve(earlier, retired=retired), now, (*since, *self.withdrawals))
        except InputError:
            return None
        return None if self._rewrites_the_past(plan) or self._adds_conflicts(plan) else plan

    def _adds_conflicts(self, plan: Plan) -> bool:
        earlier = self.earlier.plan
        if (plan.actions, plan.now, plan.world) == (earlier.actions, earlier.now, earlier.world):
            return False
        return len(check(plan).conflicts) > len(self.earlier.report.conflicts)

    def _rewrites_the_past(self, plan: Plan) -> bool:
        """An order that has come due since the decision counts as done, with or without a tick."""
        kept, current = {order.id: order for order in plan.actions}, self.current
        if any(kept.get(order.id) != order for order in self.happened):
            return True
        differing = set(current.actions) ^ set(plan.actions)
        return any((self.decision.plan.now or 0) <= order.start < self.now - GRACE for order in differing)
