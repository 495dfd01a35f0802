"""The order from top to bottom in each column of a schematic: barycentre sweeps from many starts."""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import combinations, product
from random import Random
from typing import NamedTuple

CELL_SWEEPS = 300_000  # the work that the search may do
ENOUGH_STARTS = 20  # if one of them has no crossing
SWEEPS = 6
PROPAGATE_EVERY = 3  # starts
PAIRS_PROPAGATED = 300_000  # the work that propagation may do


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

    def propagated(self, columns: Order, backward: bool) -> Order:
        """Orders one pair of cells at a time as in `columns`, and with it each pair that would otherwise cross.

        Sweeps cannot turn a whole branch over, or move a long dead end out of a loop. This can.
        """
        above: dict[int, set[int]] = {cell: set() for cell in self.column}
        below: dict[int, set[int]] = {cell: set() for cell in self.column}

        def put(first: int, second: int) -> None:
            implied = deque([(first, second)])
            while implied:
                upper, lower = implied.popleft()
                if upper == lower or lower in below[upper] or lower in above[upper]:
                    continue
                lowest = below[lower] | {lower}
                for high in (upper, *above[upper]):
                    for low in lowest - below[high]:
                        below[high].add(low)
                        above[low].add(high)
                        implied.extend(product(self.before[high], self.before[low]))
                        implied.extend(product(self.after[high], self.after[low]))

        for cells in reversed(columns) if backward else columns:
            for apart in range(1, len(cells)):
                for pair in zip(cells, cells[apart:], strict=False):
                    put(*pair)
        return [sorted(cells, key=lambda cell: len(above[cell])) for cells in columns]

    def cost(self, columns: Order) -> int:
        place = {cell: index for cells in columns for index, cell in enumerate(cells)}
        return sum(_crossings(gap, place) for gap in self.gaps.values())

    def sweeps(self, columns: Order, backward: bool) -> Iterator[Order]:
        """The order after each sweep. A cell with no neighbour on the swept side keeps its place."""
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
            yield [cells[:] for cells in columns]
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
    propagations = PAIRS_PROPAGATED // sum(size * size // 2 + 1 for size in Counter(column.values()).values())
    for start in range(min(len(column), 1 + CELL_SWEEPS // (SWEEPS * len(column)))):
        if start >= ENOUGH_STARTS and 0 in found:
            break
        lot = {group: chance.random() if start else 0 for group, _ in kin.values()}
        columns = sweeper.depth_first({cell: (lot[group], rank) for cell, (group, rank) in kin.items()})
        backward = start % 2 == 1
        # The first sweep has put the groups in order on one side only.
        _, *orders = sweeper.sweeps(columns, backward)
        order = min(orders, key=sweeper.cost)
        if start % PROPAGATE_EVERY == 0 and start < PROPAGATE_EVERY * propagations and sweeper.cost(order):
            columns = sweeper.propagated(order, backward)
            swept = sweeper.sweeps([cells[:] for cells in columns], backward)
            order = min(order, *swept, columns, key=sweeper.cost)
        cost = sweeper.cost(order)
        if order not in found[cost]:
            found[cost].append(order)
    return found[min(found)]
