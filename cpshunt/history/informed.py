"""A plan as it stands once news has come and before anything is done about it."""

from collections.abc import Iterable

from attrs import evolve

from cpshunt.domain.disruption import Disruption
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.history.ids import with_ids


def informed(plan: Plan, now: int | None, disruptions: Iterable[Disruption] = ()) -> Plan:
    """The same orders in the changed world. News without a time of its own is dated `now`."""
    scenario = plan.scenario
    if now is not None and plan.now is not None and now < plan.now:
        raise InputError(
            f"this plan was repaired at {scenario.when(plan.now)}, so it cannot now be {scenario.when(now)}"
        )
    if now is not None and now > scenario.end:
        raise InputError(f"the plan ends at {scenario.when(scenario.end)}, so it cannot now be {scenario.when(now)}")
    now = plan.now if now is None else now
    news = (item if item.known is not None else evolve(item, known=now) for item in disruptions)
    told = evolve(with_ids(plan), disruptions=(*plan.disruptions, *news), now=now)
    _ = told.world  # refuses news that names nothing in this scenario
    return told
