"""A plan as it stands once news has come and before anything is done about it."""

from collections import defaultdict
from collections.abc import Iterable

from attrs import evolve

from cpshunt.domain import disruption as news
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.news import Timeline, find_train
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.timetable import PassingTrain
from cpshunt.domain.validate import MAX_DISRUPTIONS
from cpshunt.history.found import explained, without_sightings
from cpshunt.history.ids import with_ids
from cpshunt.history.past import has_begun, sifted
from cpshunt.history.reports import given_orders, laid_over, reconciled

UnitNews = news.ExtraTask | news.Waive | news.Finished | news.Found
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
        _ = plan.world  # refuses earlier news that names nothing in the scenario
        self.timeline = Timeline(plan.scenario, plan.disruptions)
        self.news = self.timeline.ledger.items  # the plan only catches up with it when that matters
        self.unexplained: list[int] = []  # the numbers of the `Found` that the plan has not caught up with
        self.found: list[int] = []  # and of those that it has
        self.revisable: defaultdict[tuple[str, ...], list[int]] = defaultdict(list)  # by `_matter`
        self.setting_off: set[str] = set()  # the units with a report of an order that begins only now
        for number, item in enumerate(self.news, 1):
            self.note(number, item)

    def up_to_date(self) -> Plan:
        """The plan with the news so far. A unit that was found in several places is only traced to the last."""
        if len(self.news) == len(self.plan.disruptions):
            return self.plan
        waiting = {number: item for number in self.unexplained if (item := self.standing_found(number))}
        world = without_sightings(self.timeline.world.as_it_stands(), waiting.values())
        self.plan = laid_over(self.plan, self.plan.with_news(tuple(self.news), world))
        for number in list(waiting):
            del waiting[number]
            world = without_sightings(self.timeline.world.as_it_stands(), waiting.values())
            self.plan = self.plan.with_news(self.plan.disruptions, world)
            self.explain(number)
            self.found.append(number)
        self.unexplained.clear()
        return self.plan

    def standing_found(self, number: int) -> news.Found | None:
        """The report with this number, if it counts and no order explains it."""
        item = self.news[number - 1]
        stands = number not in self.timeline.ledger.void
        return item if stands and isinstance(item, news.Found) and item.order is None else None

    def explain(self, number: int) -> None:
        self.plan = explained(self.plan, number)
        if self.plan.disruptions[number - 1] != self.news[number - 1]:
            self.timeline.amend(number, self.plan.disruptions[number - 1])

    def finished(self) -> Plan:
        """The plan with all the news."""
        self.up_to_date()
        # Where two trains have changed places, the first report only makes sense after the second.
        for number in self.found[:-1]:
            if self.standing_found(number):
                self.explain(number)
        return self.plan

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
        self.timeline.add(item)
        self.note(len(self.news), item)

    def note(self, number: int, item: news.Disruption) -> None:
        if isinstance(item, UnitNews):
            self.revisable[_matter(item)].append(number)
        if isinstance(item, news.Found) and number > len(self.plan.disruptions):
            self.unexplained.append(number)
        if isinstance(item, news.Actual) and item.order in self.orders:
            order = self.orders[item.order]
            if (order.start if item.start is None else item.start) == self.plan.now:
                self.setting_off.update(order.units)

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
        world = self.timeline.world_before(item)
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

    def has_stood_since(self, unit: str, time: int | None) -> bool:
        """Whether it is plain, without working out the past, that no order of a unit has begun at or after a time."""
        now = self.plan.now
        return now is None or (time is not None and time >= now and unit not in self.setting_off)

    def services(self, unit: str, kind: str, since: int | None = None) -> list[Action]:
        """Those of a unit's that have really begun, in time order."""
        if self.has_stood_since(unit, since):
            return []
        told = self.up_to_date()
        own = [a for a in told.actions if a.task == kind and unit in a.served and has_begun(told, a, self.now)]
        past = sifted(told, self.now).actions if own else ()
        return [action for action in past if action in own and (since is None or action.start >= since)]

    def finished_task(self, item: news.Finished) -> news.Finished:
        what = f"the {item.task} of {item.unit}"
        self.timeline.world.tasks_of(item.unit, item.task)  # refuses a unit or a task that there is not
        self.require_past(f"{what} cannot have ended", item.time)
        number = self.last_word(item)
        old = self.news[number - 1] if number else None
        if isinstance(old, news.Finished) and self.has_stood_since(item.unit, old.known):
            return evolve(item, order=old.order)
        begun = self.services(item.unit, item.task)
        if not begun:
            raise InputError(f"{what} has not begun by the plan; report its order as an actual, or waive it")
        return evolve(item, order=begun[-1].id)

    def wanted_since(self, unit: str, kind: str) -> int | None:
        """From when an order would be for a unit's last task of some kind. None if it has no such task."""
        if self.plan.scenario.circulates:
            visit = self.up_to_date().circulation.visit_at(unit, self.plan.now or 0)
            tasks, since = (visit.unit.tasks, visit.start) if visit else ((), 0)
        else:
            units = self.timeline.world.scenario.units
            tasks, since = units[unit].tasks if unit in units else (), 0
        return next((task.earliest or since for task in reversed(tasks) if task.kind == kind), None)

    def require_not_begun(self, item: news.Waive) -> None:
        since = self.wanted_since(item.unit, item.task)
        for order in () if since is None else self.services(item.unit, item.task, since):
            began = f"began at {self.plan.scenario.when(order.start)}"
            raise InputError(f"the {item.task} of {item.unit} {began}; report it finished, or {order.id} not done")

    def last_word(self, item: UnitNews) -> int | None:
        """The number of the last news of the same matter that has not been taken back."""
        void = self.timeline.ledger.void
        return next((number for number in reversed(self.revisable[_matter(item)]) if number not in void), None)

    def revised_by(self, item: news.ExtraTask | news.Found) -> int | None:
        """The number of the last such news of the unit, if nothing has come of it since."""
        number = self.last_word(item)
        if number is None or isinstance(old := self.news[number - 1], news.Waive):
            return None
        if isinstance(item, news.ExtraTask):
            return None if self.services(item.unit, item.task.kind, old.known) else number
        if self.has_stood_since(item.unit, old.known):
            return number
        told = self.up_to_date()
        begun = [a for a in told.actions if item.unit in a.units and has_begun(told, a, self.now)]
        return None if any(action.start >= (old.known or 0) for action in begun) else number


def _matter(item: UnitNews) -> tuple[str, ...]:
    """What a piece of news has in common with those that it may revise."""
    if isinstance(item, news.Found):
        return "place", item.unit
    if isinstance(item, news.Finished):
        return "end", item.unit, item.task
    return "need", item.unit, item.task if isinstance(item, news.Waive) else item.task.kind
