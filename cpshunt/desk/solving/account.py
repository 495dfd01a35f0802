"""A proposal as the controller reads it: what changes, what it costs, and why each concession is made."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from attrs import asdict

from cpshunt.analysis.calls import affected_trains
from cpshunt.analysis.later_nights import later_nights
from cpshunt.analysis.problems import Problem, conceded_before, problems
from cpshunt.checker.check import check
from cpshunt.checker.diff import OrderChange
from cpshunt.checker.records import Finding, Report
from cpshunt.desk.news import period_title
from cpshunt.desk.solving.messages import Job
from cpshunt.desk.solving.opening import Opening
from cpshunt.domain.plan import Plan
from cpshunt.explanation.records import Explanation
from cpshunt.history.revision import revision
from cpshunt.proofs.conditions.case import Cause
from cpshunt.report.data import Data, affected_data, result_data, revision_data
from cpshunt.report.terminal.changes import change_texts
from cpshunt.report.terminal.fleet import later_text
from cpshunt.report.words import faults
from cpshunt.search.result import Result


def change_data(change: OrderChange, old: Plan, new: Plan) -> Data:
    units, was, now = change_texts(change, old.world, new.world)
    people = dict.fromkeys(action.staff for action in (change.new, change.old) if action and action.staff)
    ids = dict.fromkeys(action.id for action in (change.old, change.new) if action)
    units = units or ", ".join(people)  # a break has none
    return {"ids": list(ids), "units": units, "was": was, "now": now, "due": change.due, "people": list(people)}


def _concerns(cause: Cause, concession: Finding) -> bool:
    names = {*cause.trains, *cause.units, *(member.name for member in cause.members)}
    return cause.ground != "past" and not names.isdisjoint((*concession.trains, *concession.units))


def _reason(concession: Finding, result: Result, causes: Sequence[Cause]) -> str:
    if cause := next((cause for cause in causes if _concerns(cause, concession)), None):
        return cause.message
    if result.concedes_least:
        return f"{'After this news it' if result.changes else 'It'} is proved that no plan concedes less."
    return "No way round it has been found, though none is ruled out."


def _reasons(
    found: Sequence[Problem], earlier: Sequence[Problem], result: Result, causes: Sequence[Cause]
) -> Iterator[Data]:
    for problem in found:
        for concession in problem.findings:
            if problem.past:
                reason = "It has already happened."
            elif concession is not problem.cause:
                reason = f"It follows from this: {problem.cause.message}"
            elif problem in earlier and not any(_concerns(cause, concession) for cause in causes):
                reason = "The current plan concedes it too."
            else:
                reason = _reason(concession, result, causes)
            yield {"concession": concession.message, "reason": reason, "new": problem not in earlier}


class Accounts:
    """Of the results of one job. What they share is worked out once."""

    def __init__(self, job: Job) -> None:
        self.old, self.request, self.told = job.plan, job.request, job.told

    @cached_property
    def _before(self) -> Report:
        return check(self.old)

    @cached_property
    def _revised(self) -> Data:
        return revision_data(revision(self.old, self.told))

    def of(self, result: Result, explanation: Explanation | None) -> Data:
        """The keys of `repair --json` that depend on the plan, and the same in words."""
        old, new, now, before = self.old, result.plan, self.request.now, self._before
        found = problems(new, result.report)
        changes = result.changes.orders if result.changes else ()
        later = later_nights(old, new) if changes else []
        orders_to_give = [action for change in changes for action in (change.old, change.new) if action]
        causes, remedies = (explanation.causes, explanation.remedies) if explanation else ((), ())
        return result_data(result, found) | {
            **self._revised,
            "affected_trains": affected_data(affected_trains(old, before, new, result.report), new.world),
            "verdict": faults(result.report),
            "extra_trips": result.report.trips - before.trips,
            "changes": [change_data(change, old, new) for change in changes],
            "later_nights": list(map(asdict, later)),
            "later": [f"From {new.world.when(night.start)}: {later_text(night)}" for night in later],
            "first_due": min((action.start for action in orders_to_give if action.start >= now), default=None),
            "reasons": list(_reasons(found, conceded_before(found, old, before), result, causes)),
            "remedies": [remedy.message for remedy in remedies if remedy.reopenings],
        }


def opening_account(result: Result, opening: Opening) -> Data:
    """Of the first plan of a period. It has the keys of a repair's, though it changes no order."""
    found, world = problems(result.plan, result.report), result.plan.world
    nothing = (
        "affected_trains",
        "changes",
        "changed_orders",
        "changed_units",
        "later_nights",
        "remedies",
        "sets_apart",
    )
    period = {"title": period_title(world), "start": world.start, "trips": result.report.trips}
    return result_data(result, found) | {
        **{key: [] for key in nothing},
        "verdict": faults(result.report),
        "extra_trips": 0,
        "first_due": None,
        "reasons": list(_reasons(found, (), result, ())),
        "period": period | {"carried_over": opening.carried_over, "warnings": opening.warnings},
    }
