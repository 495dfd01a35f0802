"""Whether a small problem has a clean plan within the model's limits.

That is far easier to settle than the least lateness, which `solve` must prove before it calls a plan optimal.
"""

import time
from typing import Literal

from attrs import evolve, frozen

from cpshunt.checker.records import Report
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.settings import Weights
from cpshunt.explanation.trials import Trials
from cpshunt.model.draft import Draft
from cpshunt.search.construct.salvage import salvage
from cpshunt.search.scoping.scopes import Selection, scope_of
from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper
from cpshunt.search.whole import PUNCTUAL

LONGEST = 3.0  # so that Ctrl-C is not kept waiting
ONLY_CONCESSIONS = Weights(
    trip=0, move=0, split=0, combine=0, optional_task=0, rematch=0, platform_parking=0, overflow=0
)
ON_TIME_OR_NOT_AT_ALL = evolve(PUNCTUAL, drop=True)


@frozen
class Decision:
    """The plan makes no train late. If the outcome is `defeated`, no such plan concedes less."""

    outcome: Literal["clean", "defeated", "open"]
    plan: Plan
    report: Report


def decide(trials: Trials, world: Scenario, seconds: float) -> Decision:
    options = trials.budget.share(min(seconds, LONGEST))
    past = trials.plan_in(evolve(world, weights=ONLY_CONCESSIONS), trials.past)
    session = Session(past, trials.now, options, time.monotonic())
    situation, stepper, checked = session.situation, Stepper(session, 0), salvage(session, Draft())
    chosen = Selection(sources=list(situation.sources), sinks=list(situation.sinks))
    scope = scope_of(situation, checked.draft, None, chosen, ON_TIME_OR_NOT_AT_ALL, stepper.rng)
    step = stepper.step(checked.draft, scope, options.time_limit)
    trials.budget.work += stepper.work
    found = session.offer(step.draft) if step.draft else None
    if found and not trials.conceded(found.report):
        return Decision("clean", found.plan, found.report)
    # A train that is overdue must be late, so without lateness the model would be answering another question.
    defeated = step.status == "optimal" and not step.concedes_at_most(0)
    proved = found and defeated and not trials.case.has_overdue_trains
    return Decision("defeated" if proved else "open", (found or checked).plan, (found or checked).report)
