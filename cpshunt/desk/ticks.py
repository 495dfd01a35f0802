"""A tick says that an order went as planned. It waits beside the plan until the next repair takes it in."""

from collections import Counter
from collections.abc import Mapping

from cpshunt.domain.disruption import Actual, NotDone
from cpshunt.domain.plan import Action, Plan
from cpshunt.history.informed import informed
from cpshunt.report.data import Data

Ticks = Mapping[str, Data]  # by key


def tick_keys(plan: Plan) -> dict[str, str]:
    """By the order's id. A tick lapses when its order gets another start or a report, and returns with an undo."""
    reports = Counter(item.order for item in plan.disruptions if isinstance(item, Actual | NotDone))
    return {action.id: f"{action.id}@{action.start}#{reports[action.id]}" for action in plan.actions}


def ticked(plan: Plan, ticks: Ticks) -> dict[str, bool]:
    """For the orders that have been ticked off, or have had their tick taken off."""
    return {order: ticks[key]["done"] for order, key in tick_keys(plan).items() if key in ticks}


def _not_taken_in(plan: Plan, ticks: Ticks) -> list[Action]:
    done = ticked(plan, ticks)
    return [action for action in plan.actions if done.get(action.id) and not action.is_fact]


def with_ticks(plan: Plan, ticks: Ticks, now: int) -> Plan:
    """The ticks become reports, so that a repair cannot take those orders as not done."""
    begun = [action for action in _not_taken_in(plan, ticks) if action.start <= now]
    reports = [Actual(action.id, action.start if action.end > now else None) for action in begun]
    return informed(plan, now, reports) if reports else plan


def ticked_since(plan: Plan, ticks: Ticks, told: Plan) -> set[str]:
    """The orders of `plan` whose ticks came too late for `told`, which is that plan with ticks and news."""
    later = told.disruptions[len(plan.disruptions) :]
    reported = {item.order for item in later if isinstance(item, Actual | NotDone)}
    return {action.id for action in _not_taken_in(plan, ticks)} - reported
