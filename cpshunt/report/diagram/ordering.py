"""The order from top to bottom in each column of a schematic: barycentre sweeps from many starts."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import combinations
from random import Random
from typing import NamedTuple

CELL_SWEEPS = 300_000  # the work that the search may do
ENOUGH_STARTS = 20  # if one of them has no crossing
SWEEPS = 6


class Step(NamedTuple):
    """A piece of line between cells of neighbouring columns. A crossing costs the product of the two weights."""

    left: int
    right: int
    weight: int


Kin = Mapping[int, tuple[Hashable, int]]  # the group of each cell, and its rank there
Order = list[list[int]]  # the cells of each column


class _Sweeper:
    def __init__(self, column: Mapping[int, int], steps: Sequence[Step], kin: Kin) -> None:
        self.column, self.kin = column, kin
        self.before: dict[int, list[int]] = {cell: [] for cell in column}
        self.after: dict[int, list[int]] = {cell: [] for cell in column}
        self.gaps: defaultdict[int, list[Step]] = defaultdict(list)
        for step in steps:
            self.after[step.left].append(step.right)
            self.before[step.right].append(step.left)
            self.gaps[column[step.left]].append(step)

    def depth_first(self, rank: Mapping[int, tuple[float, int]]) -> Order:
        """The cells in the order of a walk, which draws a tree without crossings."""
        columns: Order = [[] for _ in range(max(self.column.values()) + 1)]
        seen, stack = set(), sorted(self.column, key=rank.__getitem__, reverse=True)
        while stack:
            cell = stack.pop()
            if cell not in seen:
                seen.add(cell)
                columns[self.column[cell]].append(cell)
                stack += sorted((*self.before[cell], *self.after[cell]), key=rank.__getitem__, reverse=True)
        return columns

    def sweeps(self, columns: Order, backward: bool) -> Iterator[tuple[int, Order]]:
        """The cost and the order after each sweep. A cell with no neighbour on the swept side keeps its place."""
        place = {cell: index for cells in columns for index, cell in enumerate(cells)}
        for _ in range(SWEEPS):
            neighbours = self.after if backward else self.before
            for cells in reversed(columns) if backward else columns:
                groups = {self.kin[cell][0]: place[cell] for cell in cells}
                centre = {}
                for cell in filter(neighbours.__getitem__, cells):
                    group, rank = self.kin[cell]
                    mean = sum(place[other] for other in neighbours[cell]) / len(neighbours[cell])
                    centre[cell] = mean, groups[group], rank
                ordered = iter(sorted(centre, key=centre.__getitem__))
                cells[:] = [next(ordered) if cell in centre else cell for cell in cells]
                place.update(zip(cells, range(len(cells)), strict=True))
            yield sum(_crossings(gap, place) for gap in self.gaps.values()), [cells[:] for cells in columns]
            backward = not backward


def _crossings(gap: list[Step], place: Mapping[int, int]) -> int:
    lines = sorted((place[step.left], place[step.right], step.weight) for step in gap)
    rights = [right for _, right, _ in lines]
    if rights == sorted(rights):
        return 0
    return sum(upper[2] * lower[2] for upper, lower in combinations(lines, 2) if upper[1] > lower[1])


def untangled(column: Mapping[int, int], steps: Sequence[Step], kin: Kin) -> list[Order]:
    """The orders with the fewest crossings found. Cells of one group keep their ranks where that costs nothing."""
    sweeper, chance = _Sweeper(column, steps, kin), Random(0)
    found: defaultdict[int, list[Order]] = defaultdict(list)
    for start in range(min(len(column), 1 + CELL_SWEEPS // (SWEEPS * len(column)))):
        if start >= ENOUGH_STARTS and 0 in found:
            break
        lot = {group: chance.random() if start else 0 for group, _ in kin.values()}
        columns = sweeper.depth_first({cell: (lot[group], rank) for cell, (group, rank) in kin.items()})
        # The first sweep has put the groups in order on one side only.
        _, *results = sweeper.sweeps(columns, backward=start % 2 == 1)
        cost, order = min(results, key=lambda result: result[0])
        if order not in found[cost]:
            found[cost].append(order)
    return found[min(found)]
