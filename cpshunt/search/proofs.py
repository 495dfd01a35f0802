"""Arguments that hold for any number of moves and any route."""

from itertools import islice

from cpshunt.search.bottlenecks import bottlenecks
from cpshunt.search.budget import Budget
from cpshunt.search.screening import MOST_CAUSES, can_be_argued, screen_case
from cpshunt.search.screening.case import Case, Cause
from cpshunt.search.screening.shrink import distinct


def proofs(case: Case, budget: Budget) -> tuple[Cause, ...]:
    """The necessary conditions that fail, and the bottlenecks among the trains that these leave."""
    if not can_be_argued(case):
        return ()
    screened = screen_case(case)
    # The relaxation knows better than the quick condition how much time two trains are short of.
    quick = [cause for cause in screened if cause.rule != "too-close"]
    settled = {cause.members[-1] for cause in quick if cause.members}
    settled |= {demand for cause in quick for demand in cause.members if demand.kind == "departure"}
    return distinct((*screened, *islice(bottlenecks(case, budget, settled), MOST_CAUSES)))
