"""The past that most likely lies behind some reports: the orders around them slide, and as few as possible fall."""

from collections.abc import Sequence

from attrs import evolve

from cpshunt.checker.check import rules_applied
from cpshunt.checker.facts import excuse_facts, is_impossible
from cpshunt.checker.records import Finding
from cpshunt.domain.plan import Action
from cpshunt.history.inference import Inference
from cpshunt.history.past import has_begun, reversal_staff, with_reversal_staff
from cpshunt.history.timing import Reported, Timing
from cpshunt.history.turns import Turns

# An order may have broken any other rule by sliding, but these say that it was not carried out.
PROHIBITIONS = frozenset({"closure", "failure", "safety"})
# Under these an order is at fault for a margin that another order has used up.
MARGINS = frozenset({"buffer", "through", "position", "headway", "task-margin"})


def likeliest(inference: Inference, orders: Sequence[Action], reported: Reported) -> dict[str, Action | None]:
    """By id and in sequence, each order as a fact, or None if it stands as it was given.

    `orders` come in their planned sequence, with the reported ones as they ran. One that the facts leave no place for
    is missing from the result.
    """
    return _Night(inference, orders, reported).settled()


class _Night:
    """Times the orders, lets the checker find fault with those that have begun, and times them again."""

    def __init__(self, inference: Inference, orders: Sequence[Action], reported: Reported) -> None:
        told = inference.told
        self.told, self.inference, self.reported = told, inference, reported
        self.now = told.scenario.end if told.now is None else told.now
        self.orders = {order.id: order for order in orders}
        self.turns = Turns(told.world, list(self.orders), {**inference.given, **inference.known})
        self.staff = reversal_staff(told.with_actions(tuple(orders)))
        self.undone: set[str] = set()
        self.excused: set[str] = set()

    def settled(self) -> dict[str, Action | None]:
        while True:
            waits = self.turns.waits
            placed = self.inference.placed([self.orders[name] for name in self.turns.sequence], waits)
            facts = {order.id for order in placed if order.is_fact}
            self.undone -= facts
            timing = Timing(
                self.told.world, self.now, placed, self.reported, waits, self.undone, self.inference.carried
            )
            timed = [self._with_status(order) for order in timing.likeliest()]
            begun = [a for a in timed if a.id not in self.undone and (a.id in facts or self._has_begun(a))]
            if not self._revised(begun, timed, facts, timing):
                happened = {order.id: order for order in begun if order.is_fact}
                return {order.id: happened.get(order.id) for order in timed}

    def _has_begun(self, order: Action) -> bool:
        return has_begun(self.told, order, self.now) if order.kind == "pass" else order.start < self.now

    def _with_status(self, order: Action) -> Action:
        differs = order != self.inference.given[order.id] or order.id in self.excused
        return evolve(order, status="inferred") if differs and not order.is_fact else order

    def _revised(self, begun: list[Action], timed: list[Action], facts: set[str], timing: Timing) -> bool:
        """Whether the checker has anything to add. Waiting goes before a cut margin, and that before undoing."""
        past = with_reversal_staff(sorted(begun, key=lambda order: order.start), self.staff)
        trace = rules_applied(self.told.with_actions(past))
        broken = sorted(trace.conflicts, key=lambda finding: finding.start)
        if self.turns.learn((*broken, *trace.concessions), past, timed, timing):
            return True
        excuse_facts(trace)
        standing = set(trace.conflicts)
        for finding in broken:
            suspects = [past[index] for index in finding.actions if past[index].id not in facts]
            if suspects and (finding in standing or finding.rule in PROHIBITIONS):
                self._excuse_or_undo(max(suspects, key=lambda order: order.start), finding, past, timed)
                return True
        return False

    def _excuse_or_undo(self, order: Action, finding: Finding, past: tuple[Action, ...], timed: list[Action]) -> None:
        moved = {unit for a in past if a.start != self.inference.given[a.id].start for unit in a.units}
        cut_a_margin = finding.rule in MARGINS and not is_impossible(finding, past)
        if cut_a_margin and not order.is_fact and not moved.isdisjoint(finding.units):
            self.excused.add(order.id)
            return
        stopped: set[str] = set()
        for other in timed:
            if other.id == order.id or not stopped.isdisjoint(other.units):
                stopped.update(other.units)
                self.undone.add(other.id)
