"""The first plans of a period. They come from the dispatcher or the packing, and the model places what those lose."""

import logging
import warnings

from attrs import evolve

from cpshunt.checker.check import report_on
from cpshunt.checker.records import Cost
from cpshunt.checker.replay.events import replay
from cpshunt.drafts.adopt import adopt
from cpshunt.model.draft import Draft
from cpshunt.search.construct.insertion import place_all
from cpshunt.search.construct.matching import rematched
from cpshunt.search.construct.salvage import completed, salvage
from cpshunt.search.dispatching.dispatcher import Dispatcher, prepared
from cpshunt.search.dispatching.options import Options
from cpshunt.search.dispatching.orders import orders_of
from cpshunt.search.dispatching.state import PartialPlan
from cpshunt.search.packing.packer import Packer, can_be_packed
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.session import Checked, RejectedPlanWarning
from cpshunt.search.stepper import Stepper

log = logging.getLogger(__name__)


class Starts:
    """One worker's first plan, and the new ones with which it leaves a local minimum."""

    def __init__(self, stepper: Stepper, old: Draft | None = None) -> None:
        """The dispatcher keeps close to an `old` draft, if there is one."""
        self.stepper, self.session, self.old = stepper, stepper.session, old
        self._options: Options | None = None
        self._costs: dict[Dispatcher | Packer, Cost | None] = {}
        self._runs = 0

    def _chosen(self) -> Dispatcher | Packer | None:
        """Odd workers try the packing first. After that, a worker keeps to the start that has given the better plan."""
        stepper = self.stepper
        if not self._costs and (ready := prepared(stepper)):
            self._options, first = ready
            starts: list[Dispatcher | Packer] = [Dispatcher(stepper, self._options, first, self.old)]
            if self.old is None and can_be_packed(self._options):
                starts.insert(1 - stepper.number % 2, Packer(stepper, self._options, first))
            self._costs = dict.fromkeys(starts)
        tried = {start: cost for start, cost in self._costs.items() if cost is not None}
        untried = [start for start in self._costs if start not in tried]
        if untried and (not tried or self._runs >= PARAMETERS.other_start_after):
            return untried[0]
        return min(tried, key=tried.__getitem__, default=None)

    def next_plan(self, work: float) -> Checked:
        """After about so much `work`. It becomes the session's best, if it is better."""
        stepper, session = self.stepper, self.session
        session.stage = "dispatching the trains"
        start = self._chosen()
        if start is None:
            return completed(stepper, Draft())
        draft = self._draft(start.run(work))
        checked = session.kept(salvage(session, draft, out_of_time=not stepper.running))
        self._costs[start], self._runs = checked.cost, self._runs + 1
        log.info("%s gives a plan of cost %s", type(start).__name__, tuple(checked.cost))
        if (checked.cost.lost_trains or draft.deferred) and stepper.running and checked is session.best:
            until = stepper.work + work
            with stepper.until(lambda: stepper.work > until or session.settled):
                placed = place_all(stepper, rematched(stepper, draft, set(draft.deferred), {}))
            if not placed.deferred and (other := session.offer(placed)) and other.cost < checked.cost:
                return other
        return checked

    def _draft(self, plan: PartialPlan) -> Draft:
        """A train whose orders the model cannot express is deferred, and so is one that the checker refuses."""
        assert self._options
        situation, past = self.session.situation, self.session.past
        orders = orders_of(self._options.trains, plan.steps)
        trace = replay(past.with_actions((*past.actions, *orders)))
        draft, deferred = adopt(situation, trace, orders)
        conflicts = report_on(trace).conflicts
        if conflicts and not self.session.repairing:
            warnings.warn(f"discarded a plan: {conflicts[0].message}", RejectedPlanWarning, stacklevel=1)
        for conflict in conflicts:
            deferred |= {situation.source_of[unit].key for unit in conflict.units if unit in situation.source_of}
        ahead = {train.key for call in self._options.calls[plan.turn :] for train in call.trains if train}
        if plan.turn < len(self._options.calls):
            ahead |= {sink.key for sink in situation.sinks.values() if not sink.departure}
        return evolve(draft.without(deferred, keep_matches=True), unplanned=frozenset(ahead))
