"""Which units a departure may take, where its slots take only some: any that leave the later ones enough."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import accumulate

from cpshunt.proofs.conditions.supply import Matching
from cpshunt.search.dispatching.state import Road
from cpshunt.search.dispatching.timetable.calls import Call

MOST_FORMATIONS = 16  # of one departure
REMEMBERED = 50_000


class Formations:
    """A formation is a string of labels. The `stock` is those of all units that are still to leave, sorted."""

    def __init__(self, calls: list[Call]) -> None:
        self.calls, self.slots = calls, [labels for call in calls for labels in call.slots]
        self.has_a_choice = any(len(labels) > 1 for labels in self.slots)
        self._first_slot = list(accumulate((len(call.slots) for call in calls), initial=0))
        arriving = (call.labels if call.source else "" for call in reversed(calls))
        self._coming = list(accumulate(arriving, initial=""))[::-1]  # from each turn on
        self._rivals: dict[str, frozenset[str]] = {}  # the labels that are linked to one by the slots that they share
        for labels in self.slots:
            linked = frozenset(labels).union(*(self._rivals.get(label, ()) for label in labels))
            self._rivals |= dict.fromkeys(linked, linked)
        self.open_to = lru_cache(REMEMBERED)(self._open_to)
        self._fillable = lru_cache(REMEMBERED)(self._count_fillable)

    def stock(self, roads: Iterable[Road], turn: int) -> str:
        """It is left empty where nothing depends on it."""
        if not self.has_a_choice:
            return ""
        return "".join(sorted("".join([self._coming[turn], *(road.labels for road in roads)])))

    def open_with(self, roads: Iterable[Road], turn: int) -> tuple[str, ...]:
        """For a call, if the trains stand on these roads before it."""
        return self.open_to(turn, self.stock(roads, turn))

    def _count_fillable(self, first: int, stock: str) -> int:
        """Of the slots from one on."""
        matching = Matching[int, int](lambda _: range(len(stock)), lambda slot, unit: stock[unit] in self.slots[slot])
        for slot in range(first, len(self.slots)):
            if not set(self.slots[slot]).isdisjoint(stock):
                matching.add(slot)
        return len(matching)

    def _labels_for(self, slot: int, stock: str) -> str:
        labels = self.slots[slot]
        if len(labels) == 1:
            return labels
        rivals = "".join(label for label in stock if label in self._rivals[labels[0]])
        left = {label: self._fillable(slot + 1, rivals.replace(label, "", 1)) for label in labels if label in rivals}
        return "".join(label for label, count in left.items() if count == max(left.values())) or labels[0]

    def _open_to(self, turn: int, stock: str) -> tuple[str, ...]:
        found = [("", stock)]
        for slot in range(self._first_slot[turn], self._first_slot[turn + 1]):
            found = [
                (head + label, rest.replace(label, "", 1))
                for head, rest in found
                for label in self._labels_for(slot, rest)
            ][:MOST_FORMATIONS]
        return tuple(formation for formation, _ in found)
