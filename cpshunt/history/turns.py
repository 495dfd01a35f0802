"""Which orders must have waited for which: what the checker's conflicts say, once some orders ran at other times."""

from collections.abc import Iterable, Mapping, Sequence

from attrs import evolve

from cpshunt.checker.facts import is_impossible
from cpshunt.checker.records import Finding
from cpshunt.domain.outage import NEVER
from cpshunt.domain.plan import Action
from cpshunt.domain.scenario import Scenario
from cpshunt.history.timing import Timing, Wait, Waits

# These are about something that serves one train at a time, or a few.
SHARING = frozenset({"route-clash", "blocked-train", "serial-moves", "driver", "crew", "facility", "protection"})
# These are about the sequence in which trains come onto a track and leave it.
SEQUENCE = frozenset({"blocked", "length", "through", "position", "coupling", "headway", "buffer"})


class Turns:
    """Adds a wait only where a conflict calls for one, so that a late train holds up no more than it must.

    `sequence` has the ids of the orders in their planned sequence, and `known` the orders as they last stood.
    """

    def __init__(self, world: Scenario, sequence: list[str], known: Mapping[str, Action]) -> None:
        self.world, self.sequence, self.known = world, sequence, known
        self.place = {name: place for place, name in enumerate(sequence)}
        self.waits = Waits()
        self._tried: set[tuple[object, ...]] = set()

    def learn(
        self, findings: Iterable[Finding], past: tuple[Action, ...], orders: Sequence[Action], timing: Timing
    ) -> bool:
        """Whether findings about the `past` have brought a new wait. `orders` are all of them, begun or not."""
        learned: set[frozenset[int]] = set()  # two orders may clash under several rules, but take one turn
        for finding in findings:
            if frozenset(finding.actions) not in learned and self._answer(finding, past, orders, timing):
                learned.add(frozenset(finding.actions))
        return bool(learned)

    def _answer(self, finding: Finding, past: tuple[Action, ...], orders: Sequence[Action], timing: Timing) -> bool:
        involved = [past[index] for index in finding.actions]
        if finding.rule in SEQUENCE and involved:
            return self._keep_sequence(finding, past, orders, timing)
        if finding.rule == "composition" and involved:
            # Units stand in a train as they came onto the track where they were combined.
            combines = (a for a in past if a.kind == "combine" and set(a.units) <= set(finding.units))
            return any(self._keep_sequence(evolve(finding, tracks=(a.track,)), past, orders, timing) for a in combines)
        if finding.rule not in SHARING or not finding.spans or all(map(self._is_as_known, involved)):
            return False
        if len(involved) == 1:
            return self._give_way(involved[0], finding)
        rules = self.world.rules
        margins = rules.formation + rules.release + rules.headway if finding.rule == "route-clash" else 0
        return self._take_turns(involved[0], min(involved[1:], key=lambda other: other.end), margins)

    def _is_as_known(self, order: Action) -> bool:
        known = self.known[order.id]
        return (known.start, known.end) == (order.start, order.end)

    def _is_new(self, *attempt: object) -> bool:
        new = attempt not in self._tried
        self._tried.add(attempt)
        return new

    def _put_off(self, order: Action, time: int) -> bool:
        self.waits.until[order.id] = max(time, self.waits.until.get(order.id, time))
        return True

    def _give_way(self, order: Action, finding: Finding) -> bool:
        """An order that has slid into the path of a passing train has waited for it."""
        labels = {f"train {train}" for train in finding.trains if train != order.train}
        passing = [span for span in finding.spans if span.label in labels]
        own = [span for span in finding.spans if span.label not in labels]
        if not (passing and own and order.kind != "pass" and self._is_new(order.id, passing[0])):
            return False
        return self._put_off(order, order.start + passing[0].end - own[0].start)

    def _take_turns(self, one: Action, other: Action, margins: int) -> bool:
        """In the planned sequence if the facts allow, and else the other way round. A margin may have been cut."""
        first, second = sorted((one, other), key=lambda order: self.place[order.id])
        if max(first.start + 1, first.end) <= second.start or max(second.start + 1, second.end) <= first.start:
            return False
        wait = Wait(first.id, max(margins, first.end == first.start), binding=False)
        overtaken = second.status == "reported" and second.start <= first.start
        if not overtaken and self._is_new(second.id, wait):
            self.waits.for_orders[second.id].append(wait)
            return True
        if not self._is_new(first.id, second.id, "overtaken"):
            return False
        self.waits.for_orders[second.id] = [old for old in self.waits.for_orders[second.id] if old != wait]
        return self._put_off(first, second.end + max(margins, second.end == second.start))

    def _uses(self, order: Action, track: str) -> bool:
        if order.kind in ("service", "reverse", "pass"):
            return False
        train = (self.world.arrival if order.kind == "arrive" else self.world.departure).get(order.train or "")
        return track in (order.track, *order.route, *(self.world.approach(train).tracks if train else ()))

    def _keep_sequence(
        self, finding: Finding, past: tuple[Action, ...], orders: Sequence[Action], timing: Timing
    ) -> bool:
        """Of two orders on the track that have changed places, the later by the plan has waited for the earlier."""
        units = {*finding.units, *(unit for train in finding.row for unit in train)}
        there = [a for a in orders if not units.isdisjoint(a.units) and self._uses(a, finding.tracks[0])]
        starts = {order.id: order.start for order in past}
        until = max(finding.start, past[finding.actions[0]].start)
        binding = is_impossible(finding, past)
        begun = [order for order in there if starts.get(order.id, NEVER) <= until]
        for second in sorted(begun, key=lambda order: order.start)[::-1]:
            for first in there:
                together = self.known[first.id].start == self.known[second.id].start
                if not (together or self.place[first.id] < self.place[second.id]):
                    continue
                wait = Wait(first.id, int(not together), after_end=False, binding=binding)
                changed_places = starts.get(first.id, NEVER) + wait.lag > second.start
                if not changed_places or not set(first.units).isdisjoint(second.units):
                    continue
                if self._is_new(second.id, wait) and timing.can_wait(second.id, wait):
                    self._list_before(first, second)
                    self.waits.for_orders[second.id].append(wait)
                    return True
        return False

    def _list_before(self, first: Action, second: Action) -> None:
        """Orders of one second may be listed either way round. The earlier orders of its train go with the first."""
        low, high = self.place[second.id], self.place[first.id] + 1
        between = self.sequence[low:high]
        between.sort(key=lambda name: set(first.units).isdisjoint(self.known[name].units))
        self.sequence[low:high] = between
        self.place.update({name: place for place, name in enumerate(between, low)})
