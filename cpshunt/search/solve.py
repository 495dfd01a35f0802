"""Plans a scenario."""

import time

from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.model.draft import Draft
from cpshunt.search.improve import Improver
from cpshunt.search.insertion import match_first, place_all
from cpshunt.search.result import Options, Result
from cpshunt.search.salvage import salvage
from cpshunt.search.session import Session
from cpshunt.search.stepper import Stepper
from cpshunt.search.workers import run_workers


def solve(scenario: Scenario, options: Options | None = None, reference: Plan | None = None) -> Result:
    options = options or Options()
    session = Session(Plan(scenario), scenario.start, options, time.monotonic())
    session.keep(salvage(session, Draft()))

    def search(stepper: Stepper) -> None:
        draft = place_all(stepper, match_first(stepper, Draft(), list(session.situation.sources)))
        checked = (None if draft.deferred else session.offer(draft)) or salvage(session, draft)
        session.keep(checked)
        Improver(stepper, checked).run(1e9)

    interrupted = run_workers(session, search)
    assert session.best is not None
    return Result(
        session.best.plan, session.best.report, session.seconds, session.first_clean_seconds, interrupted=interrupted
    )
