"""What the report of a repair tells besides the result, for text and for JSON."""

from collections.abc import Sequence

from attrs import Factory, frozen

from cpshunt.analysis.calls import CallChange, affected_trains
from cpshunt.analysis.problems import Problem, conceded_before, grouped, problems
from cpshunt.checker.check import check
from cpshunt.domain.plan import Plan
from cpshunt.history.revision import Revision, revision
from cpshunt.search.result import Result


@frozen
class RepairStory:
    """The problems before and after a repair, and the trains that it affects."""

    problems: Sequence[Problem]  # of the repaired plan
    inherited: Sequence[Problem] = ()  # those of them that the old plan had too
    broken: Sequence[Problem] = ()  # what the news did to the old plan
    fresh: int = 0  # how many disruptions are this repair's
    trains: Sequence[CallChange] = ()  # those that run otherwise than before
    revised: Revision = Factory(Revision)  # what the news made of the past


def story_of(old: Plan, told: Plan, result: Result) -> RepairStory:
    """`told` is the `old` plan with the news, before the repair."""
    found, fresh = problems(result.plan, result.report), len(told.disruptions) - len(old.disruptions)
    before = check(old)
    trains = affected_trains(old, before, result.plan, result.report)
    broken = grouped(told, result.broken, fresh, was_clean=before.clean and told.actions == old.actions)
    return RepairStory(found, conceded_before(found, old, before), broken, fresh, trains, revision(old, told))
