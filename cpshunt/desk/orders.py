"""Orders as they are worked: the controller ticks them off, and each person acknowledges changes to their own."""

from collections.abc import Sequence
from functools import lru_cache

from cpshunt.analysis.duties import changes_by_person
from cpshunt.checker.diff import OrderChange, diff
from cpshunt.checker.replay.trace import named
from cpshunt.desk.records import NotFound, Outdated, Revision
from cpshunt.desk.service import Desk, State
from cpshunt.desk.ticks import tick_keys
from cpshunt.domain.errors import unknown
from cpshunt.domain.plan import Plan
from cpshunt.domain.validate import printable
from cpshunt.report.words import count, order_text


def tick(desk: Desk, ids: Sequence[str], done: bool, who: str) -> None:
    """The plan already takes the past to have gone as planned, so a tick makes no revision."""
    with desk.changing() as state:
        plan, now = state.revision.plan, desk.now()
        by_id, keys = {action.id: action for action in plan.actions}, tick_keys(plan)
        if missing := [name for name in ids if name not in by_id]:
            raise NotFound(*(printable(unknown("order", name[:60], ())) for name in missing[:10]))
        actions, ticks = [by_id[name] for name in dict.fromkeys(ids)], dict(state.ticks)
        for action in actions:
            if done and action.start > now:
                due = plan.world.when(action.start)
                raise Outdated(f"order {action.id} is not due until {due}; report its real times")
            if action.is_fact and not done:
                raise Outdated(f"order {action.id} is part of the plan's past; withdraw the news that reports it")
            key = keys[action.id]
            ticks[key] = {"done": done, "who": who, "time": now}
            desk.store.mark("tick", key, ticks[key])
        desk.update(ticks=ticks)
        first = actions[0]
        words = f"{first.id}, {named(first.units)} {order_text(first, plan.world)}"
        if len(actions) > 1:
            words = f"{count(len(actions), 'order')}: {', '.join(action.id for action in actions)}"
        desk.log(who, f"{'ticked off' if done else 'took the tick off'} {words}")


def people(plan: Plan) -> dict[str, str]:
    """Everybody's role, drivers first."""
    world = plan.world
    return {driver.name: "driver" for driver in world.drivers} | {crew.name: "crew" for crew in world.crews}


def require_person(plan: Plan, person: str) -> None:
    if person not in people(plan):
        raise NotFound(printable(unknown("crew or driver", person[:60], people(plan))))


@lru_cache(maxsize=64)
def _changes(seen: Revision, current: Revision) -> dict[str | None, list[OrderChange]]:
    return changes_by_person(diff(seen.plan, current.plan))


def unacknowledged(desk: Desk, state: State, person: str) -> list[OrderChange]:
    """What has changed since the person last acknowledged their orders, or else since the first plan."""
    seen = desk.revision(state.acknowledged.get(person, {}).get("revision", 1))
    changes = _changes(seen, state.revision).get(person, [])
    # A report of how an order really went asks nothing of anybody.
    return [change for change in changes if not (change.new and change.new.is_fact)]


def acknowledge(desk: Desk, person: str, revision: int | None, who: str) -> None:
    """`revision` is the one that the person was looking at. Any later change stays marked."""
    with desk.changing() as state:
        require_person(state.revision.plan, person)
        number = state.revision.number if revision is None else desk.revision(revision).number
        record = {"revision": number, "who": who, "time": desk.now()}
        desk.store.mark("ack", person, record)
        desk.update(acknowledged=state.acknowledged | {person: record})
        whose = "their orders" if who == person else f"the orders of {person}"
        desk.log(who, f"acknowledged {whose}, as in revision {number}")
