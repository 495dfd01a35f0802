"""A plan as it stands once news has come and before anything is done about it."""

from collections.abc import Iterable

from attrs import evolve

from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError, unknown
from cpshunt.domain.news import find_train, taken_back
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.timetable import PassingTrain
from cpshunt.history.found import explained
from cpshunt.history.ids import with_ids
from cpshunt.history.past import has_begun, sifted
from cpshunt.history.reports import given_orders, laid_over, reconciled

_EVENTS: dict[str, news.Event] = {"arrive": "arrival", "depart": "departure", "pass": "passing"}


def informed(
    plan: Plan, now: int | None, disruptions: Iterable[news.Disruption] = (), *, more_to_come: bool = False
) -> Plan:
    """The same orders in the changed world, with those that have been reported as they really ran.

    News without a time of its own is dated `now`. Reports that cannot be true are refused, unless there is
    `more_to_come` that may yet explain them.
    """
    scenario = plan.scenario
    if now is not None and plan.now is not None and now < plan.now:
        raise InputError(
            f"this plan was repaired at {scenario.when(plan.now)}, so it cannot now be {scenario.when(now)}"
        )
    if now is not None and now > scenario.end:
        raise InputError(f"the plan ends at {scenario.when(scenario.end)}, so it cannot now be {scenario.when(now)}")
    intake = _Intake(evolve(with_ids(plan), now=plan.now if now is None else now))
    for item in disruptions:
        intake.take(item if item.known is not None else evolve(item, known=intake.plan.now))
    told = intake.finished()
    return told if more_to_come or told.disruptions == plan.disruptions else reconciled(told)


class _Intake:
    """Takes news in order, and fills in what only the orders can tell: which order, which train, which earlier news."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.waiting: list[news.Disruption] = []  # not yet laid over the orders, which is only done when it matters
        self.unchecked = False
        self.found: list[int] = []

    def with_waiting(self, *more: news.Disruption) -> Plan:
        told = evolve(self.plan, disruptions=(*self.plan.disruptions, *self.waiting, *more))
        _ = told.world  # refuses news that names nothing in this scenario
        self.unchecked = False
        return told

    def up_to_date(self) -> Plan:
        if self.waiting:
            self.plan, self.waiting = laid_over(self.plan, self.with_waiting()), []
        return self.plan

    def finished(self) -> Plan:
        told = self.up_to_date()
        _ = told.world
        # Where two trains have changed places, the first report only makes sense after the second.
        for number in self.found[:-1]:
            found = told.disruptions[number - 1]
            if isinstance(found, news.Found) and found.order is None and number not in taken_back(told.disruptions):
                told = explained(told, number)
        return told

    def take(self, item: news.Disruption) -> None:
        retracts = isinstance(item, news.Actual | news.NotDone | news.Withdraw)
        if retracts and self.unchecked:
            self.with_waiting()  # afterwards a mistake would pass for news that has lapsed
        match item:
            case news.Actual():
                item = self.actual(item)
            case news.NotDone():
                item = self.not_done(item)
            case news.Finished():
                item = self.finished_task(item)
            case news.Waive():
                self.require_not_begun(item)
            case news.ExtraTask() | news.Found():
                item = evolve(item, replaces=self.revised_by(item))
        self.unchecked = not isinstance(item, news.Actual | news.NotDone)
        self.waiting.append(evolve(item, order=None) if isinstance(item, news.Found) else item)
        if isinstance(item, news.Found):
            self.found.append(len(self.up_to_date().disruptions))
            self.plan = explained(self.plan, self.found[-1])

    @property
    def now(self) -> int:
        if self.plan.now is None:
            raise InputError("a report of what has happened needs the time that it is now")
        return self.plan.now

    def order(self, name: str) -> Action:
        orders = given_orders(self.plan)
        found = orders.get(name) or orders.get(name.upper())
        if found is None:
            raise InputError(unknown("order", name, orders))
        return found

    def require_past(self, what: str, time: int | None) -> None:
        scenario, now = self.plan.scenario, self.now
        if time is not None and time > now:
            raise InputError(f"{what} at {scenario.when(time)}: it is only {scenario.when(now)}")
        if time is not None and time < scenario.start:
            raise InputError(f"{what} at {scenario.when(time)}: the plan starts at {scenario.when(scenario.start)}")

    def actual(self, item: news.Actual) -> news.Actual:
        order, tracks = self.order(item.order), self.plan.scenario.yard.track
        self.require_past(f"order {order.id} cannot have begun", item.start)
        self.require_past(f"order {order.id} cannot have ended", item.end)
        if item.start is not None and item.end is not None and item.end < item.start:
            raise InputError(f"order {order.id} cannot have ended before it began")
        if item.track is not None and item.track not in tracks:
            raise InputError(unknown("track", item.track, tracks))
        item = evolve(item, order=order.id, train=None, event=None, due=None)
        if order.train is None or order.kind not in _EVENTS:
            return item
        start = item.end if item.start is None else item.start
        item = evolve(item, start=start, end=start)
        event, train = find_train(self.with_waiting(item).world, order.train, _EVENTS[order.kind])
        if start is None:
            return evolve(item, train=train.id, event=event)
        # A late arrival is the railway's doing, beyond what the plan meant to hold it. A late departure is the yard's.
        ours = {"arrival": max(0, order.start - train.time), "departure": max(0, start - train.time)}
        conceded = train.max_delay if isinstance(train, PassingTrain) else ours[event]
        return evolve(item, train=train.id, event=event, due=min(start, max(train.time, start - conceded)))

    def not_done(self, item: news.NotDone) -> news.NotDone:
        order = self.order(item.order)
        if order.start > self.now and not any(a.id == order.id and a.is_fact for a in self.up_to_date().actions):
            raise InputError(f"order {order.id} is only due at {self.plan.scenario.when(order.start)}")
        return evolve(item, order=order.id)

    def services(self, unit: str, kind: str, since: int | None = None) -> list[Action]:
        """Those of a unit's that have really begun, in time order."""
        told = self.up_to_date()
        if told.now is None:
            return []
        own = [a for a in told.actions if a.task == kind and unit in a.served and has_begun(told, a, told.now)]
        past = sifted(told, told.now).actions if own else ()
        return [action for action in past if action in own and (since is None or action.start >= since)]

    def finished_task(self, item: news.Finished) -> news.Finished:
        what = f"the {item.task} of {item.unit}"
        self.with_waiting(item)
        self.require_past(f"{what} cannot have ended", item.time)
        begun = self.services(item.unit, item.task)
        if not begun:
            raise InputError(f"{what} has not begun by the plan; report its order as an actual, or waive it")
        return evolve(item, order=begun[-1].id)

    def require_not_begun(self, item: news.Waive) -> None:
        unit = self.up_to_date().world.units.get(item.unit)
        tasks = [task for task in unit.tasks if task.kind == item.task] if unit else []
        for order in self.services(item.unit, item.task, tasks[-1].earliest) if tasks else ():
            began = f"began at {self.plan.scenario.when(order.start)}"
            raise InputError(f"the {item.task} of {item.unit} {began}; report it finished, or {order.id} not done")

    def revised_by(self, item: news.ExtraTask | news.Found) -> int | None:
        """The number of the last such news of the unit, if nothing has come of it since."""
        told = self.up_to_date()
        void = taken_back(told.disruptions)
        for number, old in reversed(list(enumerate(told.disruptions, 1))):
            if number in void or getattr(old, "unit", None) != item.unit:
                continue
            if isinstance(item, news.Found) and isinstance(old, news.Found):
                begun = [a for a in told.actions if item.unit in a.units and has_begun(told, a, told.now or 0)]
                return None if any(action.start >= (old.known or 0) for action in begun) else number
            if isinstance(item, news.ExtraTask) and isinstance(old, news.Waive) and old.task == item.task.kind:
                return None
            if isinstance(item, news.ExtraTask) and isinstance(old, news.ExtraTask) and old.task.kind == item.task.kind:
                return None if self.services(item.unit, item.task.kind, old.known) else number
        return None
