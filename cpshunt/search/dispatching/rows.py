"""The row of trains on a track, without times. Rows never change, so many courses share each one."""

from functools import cache, lru_cache
from itertools import accumulate

from attrs import define

from cpshunt.domain.yard import End, Track
from cpshunt.model.outline.rows import METRE
from cpshunt.search.dispatching.trains import NO_LABEL, Train, Trains

REMEMBERED = 40_000  # changes of each kind


@define(eq=False)
class Row:
    """A train does not shift, so it stays as far from each end as the trains that have stood there demand."""

    track: Track
    trains: tuple[Train, ...]  # from A
    from_a: tuple[int, ...]
    from_b: tuple[int, ...]
    length: int
    room: dict[End, int]  # for a train that comes in by that end
    usable: tuple[int, int, int, int]  # what whole units can fill of it by no end, by A, by B and by either
    settled: str  # the labels of the trains that have no job
    unsettled: str  # and of the others, apart
    errands: tuple[tuple[int, int, int], ...]  # each a workshop, and the trains in the way to A and to B
    workshops: tuple[int, ...]
    pattern: int  # the same for rows that differ only in which of the like units stand there

    def outermost(self, end: End) -> Train:
        return self.trains[0 if end == "A" else -1]


class Rows:
    """Makes rows, and remembers what each change makes of one."""

    def __init__(self, trains: Trains) -> None:
        self.trains, self.situation = trains, trains.situation
        world = self.situation.world
        self.gap = world.rules.gap
        self._fills = 1  # a bit for each number of metres that some units add up to
        limit = (2 << max(track.length for track in world.yard.tracks) // METRE) - 1
        for unit in self.situation.history:
            self._fills |= self._fills << (world.type_of[unit].length + self.gap) // METRE & limit
        self.empty = cache(lambda track: self._row(world.yard.track[track], (), (), ()))
        self.entered, self.left = lru_cache(REMEMBERED)(self._entered), lru_cache(REMEMBERED)(self._left)

    def _usable(self, room: int) -> int:
        return (self._fills & (2 << max(0, room + self.gap) // METRE) - 1).bit_length() - 1

    def _row(self, track: Track, trains: tuple[Train, ...], from_a: tuple[int, ...], from_b: tuple[int, ...]) -> Row:
        lengths = [train.consist.length + self.gap for train in trains]
        if track.name not in self.situation.positioned:
            from_a = tuple(accumulate(lengths, initial=0))[:-1]
            from_b = tuple(accumulate(lengths[::-1], initial=0))[-2::-1] if trains else ()
        by_a = track.length - (from_b[0] + lengths[0] if trains else 0)
        by_b = track.length - (from_a[-1] + lengths[-1] if trains else 0)
        usable, last = (self._usable(by_a), self._usable(by_b)), len(trains) - 1
        return Row(
            track, trains, from_a, from_b, sum(lengths), {"A": by_a, "B": by_b}, (0, *usable, max(usable)),
            "".join([train.labels for train in trains if not train.jobs]),
            "".join([train.labels + NO_LABEL for train in trains if train.jobs]),
            tuple([(shop, place, last - place) for place, train in enumerate(trains) for shop in train.bound_for]),
            tuple([shop for train in trains for shop in train.workshops]),
            hash(tuple([(train.labels, train.workshops) for train in trains])),
        )  # fmt: skip

    def standing(self, track: Track, placed: list[tuple[Train, int]]) -> Row:
        """Of trains with their positions."""
        from_b = tuple(track.length - position - train.consist.length for train, position in placed)
        return self._row(track, tuple(train for train, _ in placed), tuple(position for _, position in placed), from_b)

    def replaced(self, row: Row, old: Train, new: Train) -> Row:
        return self._row(row.track, tuple(new if one is old else one for one in row.trains), row.from_a, row.from_b)

    def _seen_from(self, end: End, row: Row) -> tuple[list[Train], list[int], list[int]]:
        """Its trains from that end on, with their distances from it and from the other."""
        if end == "A":
            return list(row.trains), list(row.from_a), list(row.from_b)
        return list(row.trains[::-1]), list(row.from_b[::-1]), list(row.from_a[::-1])

    def _row_from(self, end: End, track: Track, trains: list[Train], near: list[int], far: list[int]) -> Row:
        if not trains:
            return self.empty(track.name)
        if end == "A":
            return self._row(track, tuple(trains), tuple(near), tuple(far))
        return self._row(track, tuple(trains[::-1]), tuple(far[::-1]), tuple(near[::-1]))

    def _entered(self, row: Row, end: End, train: Train) -> Row:
        trains, near, far = self._seen_from(end, row)
        far.insert(0, row.track.length - row.room[end])
        trains.insert(0, train)
        near.insert(0, 0)
        for place in range(1, len(trains)):
            near[place] = max(near[place], near[place - 1] + trains[place - 1].consist.length + self.gap)
        return self._row_from(end, row.track, trains, near, far)

    def _left(self, row: Row, end: End, count: int) -> tuple[Row, Train]:
        """Without so many units of its outermost train, and those units."""
        trains, near, far = self._seen_from(end, row)
        if count == len(trains[0].units):
            return self._row_from(end, row.track, trains[1:], near[1:], far[1:]), trains[0]
        leaving, trains[0] = self.trains.cut(trains[0], end, count)
        near[0] += leaving.consist.length
        return self._row_from(end, row.track, trains, near, far), leaving
