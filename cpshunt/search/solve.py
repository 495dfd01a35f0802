"""Plans a scenario, from nothing or from the plan of an earlier period."""

import math
import time
from functools import partial

from cpshunt.checker.check import report_on
from cpshunt.checker.replay.events import replay
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.drafts.carry_over import carried_over
from cpshunt.proofs.trip_bound import least_trips, least_work
from cpshunt.search.budget import Budget
from cpshunt.search.lns.improve import Patience
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.repairing.mend import broken_sources, mend
from cpshunt.search.result import Options, Result
from cpshunt.search.run import Planning, result_of, search
from cpshunt.search.session import Session, pinned_orders
from cpshunt.stopping import stopping_after


def _patience(scenario: Scenario) -> Patience:
    return Patience(conceding=math.inf, clean=max(2.0, len(scenario.units) ** 2 / 10), prove_after=1.0)


def _bounded(session: Session) -> int:
    """Tells the session at what cost it may stop. Returns the least number of trips, or 0 if that takes too long."""
    trips, budget = 0, Budget(session.options, session.started)
    with stopping_after(budget.seconds_for_a_proof(PARAMETERS.bounding_share)):
        trips = least_trips(session.situation)
        session.least_work = least_work(session.situation) if trips else 0
    return trips


def solve_from(past: Plan, now: int, options: Options) -> Result:
    """Plan everything from `now` on afresh, after the actions of `past`."""
    session = Session(past, now, options, time.monotonic())
    bound = 0 if past.actions else _bounded(session)
    return result_of(session, search(session, Planning(_patience(past.world))), least_trips=bound)


def solve(scenario: Scenario, options: Options | None = None, reference: Plan | None = None) -> Result:
    """The best plan found in the time. It never has a conflict; what cannot be done is conceded."""
    started, options = time.monotonic(), options or Options()
    if reference is None:
        return solve_from(Plan(scenario), scenario.start, options)
    reference = carried_over(reference, scenario)
    carried = Plan(scenario, reference.actions)
    trace = replay(carried)
    report, given = report_on(trace), pinned_orders(carried, scenario.start)
    session = Session(Plan(scenario), scenario.start, options, started, reference, given)
    bound, broken = _bounded(session), broken_sources(session, trace, report.conflicts)
    interrupted = search(session, Planning(_patience(scenario), partial(mend, broken=broken)))
    return result_of(session, interrupted, (*report.conflicts, *report.concessions), bound)
