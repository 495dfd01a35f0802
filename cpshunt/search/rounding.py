"""Orders at round times. The solver is as content with 00:21:01 as with 00:21, and people are not."""

from math import gcd

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.domain.plan import Action
from cpshunt.search.session import Checked, Session

FINEST = 10  # seconds; a finer step is no easier to read, and is not worth another check


def at_round_times(session: Session, best: Checked) -> Checked:
    """Round new orders down to the step that all durations share, if the checker finds the plan no worse for it."""
    settled = {
        *session.past.actions,
        *(evolve(a, position=None) for a in (session.reference.actions if session.reference else ())),
    }
    new = [action for action in best.plan.actions if action not in settled]
    step = gcd(60, *(action.end - action.start for action in new))

    def rounded(action: Action) -> Action:
        excess = (
            0
            if action in settled or action.start - action.start % step < session.situation.now
            else action.start % step
        )
        return evolve(action, start=action.start - excess, end=action.end - excess)

    if step < FINEST or not any(action.start % step for action in new):
        return best
    plan = best.plan.with_actions(tuple(sorted(map(rounded, best.plan.actions), key=lambda action: action.start)))
    report = check(plan, session.reference, session.given)
    return best if report.conflicts or report.cost > best.cost else evolve(best, plan=plan, report=report)
