"""Plans the period that follows the desk's, from the end of that as it really is."""

from collections.abc import Callable

from attrs import evolve

from cpshunt import api
from cpshunt.desk.records import Stage
from cpshunt.desk.solving.account import opening_account
from cpshunt.desk.solving.messages import Job, Offer
from cpshunt.desk.solving.opening import Opening
from cpshunt.desk.storage.texts import plan_text
from cpshunt.domain.plan import Plan
from cpshunt.history.ids import PREFIXES, highest_number
from cpshunt.search.result import Result

ID_STEP = 100


def numbered_on(plan: Plan, earlier: Plan) -> Plan:
    """Its orders take ids from the next hundred on, so that none is an id of the earlier period."""
    highest = highest_number(order.id for order in (*earlier.actions, *earlier.retired))
    first = (highest // ID_STEP + 1) * ID_STEP + 1
    in_time_order = sorted(range(len(plan.actions)), key=lambda index: plan.actions[index].start)
    numbers = {index: number for number, index in enumerate(in_time_order, first)}
    orders = (evolve(order, id=f"{PREFIXES[order.kind]}{numbers[index]}") for index, order in enumerate(plan.actions))
    return plan.with_actions(tuple(orders))


def plan_next_period(job: Job, opening: Opening, tell: Callable[[Offer], None]) -> None:
    """Offers a first plan within the time of a repair, and then the best. Raises KeyboardInterrupt if it is stopped."""
    period, options = job.request.next_period, job.options
    assert period

    def solved(seconds: float, *, first: bool) -> Result:
        result = api.solve(
            opening.scenario, reference=opening.reference, first=first, time_limit=seconds, seed=options.seed,
            workers=options.workers, reproducible=options.reproducible,
        )  # fmt: skip
        if result.interrupted:
            raise KeyboardInterrupt
        return evolve(result, plan=numbered_on(result.plan, job.plan), changes=None)

    def offer(stage: Stage, result: Result) -> None:
        tell(Offer(stage, result, (plan_text(result.plan), opening_account(result, opening))))

    quick = job.best  # if the job has had to make way
    if quick is None:
        quick = solved(min(options.time_limit, period.time_limit), first=True)
        offer("searching", quick)
    offer("settled", min(quick, solved(period.time_limit, first=False), key=lambda result: result.report.cost))
