"""What the workers of one search share: the problem, the clock and the best checked plan."""

import logging
import threading
import time
import warnings
from collections import Counter
from collections.abc import Iterable
from functools import cached_property

from attrs import frozen

from cpshunt.analysis.positions import with_positions
from cpshunt.checker.check import report_on
from cpshunt.checker.diff import UnitChange, handed_out_until, hours_put_off, unit_changes
from cpshunt.checker.records import Cost, Finding, Report
from cpshunt.checker.replay.events import replay
from cpshunt.checker.replay.trace import Trace
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action, Plan
from cpshunt.drafts.breaks import break_orders
from cpshunt.drafts.orders import actions_of
from cpshunt.drafts.situation import situation_after
from cpshunt.model.draft import Draft
from cpshunt.proofs.concession_bound import is_bygone
from cpshunt.proofs.prospects import Prospects
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.result import Options, Progress, Proof, worker_count

log = logging.getLogger(__name__)

LOST = ("cancelled-departure", "turned-away-arrival", "closing-stock")
PASSING = ("late-passing", "blocked-train")
KEPT_ORDERS = ("move", "push-up", "service", "depart")  # the others follow from these


class RejectedPlanWarning(RuntimeWarning):
    """The checker refused a plan from the model. The plan is discarded, but one of the two has a fault."""


@frozen(eq=False)
class Checked:
    """A draft with the replay of its plan and the checker's report."""

    draft: Draft
    trace: Trace
    report: Report
    reference: Plan | None

    @property
    def plan(self) -> Plan:
        return self.trace.plan

    @cached_property
    def cost(self) -> Cost:
        return self.report.cost

    @cached_property
    def rank(self) -> tuple[Cost, int, int]:
        """Of two plans that cost the same, the better has considered every train, or has its tasks done sooner."""
        hours = sum(service.action.start // 3600 for service in self.trace.services)
        return self.cost, len(self.draft.unplanned), hours

    def calms(self, other: "Checked") -> bool:
        """Whether it is better in what the user of a repair waits for: concessions, changes, moves or delays."""

        def upheaval(checked: Checked) -> tuple[int, ...]:
            return *checked.cost.without_work, checked.report.moves, checked.put_off.total(), len(checked.changes)

        return self.cost < other.cost and upheaval(self) < upheaval(other)

    @cached_property
    def changes(self) -> tuple[UnitChange, ...]:
        return unit_changes(self.reference, self.plan) if self.reference else ()

    @cached_property
    def put_off(self) -> Counter[str]:
        return hours_put_off(self.reference, self.plan) if self.reference else Counter()


class Session:
    """One search's problem, and the best checked plan so far."""

    def __init__(
        self,
        past: Plan,
        now: int,
        options: Options,
        started: float,
        reference: Plan | None = None,
        given: Iterable[Action] = (),
    ) -> None:
        self.past, self.options, self.started = past, options, started
        self.situation = situation_after(past, now)
        self.least_conceded = (0, 0)  # by any plan, as far as has been proved
        self.least_in_reach = 0  # the price of lesser concessions that the model cannot beat, though some plan might
        self.eased_queues: set[frozenset[str]] = set()  # the arrivals that it has tried together
        self.least_work = 0  # of any clean plan
        self.reference, self.given = reference, tuple(given)
        self.workers = worker_count(options)
        self.baseline: Draft | None = None
        self.best: Checked | None = None
        self.first_clean_seconds: float | None = None
        self.proof: Proof = "none"
        self.limits = ""
        self.freed: set[str] = set()
        self.must_change: set[str] = set()  # units whose old orders cannot hold, whatever the others do
        self.diverted: frozenset[str] = frozenset()  # units that earlier repairs sent round trouble that has now eased
        self.out_of_time = False
        self.work = 0.0
        self.stage, self.placed = "matching", 0
        self.finished = threading.Event()
        self._lock = threading.Lock()

    @cached_property
    def prospects(self) -> Prospects:
        return Prospects(self.situation)

    def report_progress(self) -> None:
        if self.options.progress and (best := self.best):
            total = len(self.situation.history)
            self.options.progress(Progress(self.seconds, self.stage, self.placed, total, best.plan, best.report))

    def concedes_least(self, checked: Checked) -> bool:
        return checked.cost.concessions <= (0, *self.least_conceded)

    def is_optimal(self, checked: Checked) -> bool:
        return checked.cost == Cost(work=self.least_work)

    def open_concessions(self, checked: Checked) -> list[Finding]:
        """Those that the future may still do something about."""
        situation = self.situation
        is_least = self.concedes_least(checked) or checked.cost.concessions <= (0, 0, self.least_in_reach)
        return [
            finding
            for finding in (() if is_least else checked.report.concessions)
            if not is_bygone(finding, self.past, situation)
            and (
                finding.rule in LOST
                or any(unit in situation.source_of for unit in finding.units)
                or (finding.rule in PASSING and any(train in situation.delayable for train in finding.trains))
            )
        ]

    @property
    def settled(self) -> bool:
        """Whether the best plan has no concession left to cure."""
        return self.best is not None and not self.open_concessions(self.best)

    def needless_changes(self, checked: Checked) -> list[UnitChange]:
        """As far as is known. A train that is held outside has other times for as long as it is held."""
        held = (finding for finding in checked.report.concessions if finding.rule == "held-arrival")
        bound_to = self.must_change.union(*(finding.units for finding in held))
        return [c for c in checked.changes if c.unit not in bound_to and c.kind not in ("new", "dropped")]

    def detoured(self, checked: Checked) -> list[str]:
        """The units that a change to later orders might spare some moves, or a long wait for a task."""
        if handed_out_until(self.past) == NEVER:
            return []
        return sorted(self.diverted.union(checked.put_off, (change.unit for change in checked.changes if change.moves)))

    @property
    def repairing(self) -> bool:
        return self.reference is not None and self.past.now is not None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    def seconds_for_checks(self, checks: int) -> float:
        """About how long so many checks of a whole plan take. A reproducible search does not count them."""
        return 0.0 if self.options.reproducible else checks * PARAMETERS.check_per_unit * len(self.past.world.units)

    @property
    def finishing_seconds(self) -> float:
        """From the end of the search until its plan has been checked once more, saved and reported."""
        return self.seconds_for_checks(PARAMETERS.finishing_checks + PARAMETERS.comparing_checks * self.repairing)

    @property
    def changes_fewest_units(self) -> bool:
        """Whether a repair concedes the least and has changed only the units that it had to."""
        best = self.best
        if not self.repairing or best is None or not self.concedes_least(best):
            return False
        return not self.needless_changes(best) and not self.detoured(best)

    def judge(self, draft: Draft) -> Checked:
        actions = actions_of(self.situation, draft, prompt=self.reference is None)
        if breaks := break_orders(self.situation, draft, self.reference.actions if self.reference else ()):
            actions = sorted((*actions, *breaks), key=lambda action: action.start)
        plan = self.past.with_actions((*self.past.actions, *actions))
        return self.checked(draft, plan)

    def checked(self, draft: Draft, plan: Plan) -> Checked:
        trace = replay(plan)
        return Checked(draft, trace, report_on(trace, self.reference, self.given), self.reference)

    def finished_plan(self, checked: Checked) -> Checked:
        """With its orders saying where to stop. The search leaves that open."""
        plan = with_positions(checked.plan, len(self.past.actions), self.reference)
        finished = self.checked(checked.draft, plan)
        assert not finished.report.conflicts, finished.report.conflicts[0].message
        return finished

    def offer(self, draft: Draft) -> Checked | None:
        """Check a complete draft from the model, and keep it if it is the best so far."""
        checked = self.judge(draft)
        if checked.report.conflicts:
            warnings.warn(f"discarded a plan: {checked.report.conflicts[0].message}", RejectedPlanWarning, stacklevel=1)
            return None
        self.placed = len(self.situation.history)  # also if it comes from another worker
        self.keep(checked)
        return checked

    def kept(self, checked: Checked) -> Checked:
        self.placed = len(self.situation.history)
        self.keep(checked)
        return checked

    def keep(self, checked: Checked) -> None:
        with self._lock:
            if self.best is None or checked.rank < self.best.rank:
                self.best = checked
                log.info("a better plan: %d trips, cost %s", checked.report.trips, tuple(checked.cost))
                if checked.report.clean and self.first_clean_seconds is None:
                    self.first_clean_seconds = self.seconds
                    if self.options.first:
                        self.finished.set()
                if self.least_work and self.is_optimal(checked):
                    self.finished.set()


def pinned_orders(plan: Plan, now: int) -> list[Action]:
    """The orders still to come of the units that are to be left alone."""
    units = {pin.unit for pin in plan.world.pins if pin.kind == "orders"}
    return [a for a in plan.actions if a.start >= now and a.kind in KEPT_ORDERS and not units.isdisjoint(a.units)]
