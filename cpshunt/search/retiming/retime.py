"""Gives a finished plan its times and drivers. The solver is content with any that keep the rules; people are not."""

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import pairwise

from attrs import evolve

from cpshunt.checker.check import report_on
from cpshunt.checker.diff import handed_out_until, imminent_changes, imminent_orders, orders_by_unit, what
from cpshunt.checker.facts import TIMETABLED
from cpshunt.checker.replay.events import replay
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action, Plan
from cpshunt.search.retiming.drivers import better_drivers
from cpshunt.search.retiming.network import FIXED, Moment
from cpshunt.search.retiming.rules import Timing
from cpshunt.search.retiming.times import MINUTE, choose_times, close_gaps
from cpshunt.search.session import Checked, Session
from cpshunt.stopping import Stopped, heed_the_limit

log = logging.getLogger(__name__)

TRIES = 3


def retimed(session: Session, best: Checked) -> Checked:
    """Orders that stand as they were in the reference plan are left alone, but for the idle tasks of changed units."""
    work = _Retiming(session, best)
    with suppress(Stopped):  # each pass leaves a checked plan
        work.share_out_trips()
        work.shift_orders(work.movable(), choose_times)
        work.share_out_trips()
        if tasks := work.later_tasks():
            work.shift_orders(tasks, close_gaps, leeway=work.price_of_changing(tasks))
    if work.report.cost > best.cost:
        session.proof, session.limits = "none", ""
    return evolve(best, trace=work.trace, report=work.report)


class _Retiming:
    def __init__(self, session: Session, best: Checked) -> None:
        self.session, self.world = session, best.plan.world
        self.trace, self.report = best.trace, best.report
        self.reference = None if self.world.weights.resemblance == 0 else session.reference
        self.changes = best.changes if self.reference else ()

    def movable(self, since: int = NEVER) -> set[int]:
        """The orders that are new or changed anyway, and those that the reference plan has from a time on."""

        def order(action: Action) -> tuple[object, ...]:
            return what(action), action.start

        old = [action for action in self.reference.actions if action.start < since] if self.reference else []
        old += self.session.given
        standing = {(unit, order(action)) for action in old for unit in action.units}
        pinned = {(pin.unit, pin.target) for pin in self.world.pins if pin.kind == "task"}
        return {
            index
            for index, action in enumerate(self.trace.plan.actions)
            if index >= len(self.session.past.actions)
            and action.kind not in (*TIMETABLED, "break")
            and not any((unit, order(action)) in standing or (unit, action.task) in pinned for unit in action.units)
        }

    def later_tasks(self) -> set[int]:
        """Those that stand as they were, but that nobody has yet, of units whose orders change anyway."""
        actions, changed = self.trace.plan.actions, {change.unit for change in self.changes}
        standing = self.movable(handed_out_until(self.trace.plan)) - self.movable() if changed else set()
        return {index for index in standing if actions[index].task and changed.issuperset(actions[index].units)}

    def price_of_changing(self, orders: set[int]) -> int:
        weights, actions = self.world.weights, self.trace.plan.actions
        return weights.for_later(weights.changed_order) * sum(len(actions[index].units) for index in orders)

    def take(self, actions: Iterable[Action], leeway: int = 0) -> set[str]:
        """Keep other orders if they cost at most `leeway` more. Otherwise returns the units that the checker faults."""
        actions, past = list(actions), len(self.session.past.actions)
        ahead = sorted(actions[past:], key=lambda action: action.start)
        trace = replay(self.trace.plan.with_actions((*actions[:past], *ahead)))
        report = report_on(trace, self.session.reference, self.session.given)
        if not report.conflicts and report.cost._replace(work=report.cost.work - leeway) <= self.report.cost:
            self.trace, self.report = trace, report
            return set()
        known = {finding.message for finding in self.report.concessions}
        faults = [finding for finding in (*report.conflicts, *report.concessions) if finding.message not in known]
        log.info("other times were refused: %s", faults[0].message if faults else "they cost more")
        return {unit for finding in faults for unit in finding.units}

    def share_out_trips(self) -> None:
        if len(self.world.drivers) < 2:
            return
        plan, actions = self.trace.plan, self.trace.plan.actions
        # Another driver is a greater change than another time.
        until, reference = handed_out_until(plan), self.reference
        imminent = list(imminent_changes(reference, plan, self.changes, until)) if reference else []
        kept = {change.unit for change in (*self.changes, *imminent) if change.kind == "retimed"}
        movable = {index for index in self.movable() if kept.isdisjoint(actions[index].units)}
        if drivers := better_drivers(self.trace, movable):
            self.take(evolve(a, staff=drivers[index]) if index in drivers else a for index, a in enumerate(actions))

    def shift_orders(self, movable: set[int], choose: Callable[[Timing], None], leeway: int = 0) -> None:
        actions = self.trace.plan.actions
        for _ in range(TRIES):
            heed_the_limit()
            timing = Timing(self.trace, self.session.situation.catalogue, movable, self.session.situation.now)
            if len(timing.groups) == 1:
                return
            if self.reference:
                self.change_no_more(timing, self.reference)
            choose(timing)
            at = timing.network.at
            shifted = (evolve(a, start=at(timing.start(i)), end=at(timing.end(i))) for i, a in enumerate(actions))
            refused = self.take(shifted, leeway) if any(timing.network.shifts) else set()
            if not refused:
                return
            movable = {index for index in movable if refused.isdisjoint(actions[index].units)}

    def change_no_more(self, timing: Timing, reference: Plan) -> None:
        """Other times must not make a unit's change a dearer one."""
        network, weights, plan = timing.network, self.world.weights, self.trace.plan
        until, place = handed_out_until(plan), {id(action): index for index, action in enumerate(plan.actions)}
        for index, action in timing.movable() if until != NEVER else ():
            if action.kind not in ("service", "reverse"):
                network.keep(Moment(FIXED, until), timing.start(index))
        before, after = orders_by_unit(reference.actions), orders_by_unit(plan.actions)
        imminent = {c.unit: c for c in imminent_changes(reference, plan, self.changes, until)}
        for change in self.changes:
            given, due = imminent_orders(before[change.unit], after[change.unit], until)
            for first, second in pairwise(after[change.unit] if change.kind == "retimed" else due):
                network.link(timing.end(place[id(first)]), timing.start(place[id(second)]))
            if change.unit not in imminent or imminent[change.unit].kind != "retimed":
                continue
            most = -(-imminent[change.unit].shift // MINUTE) * MINUTE
            is_priced = 0 < most // MINUTE * weights.shifted_minute < weights.changed_track
            for old, new in zip(given, due, strict=True) if is_priced else ():
                for time, moment in ((old.start, timing.start(place[id(new)])), (old.end, timing.end(place[id(new)]))):
                    network.link(Moment(FIXED, time - most), moment)
                    network.link(moment, Moment(FIXED, time + most))
