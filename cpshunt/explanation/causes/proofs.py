"""Arguments that hold for any number of moves and any route."""

from contextlib import suppress
from itertools import islice

from cpshunt.explanation.causes.bottlenecks import bottlenecks, jams, shortfall
from cpshunt.explanation.causes.drivers import driver_shortages
from cpshunt.proofs.conditions.case import Case, Cause
from cpshunt.proofs.conditions.shrink import distinct, shrunk
from cpshunt.proofs.screening import CONDITIONS, MOST_CAUSES, can_be_argued, screen_case
from cpshunt.search.budget import Budget
from cpshunt.stopping import Stopped

MOST_BOTTLENECKS = 3


def proofs(case: Case, budget: Budget) -> tuple[Cause, ...]:
    """The necessary conditions that fail, and the bottlenecks and lack of drivers among the trains that these leave."""
    if not can_be_argued(case):
        return ()
    screened = screen_case(case)
    settled = {cause.members[-1] for cause in screened if cause.members}
    settled |= {demand for cause in screened for demand in cause.members if demand.kind == "departure"}
    causes = list(screened)
    with suppress(Stopped):
        for cause in islice(bottlenecks(case, budget, settled), MOST_BOTTLENECKS):
            causes.append(cause)
        blamed = {demand for cause in causes for demand in cause.members}
        for cause in islice(
            driver_shortages(case.only(d for d in case.demands if d not in blamed), budget), MOST_CAUSES
        ):
            causes.append(cause)
    return distinct(causes)


def first_proof(case: Case, budget: Budget) -> Cause | None:
    """Any one cause, as quickly as can be."""
    if not can_be_argued(case):
        return None
    for condition in CONDITIONS:
        for cause in condition(case):
            if cause.members:
                return shrunk(case, cause, condition)
    for jam in jams(case, budget):
        late = shortfall(jam, budget).seconds
        return jam.cause("bottleneck", 0, "", "", jam.demands, amount=late, measure="seconds", ground="relaxation")
    return next((cause for cause in driver_shortages(case, budget) if cause.members), None)
