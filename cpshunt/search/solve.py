"""Plans a scenario, from nothing or from the plan of an earlier period."""

import math
import time
from functools import partial

from cpshunt.checker.check import report_on
from cpshunt.checker.replay.events import replay
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.drafts.adopt import adopt
from cpshunt.drafts.carry_over import carried_over
from cpshunt.model.draft import Draft
from cpshunt.proofs.trip_bound import least_trips, least_work
from cpshunt.search.budget import Budget
from cpshunt.search.lns.improve import Patience
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.repairing.mend import broken_sources, mend
from cpshunt.search.result import Options, Result
from cpshunt.search.run import Planning, result_of, search
from cpshunt.search.session import Session, pinned_orders
from cpshunt.search.stepper import Stepper
from cpshunt.stopping import stopping_after


def _patience(scenario: Scenario) -> Patience:
    return Patience(conceding=math.inf, clean=max(2.0, len(scenario.units) ** 2 / 10), prove_after=1.0)


def _bounded(session: Session) -> int:
    """Tells the session at what cost it may stop. Returns the least number of trips, or 0 if that takes too long."""
    trips, budget = 0, Budget(session.options, session.started)
    seconds = budget.seconds_for_a_proof(PARAMETERS.bounding_share)
    with stopping_after(seconds if session.options.reproducible else min(seconds, budget.left)):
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
    return solve_near(Plan(scenario), scenario.start, options, carried_over(reference, scenario), started)


def solve_near(past: Plan, now: int, options: Options, reference: Plan, started: float) -> Result:
    """Plan from `now` on, close to a `reference` whose orders are in the terms of this period already."""
    carried = past.with_actions(reference.actions)
    trace = replay(carried)
    report, given = report_on(trace), pinned_orders(carried, now)
    session = Session(past, now, options, started, reference, given)
    bound, broken = 0 if past.actions else _bounded(session), broken_sources(session, trace, report.conflicts)
    interrupted = search(session, Planning(_patience(past.world), partial(mend, broken=broken)))
    return result_of(session, interrupted, (*report.conflicts, *report.concessions), bound)


def _as_it_is(draft: Draft, _: Stepper) -> Draft:
    return draft


def polish(past: Plan, now: int, options: Options, plan: Plan) -> Result | None:
    """Go on with the search that gave a `plan`. None if the model cannot express that, or it has a conflict."""
    session, trace = Session(past, now, options, time.monotonic()), replay(plan)
    begun = set(past.actions)
    draft, unsound = adopt(session.situation, trace, [action for action in plan.actions if action not in begun])
    if unsound or draft.deferred or session.judge(draft).report.conflicts:
        return None
    bound = 0 if past.actions else _bounded(session)
    interrupted = search(session, Planning(_patience(past.world), partial(_as_it_is, draft)))
    return result_of(session, interrupted, least_trips=bound)
