"""Large neighbourhood search: frees a few trains at a time, around a concession while there is one."""

import math

from attrs import frozen

from cpshunt.checker.cost import price_of
from cpshunt.checker.records import Finding, Rank
from cpshunt.model.aims import concessions_first, least_cost
from cpshunt.model.draft import Draft
from cpshunt.search.lns.focus import Focus, owner_of, widened
from cpshunt.search.lns.queueing import ease_the_queue
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.scoping.scopes import scope_of
from cpshunt.search.session import LOST, Checked
from cpshunt.search.stepper import Stepper

STEERED = ("other-formation", "late-departure", "held-arrival", "stranded", "skipped-task", "closing-stock")


@frozen
class Patience:
    """How much work without a gain ends a search."""

    conceding: float  # with 0 it leaves the concessions as they are
    clean: float
    prove_after: float = 0.0  # after this much it asks whether its concessions can be avoided at all


class Improver:
    """One that works `alone` keeps to its own draft, though another worker may have a better one."""

    def __init__(self, stepper: Stepper, current: Checked, patience: Patience, *, alone: bool = False) -> None:
        self.stepper, self.session, self.situation = stepper, stepper.session, stepper.session.situation
        self.patience, self.alone = patience, alone
        self.ranks = Rank.WORK if stepper.guided else Rank.CHANGES  # the first that does not count while it cures
        self.current = self.own_best = current
        self.urgency: dict[str, int] = {}
        self.size = PARAMETERS.first_freed
        self.last_gain = stepper.work

    def weighed(self, checked: Checked) -> tuple[int, ...]:
        """The cost as the search sees it: a concession that will not go weighs more, until another takes its place."""
        situation, cost = self.situation, checked.cost
        extra = sum(
            price_of(finding, situation.world) * (self.urgency.get(owner_of(situation, finding), 1) - 1)
            for finding in checked.report.concessions
            if finding.rule in STEERED
        )
        return (*cost.losses, cost.service + extra, *cost[Rank.CHANGES : self.ranks])

    def run(self, work: float = math.inf) -> bool:
        """Search for a while. Returns whether it is worth going on."""
        stepper, session, patience = self.stepper, self.session, self.patience
        until = stepper.work + work
        while stepper.running and stepper.work < until:
            self.catch_up()
            idle = stepper.work - self.last_gain
            if patience.conceding and idle >= patience.prove_after and session.open_concessions(self.current):
                stepper.prove_what_is_unavoidable()
                if idle:
                    stepper.prove_lateness()
                if session.repairing and session.best:
                    ease_the_queue(stepper, session.best)
                    self.catch_up()
            concessions = session.open_concessions(self.current) if patience.conceding else []
            if idle >= (patience.conceding if concessions else patience.clean) or (self.alone and session.settled):
                return False
            session.stage = "curing concessions" if concessions else "saving work"
            if concessions:
                odds = [PARAMETERS.lost_train_odds if finding.rule in LOST else 1 for finding in concessions]
                self.cure(stepper.rng.choices(concessions, odds)[0])
            else:
                self.polish()
        return True

    def catch_up(self) -> None:
        """Go on from the best plan if another worker has found one that concedes or changes less."""
        best, ranks = self.session.best, Rank.WORK if self.session.open_concessions(self.current) else None
        if not self.alone and best and best.cost[:ranks] < self.own_best.cost[:ranks]:
            self.current = self.own_best = best
            self.last_gain = self.stepper.work

    def go_on_from(self, other: Checked) -> None:
        """A new start takes the place of the current plan, unless it is worse in what is being worked on."""
        if self.session.open_concessions(self.current):
            if self.weighed(other) <= self.weighed(self.current):
                self.current = other
        elif other.cost <= self.current.cost:
            self.current = other

    def step(self, finding: Finding | None) -> Checked | None:
        stepper, draft = self.stepper, self.free_a_few(finding)
        checked = self.session.offer(draft) if draft and draft is not self.current.draft else None
        gained = False
        if checked and checked.cost < self.own_best.cost:
            # A repair that has only saved some work has gained nothing that its user is waiting for.
            if finding:
                gained = checked.cost.concessions < self.own_best.cost.concessions
            else:
                gained = not self.session.repairing or checked.calms(self.own_best)
            self.own_best = checked
        if gained:
            self.last_gain = stepper.work
        return checked

    def free_a_few(self, finding: Finding | None) -> Draft | None:
        stepper, draft, rng = self.stepper, self.current.draft, self.stepper.rng
        focus, repairing = Focus(self.session, self.current, rng, self.size), self.session.repairing
        if finding:
            chosen, reach = focus.around(finding)
            if rng.random() < PARAMETERS.widening_share:
                reach = widened(reach, int((stepper.work - self.last_gain) / PARAMETERS.widening_work), rng)
        elif repairing and focus.detoured and (not focus.needless or rng.random() < PARAMETERS.straightening_share):
            chosen, reach = focus.straighten()
        elif repairing and focus.needless and rng.random() < PARAMETERS.restoring_share:
            chosen, reach = focus.restore_old_orders()
        else:
            chosen, reach = focus.anywhere()
        scope = scope_of(self.situation, draft, stepper.baseline, chosen, reach, rng)
        scope.steer, scope.urgency = finding is not None, self.urgency if finding else {}
        scope.wander = stepper.baseline is None and rng.random() < PARAMETERS.wander_share
        work = PARAMETERS.curing_work if finding else PARAMETERS.polishing_work
        step = stepper.step(draft, scope, work, aim=concessions_first if finding else least_cost)
        self.size += PARAMETERS.growth if step.status == "optimal" else -PARAMETERS.shrinkage
        self.size = min(PARAMETERS.most_freed, max(PARAMETERS.fewest_freed, self.size))
        return step.draft

    def cure(self, finding: Finding) -> None:
        checked = self.step(finding)
        if checked and self.weighed(checked) <= self.weighed(self.current):
            self.current = checked
        owner = owner_of(self.situation, finding)
        if finding.rule not in LOST:
            self.urgency[owner] = self.urgency.get(owner, 1) + 1

    def polish(self) -> None:
        checked = self.step(None)
        if checked and checked.cost <= self.current.cost:
            self.current = checked
