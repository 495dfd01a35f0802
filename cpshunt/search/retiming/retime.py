"""Gives a finished plan its times and drivers. The solver is content with any that keep the rules; people are not."""

import logging
from collections.abc import Iterable
from itertools import pairwise

from attrs import evolve

from cpshunt.checker.check import report_on
from cpshunt.checker.diff import what
from cpshunt.checker.records import Report
from cpshunt.checker.replay.events import replay
from cpshunt.checker.replay.trace import Trace
from cpshunt.domain.plan import Action, Plan
from cpshunt.search.retiming.drivers import better_drivers
from cpshunt.search.retiming.network import FIXED, Moment
from cpshunt.search.retiming.rules import Timing
from cpshunt.search.retiming.times import MINUTE, choose_times
from cpshunt.search.session import Checked, Session

log = logging.getLogger(__name__)

TIMETABLED = ("arrive", "depart", "pass")
TRIES = 3


def retimed(session: Session, best: Checked) -> Checked:
    """The plan costs no more for it, and orders that stand as they were in the reference plan are left alone."""
    work = _Retiming(session, best)
    work.share_out_trips()
    work.shift_orders()
    work.share_out_trips()
    return evolve(best, plan=work.trace.plan, report=work.report)


class _Retiming:
    def __init__(self, session: Session, best: Checked) -> None:
        self.session, self.world = session, best.plan.world
        self.trace, self.report = self.checked(best.plan)
        self.reference = None if self.world.weights.resemblance == 0 else session.reference
        # These units are changed in their times only, and pay for how much.
        self.shifted = {c.unit: c.shift for c in best.changes if c.kind == "retimed" and self.reference}

    def checked(self, plan: Plan) -> tuple[Trace, Report]:
        trace = replay(plan)
        return trace, report_on(trace, self.session.reference, self.session.given)

    def movable(self) -> set[int]:
        def order(action: Action) -> tuple[object, ...]:
            return what(action), action.start

        old = (*self.session.given, *(self.reference.actions if self.reference else ()))
        standing = {(unit, order(action)) for action in old for unit in action.units}
        pinned = {(pin.unit, pin.target) for pin in self.world.pins if pin.kind == "task"}
        return {
            index
            for index, action in enumerate(self.trace.plan.actions)
            if index >= len(self.session.past.actions)
            and action.kind not in TIMETABLED
            and not any((unit, order(action)) in standing or (unit, action.task) in pinned for unit in action.units)
        }

    def take(self, actions: Iterable[Action]) -> set[str]:
        """Keep other orders if the checker finds them no worse. Otherwise returns the units that it objects to."""
        actions, past = list(actions), len(self.session.past.actions)
        ahead = sorted(actions[past:], key=lambda action: action.start)
        trace, report = self.checked(self.trace.plan.with_actions((*actions[:past], *ahead)))
        if not report.conflicts and report.cost <= self.report.cost:
            self.trace, self.report = trace, report
            return set()
        known = {finding.message for finding in self.report.concessions}
        faults = [finding for finding in (*report.conflicts, *report.concessions) if finding.message not in known]
        log.info("other times were refused: %s", faults[0].message if faults else "they cost more")
        return {unit for finding in faults for unit in finding.units}

    def share_out_trips(self) -> None:
        actions = self.trace.plan.actions
        movable = {index for index in self.movable() if self.shifted.keys().isdisjoint(actions[index].units)}
        if len(self.world.drivers) > 1 and (drivers := better_drivers(self.trace, movable)):
            self.take(evolve(a, staff=drivers[index]) if index in drivers else a for index, a in enumerate(actions))

    def shift_orders(self) -> None:
        actions, movable = self.trace.plan.actions, self.movable()
        for _ in range(TRIES):
            timing = Timing(self.trace, movable, self.session.situation.now)
            if len(timing.groups) == 1:
                return
            self.stay_near_the_old_times(timing)
            choose_times(timing)
            at = timing.network.at
            refused = self.take(
                evolve(a, start=at(timing.start(i)), end=at(timing.end(i))) for i, a in enumerate(actions)
            )
            if not refused:
                return
            movable = {index for index in movable if refused.isdisjoint(actions[index].units)}

    def stay_near_the_old_times(self, timing: Timing) -> None:
        weights = self.world.weights
        for unit, shift in self.shifted.items():
            assert self.reference is not None
            minutes = -(-shift // MINUTE)
            olds = [action for action in self.reference.actions if unit in action.units and action.kind != "reverse"]
            news = [index for index in timing.orders_of[unit] if timing.actions[index].kind != "reverse"]
            for first, second in pairwise(news):
                timing.network.link(timing.end(first), timing.start(second))
            if not 0 < minutes * weights.shifted_minute < weights.changed_track:
                continue
            for old, index in zip(sorted(olds, key=lambda action: action.start), news, strict=True):
                for time, moment in ((old.start, timing.start(index)), (old.end, timing.end(index))):
                    timing.network.link(Moment(FIXED, time - minutes * MINUTE), moment)
                    timing.network.link(moment, Moment(FIXED, time + minutes * MINUTE))
