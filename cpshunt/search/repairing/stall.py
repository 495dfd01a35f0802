"""When a repair accepts its concessions. Time is that of the budget, so it is work in reproducible mode."""

from cpshunt.checker.records import Cost
from cpshunt.search.parameters import PARAMETERS
from cpshunt.search.stepper import Stepper


class Stall:
    """Only the first worker gives up, since it decides when the search is over."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self.session = stepper, stepper.session
        self.limit = max(self.session.options.time_limit, PARAMETERS.usual_repair_limit)
        self.to_beat: Cost | None = None
        self.first_plan = self.last_gain = 0.0

    def _note_gains(self) -> None:
        best, spent = self.session.best, self.stepper.budget.spent
        if best and (self.to_beat is None or best.cost.concessions < self.to_beat.concessions):
            self.first_plan, self.last_gain = self.first_plan if self.to_beat else spent, spent
            self.to_beat = best.cost._replace(service=round(best.cost.service * (1 - PARAMETERS.least_gain)))

    @property
    def _may_give_up(self) -> bool:
        """Not while it loses a train that might be saved."""
        best = self.session.best
        return not self.stepper.number and not (best and best.cost.lost_trains > self.session.least_conceded[0])

    def is_overdue(self, grace: float) -> bool:
        """The end of the time limit is kept for lost trains, and for a plan that takes long to mend at all."""
        self._note_gains()
        due = max(self.limit - PARAMETERS.spare_seconds, self.first_plan + PARAMETERS.least_curing, self.last_gain)
        return self._may_give_up and self.stepper.budget.spent >= due + grace

    def __call__(self) -> bool:
        if self.is_overdue(0):
            return True
        if not self._may_give_up or (best := self.session.best) is None:
            return False
        # In a large period an arrival mostly waits for a gap in the traffic, and no other choice of tracks makes one.
        concessions = self.session.open_concessions(best)
        is_large = len(self.session.situation.history) > PARAMETERS.large_period
        queueing = is_large and all(finding.rule == "held-arrival" for finding in concessions)
        patience = self.limit * (PARAMETERS.stall_when_queueing if queueing else PARAMETERS.stall_otherwise)
        return bool(concessions) and self.stepper.budget.spent >= self.last_gain + patience
