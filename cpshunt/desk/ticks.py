"""A tick says that an order has begun or was done as planned. It is kept beside the plan, for repairs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from cpshunt.checker.facts import TIMETABLED
from cpshunt.desk.records import Progress, Tick
from cpshunt.domain.disruption import Actual, Disruption, Finished, Found, NotDone, Withdraw
from cpshunt.domain.news import taken_back
from cpshunt.domain.plan import Action, Plan
from cpshunt.history.informed import informed

Ticks = Mapping[str, Tick]  # by the order's id
OrderReport = Actual | NotDone | Finished | Found


def reports_by_order(plan: Plan) -> dict[str, dict[int, OrderReport]]:
    """The news that still counts about each order, by its number."""
    void = taken_back(plan.disruptions)
    reports: defaultdict[str, dict[int, OrderReport]] = defaultdict(dict)
    for number, item in enumerate(plan.disruptions, 1):
        if isinstance(item, OrderReport) and item.order and number not in void:
            reports[item.order][number] = item
    return dict(reports)


def is_tick(item: Disruption, plan: Plan) -> bool:
    """Whether a piece of the plan's news says no more than a tick does."""
    if not isinstance(item, Actual) or item.end not in (None, item.start) or item.track is not None:
        return False
    return item.start is None or any((order.id, order.start) == (item.order, item.start) for order in plan.retired)


def _reported(plan: Plan) -> dict[str, Progress]:
    """An order of which only the start is known is under way, until its train goes on to something else."""
    reports, gone_on = reports_by_order(plan), set[str]()
    progress: dict[str, Progress] = {}
    for action in sorted((action for action in plan.actions if action.is_fact), key=lambda action: -action.start):
        said = reports.get(action.id, {}).values()
        only_starts = all(isinstance(item, Actual) and item.start is not None and item.end is None for item in said)
        under_way = said and only_starts and action.kind not in TIMETABLED and gone_on.isdisjoint(action.units)
        progress[action.id] = "begun" if under_way else "done"
        gone_on.update(action.units)
    return progress


def _without_those_taken_off(plan: Plan, ticks: Ticks, now: int | None) -> Plan:
    reports = reports_by_order(plan)
    taken_off = [reports.get(order, {}) for order, tick in ticks.items() if tick.progress == "open"]
    withdrawals = [Withdraw(number) for said in taken_off for number, item in said.items() if is_tick(item, plan)]
    return informed(plan, now, withdrawals) if withdrawals else plan


def progress_of(plan: Plan, ticks: Ticks, opened: int) -> dict[str, Progress]:
    """Of every order, by id. What was over before the desk was `opened` needs no tick."""
    reported = _reported(_without_those_taken_off(plan, ticks, plan.now))

    def progress(action: Action) -> Progress:
        said = [reported.get(action.id), ticks[action.id].progress if action.id in ticks else None]
        if "open" in said:  # even if a later order of its train implies it
            return "open"
        if "done" in said or (action.end < opened and not any(said)):
            return "done"
        return "begun" if "begun" in said else "open"

    return {action.id: progress(action) for action in plan.actions}


def ticked(plan: Plan, ticks: Ticks) -> list[Action]:
    return [action for action in plan.actions if action.id in ticks and ticks[action.id].progress != "open"]


def with_ticks(plan: Plan, ticks: Ticks, now: int) -> Plan:
    """The ticks become reports, so that a repair cannot take those orders as not done."""
    plan = _without_those_taken_off(plan, ticks, now)
    reported, reports = _reported(plan), []
    for action in ticked(plan, ticks):
        progress = ticks[action.id].progress
        if action.start <= now and reported.get(action.id) not in (progress, "done"):
            # A train that has come or gone gets its time, which no later word of a delay can move.
            timed = progress == "begun" or action.kind in ("arrive", "depart")
            reports.append(Actual(action.id, action.start if timed else None))
    return informed(plan, now, reports) if reports else plan


def overruled(ticks: Ticks, news: Iterable[Disruption], plan: Plan) -> set[str]:
    """The orders whose ticks give way when the plan takes in this news."""
    orders = set()
    for item in news:
        if isinstance(item, Withdraw):
            withdrawn = plan.disruptions[item.number - 1]
            orders.add(withdrawn.order if isinstance(withdrawn, OrderReport) else None)
        elif isinstance(item, OrderReport) and item.order and item.order in ticks:
            confirms = isinstance(item, Actual | Finished) and ticks[item.order].progress != "open"
            orders.add(None if confirms else item.order)
    return {order for order in ticks if order in orders}


def lost_tick(plan: Plan, ticks: Ticks, successor: Plan) -> Action | None:
    """An order that has been ticked off, and that another plan changes without knowing that."""
    kept = {action.id: action for action in successor.actions}
    for action in ticked(plan, ticks):
        after = kept.get(action.id)
        if after is None or not (after == action or after.status == "reported" or (action.is_fact and after.is_fact)):
            return action
    return None
