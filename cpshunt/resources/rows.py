"""The row of trains on a track: who can leave, and what fits. Rows never change, so they can be shared."""

from collections.abc import Iterable
from typing import Generic, Protocol, TypeVar

from attrs import frozen

from cpshunt.domain.settings import Rules
from cpshunt.domain.yard import End, Track
from cpshunt.resources.consist import Consist


class HasConsist(Protocol):
    """A train, as far as a row needs to know it."""

    @property
    def consist(self) -> Consist: ...


Train = TypeVar("Train", bound=HasConsist)


@frozen(eq=False)
class Row(Generic[Train]):
    """Trains from A to B. Their positions stay open: each has only a least distance from either end.

    A standing train does not shift, so those distances grow with the trains that come and go beside it. Room is kept
    for a `gap` at every coupling, so that a train can be split at any time.
    """

    track: Track
    rules: Rules
    trains: tuple[Train, ...] = ()
    from_a: tuple[int, ...] = ()
    from_b: tuple[int, ...] = ()

    @classmethod
    def of(cls, track: Track, rules: Rules, standing: Iterable[tuple[Train, int]]) -> "Row[Train]":
        """Of trains with their positions."""
        standing = list(standing)
        from_a = tuple(position for _, position in standing)
        from_b = tuple(track.length - position - train.consist.length for train, position in standing)
        return cls(track, rules, tuple(train for train, _ in standing), from_a, from_b)

    @property
    def length(self) -> int:
        """With a gap for each unit."""
        return sum([train.consist.length + self.rules.gap * len(train.consist.types) for train in self.trains])

    def room(self, end: End) -> int:
        """The length that a train coming in by this end may have, with the gaps at its own couplings."""
        room = self.track.length - self.length
        if self.trains and self.rules.positions:
            behind = self.from_b[0] if end == "A" else self.from_a[-1]
            room = min(room, self.track.length - behind - self.outermost(end).consist.length - self.rules.gap)
        return room

    def has_room(self, end: End, consist: Consist) -> bool:
        gaps = self.rules.gap * (len(consist.types) - 1) if self.trains else 0
        return consist.length + gaps <= self.room(end)

    def outermost(self, end: End) -> Train:
        return self.trains[0 if end == "A" else -1]

    @property
    def allows_splitting(self) -> bool:
        return self.track.coupling and self.length <= self.track.length + self.rules.gap

    def allows_combining(self, first: int, last: int) -> bool:
        """Of the trains from one place in the row to another."""
        distances = (self.from_b[at] + self.from_a[at + 1] - self.track.length for at in range(first, last))
        return self.track.coupling and (not self.rules.positions or all(d <= self.rules.gap for d in distances))

    def _seen_from(self, end: End) -> tuple[list[Train], list[int], list[int]]:
        """Its trains from that end on, with their distances from it and from the other end."""
        if end == "A":
            return list(self.trains), list(self.from_a), list(self.from_b)
        return list(self.trains[::-1]), list(self.from_b[::-1]), list(self.from_a[::-1])

    def _changed(self, end: End, trains: list[Train], near: list[int], far: list[int]) -> "Row[Train]":
        if end == "A":
            return Row(self.track, self.rules, tuple(trains), tuple(near), tuple(far))
        return Row(self.track, self.rules, tuple(trains[::-1]), tuple(far[::-1]), tuple(near[::-1]))

    def entered(self, end: End, train: Train) -> "Row[Train]":
        trains, near, far = self._seen_from(end)
        far.insert(0, far[0] + trains[0].consist.length + self.rules.gap if trains else 0)
        trains.insert(0, train)
        near.insert(0, 0)
        for place in range(1, len(trains)):
            near[place] = max(near[place], near[place - 1] + trains[place - 1].consist.length + self.rules.gap)
        return self._changed(end, trains, near, far)

    def left(self, end: End, staying: Train | None = None) -> "Row[Train]":
        """Without its outermost train, or with only the portion of it that is `staying`."""
        trains, near, far = self._seen_from(end)
        if staying is None:
            return self._changed(end, trains[1:], near[1:], far[1:])
        near[0] += trains[0].consist.length - staying.consist.length
        return self._changed(end, [staying, *trains[1:]], near, far)

    def replaced(self, old: Train, new: Train) -> "Row[Train]":
        trains = tuple(new if train is old else train for train in self.trains)
        return Row(self.track, self.rules, trains, self.from_a, self.from_b)
