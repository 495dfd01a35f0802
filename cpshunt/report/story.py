"""What the report of a repair tells besides the result, for text and for JSON."""

from collections.abc import Sequence

from attrs import Factory, evolve, frozen

from cpshunt.analysis.calls import CallChange, affected_trains
from cpshunt.analysis.later_nights import LaterNight, later_nights
from cpshunt.analysis.problems import Problem, conceded_before, problems
from cpshunt.checker.check import check
from cpshunt.checker.records import Report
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
    later: Sequence[LaterNight] = ()  # of a fleet: the nights after this one that change too


@frozen
class Prelude:
    """What can be told before the search. Worked out then, it does not hold up the end after Ctrl-C."""

    old: Plan
    told: Plan  # the old plan with the news
    old_report: Report
    told_report: Report
    revised: Revision


def prelude_of(old: Plan, told: Plan) -> Prelude:
    return Prelude(old, told, check(old), check(told), revision(old, told))


def story_of(prelude: Prelude, result: Result) -> RepairStory:
    old, told, before = prelude.old, prelude.told, prelude.old_report
    found, fresh = problems(result.plan, result.report), len(told.disruptions) - len(old.disruptions)
    trains = affected_trains(old, before, result.plan, result.report)
    to_mend = evolve(prelude.told_report, conflicts=result.broken, concessions=())
    broken = problems(told, to_mend, fresh, was_clean=before.clean and told.actions == old.actions)
    later = later_nights(old, result.plan) if result.changes and result.changes.orders else ()
    return RepairStory(found, conceded_before(found, old, before), broken, fresh, trains, prelude.revised, later)
