"""Improves a complete draft by freeing a few trains at a time: around a concession while there is one."""

from attrs import frozen

from cpshunt.checker.records import Finding
from cpshunt.search.focus import LOST, Focus, owner_of
from cpshunt.search.scopes import scope_of
from cpshunt.search.session import Checked
from cpshunt.search.stepper import Stepper

CURING_WORK, POLISHING_WORK = 0.15, 0.12  # for one step: many small steps gain more than a few large ones
FEWEST_FREED, MOST_FREED = 0.5, 4.0
GROWTH, SHRINKAGE = 0.12, 0.35
STEERED = ("late-departure", "held-arrival", "stranded", "skipped-task", "closing-stock")


@frozen
class Patience:
    """How much work without a gain ends a search, and how much its first try at a proof gets."""

    conceding: float
    clean: float
    whole: float


class Improver:
    def __init__(self, stepper: Stepper, current: Checked, patience: Patience) -> None:
        self.stepper, self.session, self.situation = stepper, stepper.session, stepper.session.situation
        self.patience = patience
        self.current = self.own_best = current
        self.urgency: dict[str, int] = {}
        self.size = 1.5  # how many neighbours are freed: as many as the solver gets through in a step
        self.last_gain = stepper.work

    def open_concessions(self) -> list[Finding]:
        """Those that the future can still do something about."""
        situation, past = self.situation, len(self.session.past.actions)
        return [
            finding
            for finding in self.current.report.concessions
            if not (finding.rule in ("held-arrival", "late-departure", "late-passing") and finding.actions[0] < past)
            and (finding.rule in (*LOST, "late-passing") or any(unit in situation.source_of for unit in finding.units))
        ]

    def weighed(self, checked: Checked) -> tuple[int, ...]:
        """The cost as the search sees it: a concession that will not go weighs more, until another takes its place."""
        weights, extra = self.situation.world.weights, 0
        for finding in checked.report.concessions:
            if finding.rule in STEERED:
                amount = finding.amount if finding.measure == "seconds" else 1
                price = amount * getattr(weights, finding.rule.replace("-", "_"))
                extra += price * (self.urgency.get(owner_of(self.situation, finding), 1) - 1)
        return (*checked.cost[:2], checked.cost[2] + extra, checked.cost[3] * self.stepper.guided)

    def run(self, work: float) -> bool:
        """Search for a while. Returns whether it is worth going on."""
        stepper, until = self.stepper, self.stepper.work + work
        while stepper.running and stepper.work < until:
            self.catch_up()
            concessions = self.open_concessions()
            if stepper.work - self.last_gain >= (self.patience.conceding if concessions else self.patience.clean):
                return False
            self.session.stage = "curing concessions" if concessions else "saving work"
            if concessions:
                self.cure(stepper.rng.choices(concessions, [4 if f.rule in LOST else 1 for f in concessions])[0])
            else:
                self.polish()
        return True

    def catch_up(self) -> None:
        """Go on from the best plan if another worker has found one that concedes or changes less."""
        best, ranks = self.session.best, 4 if self.open_concessions() else 5
        if self.stepper.guided and best and best.cost[:ranks] < self.own_best.cost[:ranks]:
            self.current = self.own_best = best
            self.last_gain = self.stepper.work

    def step(self, finding: Finding | None) -> Checked | None:
        draft, rng = self.current.draft, self.stepper.rng
        focus = Focus(self.session, self.current, rng, self.size)
        chosen, reach = focus.around(finding) if finding else focus.anywhere()
        scope = scope_of(self.situation, draft, self.stepper.baseline, chosen, reach, rng)
        scope.steer, scope.urgency = finding is not None, self.urgency if finding else {}
        scope.wander = not self.session.reference and rng.random() < 0.6
        step = self.stepper.step(draft, scope, CURING_WORK if finding else POLISHING_WORK)
        self.size = min(MOST_FREED, max(FEWEST_FREED, self.size + (GROWTH if step.status == "optimal" else -SHRINKAGE)))
        checked = self.session.offer(step.draft) if step.draft and step.draft is not draft else None
        if checked and checked.cost < self.own_best.cost:
            ranks = 4 if self.stepper.guided else 3
            if finding is None or checked.cost[:ranks] < self.own_best.cost[:ranks]:
                self.last_gain = self.stepper.work
            self.own_best = checked
        return checked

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
