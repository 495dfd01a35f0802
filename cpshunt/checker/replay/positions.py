"""Where trains stand along their tracks. A standing train moves only by an order.

An order may leave its position open. The rule is then that some position exists, which is a system of difference
constraints: one variable for each stop, and one constraint for each pair of trains that become neighbours.
"""

from collections.abc import Mapping
from itertools import pairwise

from cpshunt.checker.records import Row
from cpshunt.checker.replay.differences import Differences
from cpshunt.checker.replay.trace import Spot, Standing, Trace, named
from cpshunt.domain.clock import length_text
from cpshunt.domain.yard import End


class Positions:
    """The constraints on positions that a replay has met so far."""

    def __init__(self, trace: Trace) -> None:
        self.trace, self.world, self.gap = trace, trace.world, trace.world.rules.gap
        self.stops: dict[int, Spot] = {}  # by the place of their order in the plan
        self.rows: list[tuple[Row, tuple[Spot, ...]]] = []
        self._system = Differences()
        self._towards: dict[int, End] = {}  # a train draws forward as far as it may

    def _length(self, train: Standing) -> int:
        return sum(self.world.type_of[unit].length for unit in train.units)

    def _has_order(self, train: Standing) -> bool:
        return self.world.yard.track[train.track].kind != "overflow"

    def _open_spot(self, train: Standing, towards: End) -> None:
        room = self.world.yard.track[train.track].length - self._length(train)
        train.spot = Spot(self._system.variable(0, max(0, room)))
        self._towards[train.spot.variable] = towards

    def _apart(self, first: Standing, second: Standing, gap: int) -> int:
        distance = first.spot.offset + self._length(first) + gap - second.spot.offset
        return self._system.require(first.spot.variable, distance, second.spot.variable)

    def _fix(self, train: Standing, position: int) -> int:
        variable = train.spot.variable
        return self._system.require(0, position, variable) or self._system.require(variable, -position, 0)

    def loosen(self, row: list[Standing]) -> bool:
        """Forget where a row's trains stand, after a fault or a sighting. Returns whether they fit the track."""
        for train in row:
            self._open_spot(train, self.world.far_end(train.track))
        return not any([self._apart(first, second, self.gap) for first, second in pairwise(row)])  # noqa: C419

    def open_with(self, row: list[Standing], stated: list[int | None]) -> None:
        if row and self._has_order(row[0]):
            self.loosen(row)
            for train, position in zip(row, stated, strict=True):
                if position is not None:
                    self._fix(train, position)
            at_a = self.trace.plan.scenario.far_end(row[0].track) == "A"
            for train in row:
                self._system.settle(train.spot.variable, 0 if at_a else self.world.yard.track[train.track].length)

    def stop(self, train: Standing, row: list[Standing], index: int) -> None:
        """A train comes to rest by an order. It is in the row already."""
        if not self._has_order(train):
            return
        at, action = row.index(train), self.trace.plan.actions[index]
        self._open_spot(train, train.facing or self.world.far_end(train.track))
        name, fits = named(train.units), self._length(train) <= self.world.yard.track[train.track].length
        if action.position is not None and fits and (beyond := self._fix(train, action.position)):
            self._fault(index, row, beyond, f"{name} would stop {length_text(beyond)} beyond the end of the track")
        for first, second in pairwise(row[max(0, at - 1) : at + 2]):
            if short := self._apart(first, second, self.gap):
                other = first if second is train else second
                if self.loosen(row) and fits:
                    text = f"{name} has no room unless {named(other.units)} is pushed up {length_text(short)}"
                    self._fault(index, row, short, text, other.units)
                break
        self.stops[index] = train.spot

    def clear_of(self, train: Standing, leaver: Standing, end: End) -> int:
        """Keep a train behind one that sets off towards an end. Returns by how much it cannot be."""
        return self._apart(leaver, train, self.gap) if end == "A" else self._apart(train, leaver, self.gap)

    def split(self, train: Standing, pieces: list[Standing]) -> None:
        offset = train.spot.offset
        for piece in pieces:
            piece.spot = Spot(train.spot.variable, offset)
            offset += self._length(piece)

    def combine(self, first: Standing, second: Standing, whole: Standing, row: list[Standing], index: int) -> None:
        """Coupling closes the `gap` and no more. `whole` is in the row already."""
        if not self._has_order(whole):
            return
        reach = first.spot.offset + self._length(first) + self.gap - second.spot.offset
        closes_to_a = self.world.far_end(whole.track) == "A"
        whole.spot = first.spot if closes_to_a else Spot(second.spot.variable, second.spot.offset - self._length(first))
        if apart := self._system.require(second.spot.variable, -reach, first.spot.variable):
            self.loosen(row)
            text = f"{named(first.units)} must be pushed up {length_text(apart)} to combine with {named(second.units)}"
            self._fault(index, row, apart, text)

    def _fault(self, index: int, row: list[Standing], amount: int, text: str, others: list[str] | None = None) -> None:
        action = self.trace.plan.actions[index]
        (self.trace.conflict if self.world.rules.positions else self.trace.warn)(
            "position", action.start, action.end, row[0].track, text, amount=amount, measure="millimetres",
            units=(*action.units, *(others or ())), actions=(index,), row=tuple(tuple(train.units) for train in row),
        )  # fmt: skip

    def settle(self, wanted: Mapping[int, int] | None = None) -> None:
        """Choose the positions that are still open. `wanted` are those preferred for some orders, most wanted first."""
        for index, position in (wanted or {}).items():
            if index in self.stops:
                self._system.settle(self.stops[index].variable, position)
        for variable, end in self._towards.items():
            self._system.settle(variable, (self._system.lo if end == "A" else self._system.hi)[variable])

    def of(self, spot: Spot) -> int:
        """Once they are settled."""
        return self._system.lo[spot.variable] + spot.offset
