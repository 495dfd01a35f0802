"""A plan as it stands once news has come and before anything is done about it."""

from collections.abc import Iterable

from attrs import evolve

from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.news import World, find_train, taken_back
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.timetable import PassingTrain
from cpshunt.domain.validate import MAX_DISRUPTIONS
from cpshunt.history.found import explained
from cpshunt.history.ids import with_ids
from cpshunt.history.past import has_begun, sifted
from cpshunt.history.reports import given_orders, laid_over, reconciled

_EVENTS: dict[str, news.Event] = {"arrive": "arrival", "depart": "departure", "pass": "passing"}


def informed(plan: Plan, now: int | None, disruptions: Iterable[news.Disruption] = ()) -> Plan:
    """The same orders in the changed world, with the past as the reports of orders have it.

    News without a time of its own is dated `now`. Reports that cannot be true are refused.
    """
    intake = Intake(plan, now)
    intake.take(disruptions)
    told = intake.finished()
    return told if told.disruptions == plan.disruptions else reconciled(told)


class Intake:
    """Takes news in order, and fills in what only the orders can tell: which order, which train, which earlier news."""

    def __init__(self, plan: Plan, now: int | None) -> None:
        when = plan.scenario.when
        if now is not None and plan.now is not None and now < plan.now:
            raise InputError(f"this plan was repaired at {when(plan.now)}, so it cannot now be {when(now)}")
        if now is not None and now > plan.scenario.end:
            raise InputError(f"the plan ends at {when(plan.scenario.end)}, so it cannot now be {when(now)}")
        self.plan = evolve(with_ids(plan), now=plan.now if now is None else now)
        self.orders = given_orders(self.plan)
        self.news = list(plan.disruptions)  # the plan only catches up with it when that matters
        self.world = World(plan.scenario, self.news)
        self.reported_calls = {item.order for item in self.news if isinstance(item, news.Actual) and item.train}
        self.found: list[int] = []

    def up_to_date(self) -> Plan:
        if len(self.news) > len(self.plan.disruptions):
            self.plan = laid_over(self.plan, self.plan.with_news(tuple(self.news), self.world.as_it_stands()))
        return self.plan

    def finished(self) -> Plan:
        told = self.up_to_date()
        # Where two trains have changed places, the first report only makes sense after the second.
        for number in self.found[:-1]:
            found = told.disruptions[number - 1]
            if isinstance(found, news.Found) and found.order is None and number not in taken_back(told.disruptions):
                told = explained(told, number)
        return told

    def take(self, items: Iterable[news.Disruption]) -> None:
        """Raises the mistakes of all of them together."""
        mistakes: list[Mistake] = []
        for item in items:
            if len(self.news) >= MAX_DISRUPTIONS:
                raise InputError(*mistakes, f"a plan holds no more news than the limit of {MAX_DISRUPTIONS:,} pieces")
            try:
                self.enter(self.filled_in(item if item.known is not None else evolve(item, known=self.plan.now)))
            except InputError as error:
                mistakes += error.mistakes
        if mistakes:
            raise InputError(*dict.fromkeys(mistakes))

    def filled_in(self, item: news.Disruption) -> news.Disruption:
        match item:
            case news.Actual():
                return self.actual(item)
            case news.NotDone():
                return self.not_done(item)
            case news.Finished():
                return self.finished_task(item)
            case news.Waive():
                self.require_not_begun(item)
            case news.ExtraTask():
                return evolve(item, replaces=self.revised_by(item))
            case news.Found():
                return evolve(item, order=None, replaces=self.revised_by(item))
        return item

    def enter(self, item: news.Disruption) -> None:
        if self.takes_back(item):
            self.world = World(self.plan.scenario, [*self.news, item])
        else:
            self.world.add(item)
        self.news.append(item)
        if isinstance(item, news.Actual) and item.train:
            self.reported_calls.add(item.order)
        if isinstance(item, news.Found):
            self.found.append(len(self.news))
            self.plan = explained(self.up_to_date(), len(self.news))
            self.news = list(self.plan.disruptions)
            self.world = World(self.plan.scenario, self.news)

    def takes_back(self, item: news.Disruption) -> bool:
        """Whether it may undo what earlier news has done to the world."""
        if isinstance(item, news.ExtraTask | news.Found):
            return item.replaces is not None
        if isinstance(item, news.Actual | news.NotDone):
            return item.order in self.reported_calls
        return isinstance(item, news.Withdraw)

    @property
    def now(self) -> int:
        if self.plan.now is None:
            raise InputError("a report of what has happened needs the time that it is now")
        return self.plan.now

    def order(self, name: str) -> Action:
        found = self.orders.get(name) or self.orders.get(name.upper())
        if found is None:
            raise InputError(unknown("order", name, self.orders))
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
        world = World(self.plan.scenario, [*self.news, item]) if self.takes_back(item) else self.world
        event, train = find_train(world.scenario, order.train, _EVENTS[order.kind])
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
        self.world.tasks_of(item.unit, item.task)  # refuses a unit or a task that there is not
        self.require_past(f"{what} cannot have ended", item.time)
        begun = self.services(item.unit, item.task)
        if not begun:
            raise InputError(f"{what} has not begun by the plan; report its order as an actual, or waive it")
        return evolve(item, order=begun[-1].id)

    def require_not_begun(self, item: news.Waive) -> None:
        unit = self.world.scenario.units.get(item.unit)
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
