"""Repairs a fleet's plan: the night in hand, and then each later one whose orders no longer hold."""

import time
from collections.abc import Iterable, Sequence
from copy import copy

from attrs import evolve

from cpshunt.checker.check import check
from cpshunt.checker.diff import diff
from cpshunt.checker.records import Finding, Report
from cpshunt.domain.fleet.visits import orders_by_visit
from cpshunt.domain.plan import Action, Plan
from cpshunt.fleet.course import Allowance, Attempt, Course, require_no_conflict
from cpshunt.fleet.excerpt import Excerpt
from cpshunt.fleet.week import Week
from cpshunt.history.ids import with_ids
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.repair import Trouble, mended
from cpshunt.search.result import Options, Result
from cpshunt.search.session import LOST

# Of the time that is left, for a night that needs a repair: if its matches are tied, the later ones seldom do.
TIED_SHARE, FREE_SHARE = 0.8, 0.4
FOR_OTHER_UNITS = ("late-departure", "cancelled-departure", "other-formation", "closing-stock", "pin", "missing-unit")


def _sameness(finding: Finding) -> tuple[object, ...]:
    """Whichever unit it concerns."""
    return finding.rule, finding.start, finding.trains, finding.task, finding.amount


class _Mending(Course):
    is_binding, looks_beyond = True, False

    def __init__(self, trouble: Trouble, allowance: Allowance, alternatives: int, rival: Report | None = None) -> None:
        """A second try has the report of the first as its `rival`."""
        self.is_tied, self.rival = not alternatives and rival is None, rival
        self.attempts = 3 if self.is_tied else 2
        told, meant = trouble.told, trouble.reference.circulation
        orders = orders_by_visit(told.circulation, told.actions, as_meant=True)
        for_visits = {order.id: order for order in orders}
        past = [evolve(for_visits[order.id], staff=order.staff) for order in trouble.past]
        begun = {order.id for order in past}
        ahead = (order for order in orders if order.id not in begun)
        super().__init__(Week(told.with_actions(()), trouble.now, past, ahead, meant), allowance)
        self.trouble, self.alternatives = trouble, alternatives
        self.given = [for_visits[order.id] for order in trouble.given]
        self.conceded_before = set(map(_sameness, trouble.report.concessions)) - set(map(_sameness, trouble.broken))
        self.freed: set[str] = set()
        self.out_of_time = False  # in some night
        self.most_seconds = max(PARAMETERS.usual_repair_limit, allowance.options.time_limit / len(self.week.nights))

    def seconds_for(self, attempt: int) -> float:
        share = 1 if len(self.week.nights) == 1 else TIED_SHARE if self.is_tied else FREE_SHARE
        return min(self.most_seconds, share * self.allowance.left)

    def new_concessions(self, attempt: Attempt, report: Report) -> list[Finding]:
        return self._new(super().new_concessions(attempt, report))

    def wants_another(self, concessions: Sequence[Finding]) -> bool:
        """A train that is lost in a later night upsets all that follow. Tonight's is left to the second try."""
        if not self.is_tied:
            return bool(concessions)
        return self.week.number > 1 and any(finding.rule in LOST for finding in concessions)

    def wants_other_units(self, report: Report) -> bool:
        curable = [finding for finding in report.concessions if finding.rule in FOR_OTHER_UNITS]
        ahead = (finding for finding in curable if finding.end >= self.trouble.now)
        return bool(self._new(curable)) or (self.trouble.may_ease and any(ahead))

    def commit(self, attempt: Attempt) -> None:
        super().commit(attempt)
        self.out_of_time |= bool(attempt.result and attempt.result.out_of_time)
        if self.rival and attempt.result and attempt.result.report.cost.losses > self.rival.cost.losses:
            self.allowance.keep_to(0)  # it can no longer win

    def _new(self, concessions: Iterable[Finding]) -> list[Finding]:
        return [finding for finding in concessions if _sameness(finding) not in self.conceded_before]

    def _diverted(self, excerpt: Excerpt) -> frozenset[str]:
        units = self.trouble.diverted if self.week.number == 1 else ()
        return frozenset(name for name, visit in excerpt.visits.items() if visit.unit.id in units)

    def kept(self, attempt: Attempt) -> Attempt | None:
        report = check(attempt.excerpt.past.with_actions(attempt.orders))
        open_concessions = attempt.conceded(report.concessions, self.week.night.start)
        undone = any(order.start < self.week.night.start for order in self.week.old_orders(attempt.excerpt))
        if report.conflicts or undone or self._diverted(attempt.excerpt):
            return None
        return None if self._new(report.concessions) or (open_concessions and self.trouble.may_ease) else attempt

    def search(self, excerpt: Excerpt, options: Options) -> Result:
        past = excerpt.past
        told = past.with_actions((*past.actions, *self.week.old_orders(excerpt)))
        report, orders = check(told), set(told.actions)
        broken = (*report.conflicts, *self._new(report.concessions))
        given = tuple(order for order in self.given if order in orders)
        trouble = Trouble(
            told, report, self.week.night.start, past.actions, told, broken, given, self._diverted(excerpt)
        )
        result = mended(trouble, evolve(options, first=False), time.monotonic(), self.alternatives)
        self.freed.update(excerpt.visits[name].unit.id for name in result.freed_units)
        return result

    def results(self) -> list[Result]:
        """The best first. Other ways out differ in the first night that needs a repair, and go on from there."""
        week = self.week
        while week.nights:
            attempt, others = self.plan_night(), list[_Mending]()
            for other in attempt.result.alternatives if attempt.result else ():
                others.append(self._branch())
                others[-1].commit(evolve(attempt, orders=other.plan.actions, result=other))
            self.commit(attempt)
            if attempt.result:
                self.alternatives = 0
                return [course.finished() for course in (self, *others)]
        return [self.finished()]

    def _branch(self) -> "_Mending":
        branch = copy(self)
        branch.week, branch.alternatives = copy(self.week), 0
        branch.unplanned, branch.freed = list(self.unplanned), set(self.freed)
        return branch

    def finished(self) -> Result:
        """Once the orders ahead hold as they are, no later night needs a look."""
        week, trouble = self.week, self.trouble
        while True:
            plan = self._with_ids(week.real_plan(week.ahead))
            report = check(plan, trouble.reference, trouble.given)
            if not week.nights or not (report.conflicts or self._needs_a_look(report)):
                break
            while week.nights:
                attempt, sight = self.plan_night(), week.night.sight
                self.commit(attempt)
                if attempt.result and not (report.conflicts and report.conflicts[-1].start >= sight):
                    break
        require_no_conflict(report)
        allowance, changes = self.allowance, diff(trouble.reference, plan)
        freed = self.freed.union(changes.changed_units)
        return Result(
            plan,
            report,
            allowance.seconds,
            allowance.seconds if report.clean else None,
            concedes_least=report.clean,
            out_of_time=self.out_of_time and not report.clean,
            unplanned=tuple(self.unplanned),
            changes=changes,
            freed_units=tuple(unit for unit in plan.world.units if unit in freed),
            broken=trouble.broken,
        )

    def _needs_a_look(self, report: Report) -> bool:
        later = [finding for finding in report.concessions if finding.start >= self.week.night.start]
        return bool(later if self.trouble.may_ease else self._new(later))

    def _with_ids(self, plan: Plan) -> Plan:
        """An order that has begun or stands as it was keeps its id. The nights have numbered the others anew."""
        trouble = self.trouble
        old = {order.id: order for order in (*trouble.told.actions, *trouble.past)}

        def identified(order: Action) -> Action:
            return order if old.get(order.id) == order else evolve(order, id="")

        return with_ids(plan.with_actions(tuple(map(identified, plan.actions))), trouble.reference)


def mended_in_turn(trouble: Trouble, options: Options, started: float, alternatives: int = 0) -> Result:
    """The search of a repair, for a plan in which units come back or work recurs.

    Other matches tonight may call for repairs in every later night, so it first tries without them.
    To try with them takes no longer than one night may, unless a train or a pin is at stake.
    """
    allowance = Allowance(options, started)
    course = _Mending(trouble, allowance, alternatives)
    best, *others = course.results()
    if course.is_tied and allowance.has_time and course.wants_other_units(best.report):
        if not any(best.report.cost.losses):
            allowance.keep_to(course.most_seconds)
        other = _Mending(trouble, allowance, 0, best.report).results()[0]
        best = min(best, other, key=lambda result: result.report.cost)
    seconds = time.monotonic() - started
    return evolve(
        best, alternatives=tuple(others), seconds=seconds, interrupted=allowance.interrupted, work=allowance.charged
    )
