"""Plans a fleet's nights in turn, and gives the time that is left to those that could do better."""

import time
from typing import NamedTuple

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.checker.diff import diff
from cpshunt.checker.records import Report
from cpshunt.domain.fleet.circulation import visit_id
from cpshunt.domain.fleet.visits import by_visit, orders_by_number, orders_by_visit
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.drafts.carry_over import carried_over
from cpshunt.fleet.course import Allowance, Attempt, Course, require_no_conflict
from cpshunt.fleet.excerpt import Excerpt
from cpshunt.fleet.relaxed import relaxed
from cpshunt.fleet.week import Week
from cpshunt.history.ids import with_ids
from cpshunt.search.result import Options, Result
from cpshunt.search.solve import polish, solve_from, solve_near


class _Afresh(Course):
    """A night whose old orders are clean keeps them, and any other is planned from nothing."""

    def search(self, excerpt: Excerpt, options: Options) -> Result:
        return solve_from(excerpt.past, self.week.night.start, options)

    def kept(self, attempt: Attempt) -> Attempt | None:
        report = check(attempt.excerpt.past.with_actions(attempt.orders))
        return None if report.conflicts or self.new_concessions(attempt, report) else attempt


class _Polishing(_Afresh):
    """The later nights count on who leaves in which train, so only the last is free to change that."""

    attempts = 1

    def kept(self, attempt: Attempt) -> Attempt | None:
        week, excerpt = self.week, attempt.excerpt
        if len(week.nights) > 1:
            takers = week.wishes(binding=True).takers
            among = {place: [v for v in own if v == takers.get(place)] for place, own in attempt.outlook.among.items()}
            excerpt = week.excerpt(evolve(attempt.outlook, among=among, keeps_order=True))
        old = excerpt.past.with_actions(attempt.orders)
        if check(old).conflicts:
            return None
        options = self.options_for(excerpt, self.fair_share, first=False)
        result = polish(excerpt.past, week.night.start, options, old) if self.allowance.has_time else None
        if result is None:
            return attempt
        self.allowance.charge(result)
        return Attempt(excerpt, attempt.outlook, result.plan.actions)


class _CloseToAnother(Course):
    """Each night stays close to the same night of an earlier plan."""

    is_binding = True

    def search(self, excerpt: Excerpt, options: Options) -> Result:
        old = excerpt.past.with_actions((*excerpt.past.actions, *self.week.old_orders(excerpt)))
        options = evolve(options, first=self.allowance.options.first)
        return solve_near(excerpt.past, self.week.night.start, options, old, time.monotonic())


class _Outcome(NamedTuple):
    plan: Plan
    report: Report
    course: Course


def _outcome(course: Course) -> _Outcome:
    plan = course.run()
    return _Outcome(plan, check(plan), course)


def _better(best: _Outcome, kind: type[Course]) -> _Outcome:
    """The better of a plan and what another course makes of it."""
    plan = best.plan
    orders = orders_by_visit(plan.circulation, plan.actions)
    week = Week(plan.with_actions(()), plan.scenario.start, ahead=orders, meant=plan.circulation)
    other = _outcome(kind(week, best.course.allowance))
    return other if not other.report.conflicts and other.report.cost <= best.report.cost else best


def solve_in_turn(scenario: Scenario, options: Options, reference: Plan | None) -> Result:
    """The best plan found in the time for a scenario in which units come back or work recurs."""
    allowance = Allowance(options, time.monotonic())
    old_orders = carried_over(by_visit(reference), relaxed(scenario, visit_id)).actions if reference else ()
    week = Week(Plan(scenario), scenario.start, ahead=old_orders)
    best = _outcome((_CloseToAnother if reference else _Afresh)(week, allowance))
    require_no_conflict(best.report)
    while not best.report.clean and best.course.may_do_better and allowance.has_time and not reference:
        best = _better(best, _Afresh)
    first_clean, unplanned = allowance.seconds if best.report.clean else None, tuple(best.course.unplanned)
    out_of_time = not best.report.clean and best.course.may_do_better and not allowance.has_time
    if allowance.has_time and not reference and not (options.first and best.report.clean):
        best = _better(best, _Polishing)
    plan, changes = with_ids(best.plan), None
    if reference:
        known = [order for order in old_orders if all(unit in plan.circulation.visits for unit in order.units)]
        changes = diff(Plan(scenario, orders_by_number(plan.circulation, known)), plan)
    return Result(
        plan,
        best.report,
        allowance.seconds,
        first_clean,
        concedes_least=best.report.clean,
        interrupted=allowance.interrupted,
        out_of_time=out_of_time and not allowance.interrupted,
        unplanned=unplanned,
        changes=changes,
        freed_units=changes.changed_units if changes else (),
        work=allowance.charged,
    )
