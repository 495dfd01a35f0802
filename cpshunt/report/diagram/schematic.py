"""A schematic of a yard from its connections alone: level tracks to scale, joined by ladders.

It is a layered drawing. The strands get columns, each column gets an order with few crossings, and the cells get rows
that keep the lines straight.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable
from itertools import accumulate, count, pairwise
from math import ceil, cos, pi, sin
from statistics import median

from networkx.utils import UnionFind

from cpshunt.domain.yard import Track, Yard
from cpshunt.report.diagram.labels import caption_width
from cpshunt.report.diagram.layout import Layout, Line, Point, distances, is_dead_end, simplified
from cpshunt.report.diagram.ordering import Order, Step, untangled
from cpshunt.report.diagram.spacing import Gap, cheapest_coordinates
from cpshunt.report.diagram.strands import Strand, strands_of

COLUMN, ROW = 20, 32  # pixels; a diagonal takes one column for each row
MOST_WIDENING = 1.6  # diagonals are drawn steeper where they would make the whole wider than this
CELLS_COMPARED = 5000  # the work spent on choosing between orders
USUAL_TRACK, LONGEST_TRACK = 180, 640  # pixels
TRACK_WEIGHT = 4  # a line across a track is as bad as this many across other lines


class _Grid:
    """Each strand as a chain of cells, one in each column that it passes."""

    def __init__(self, yard: Yard, strands: list[Strand]) -> None:
        # The slightly stronger pull from the left lines up the tracks that lie between the same two ladders.
        gaps = [
            Gap(left, right, strand.columns, 1000 if strand.is_part else 20)
            for strand in strands
            for left, right in strand.runs()
        ]
        track_starts = {left for s in strands if s.is_part and s.track for left, _ in s.runs()}
        gaps = [gap._replace(weight=gap.weight + (gap.second in track_starts)) for gap in gaps]
        self.column = cheapest_coordinates((node for strand in strands for node in strand.nodes), gaps)
        self.steps: list[Step] = []
        self.level: list[Step] = []  # those that should stay in one row
        self.chains: list[list[int]] = []
        self.tracks = [strand.nodes[0] for strand in strands if strand.is_part and strand.track]
        self.kin: dict[int, tuple[Hashable, int]] = {}
        self._fresh = count(max(self.column) + 1)
        self._listed = {name: index for index, name in enumerate(yard.parts)}
        for strand in strands:
            self._add(strand)

    def _add(self, strand: Strand) -> None:
        chain = strand.nodes[:1]
        for first, last in pairwise(strand.nodes):
            way = 1 if self.column[first] < self.column[last] else -1
            between = {next(self._fresh): at for at in range(self.column[first] + way, self.column[last], way)}
            self.column.update(between)
            chain += [*between, last]
        track, ends = strand.track, () if strand.is_part and len(strand.nodes) == 2 else strand.nodes
        for pair in pairwise(chain):
            left, right = sorted(pair, key=self.column.__getitem__)
            self.steps.append(Step(left, right, TRACK_WEIGHT if track and strand.is_part else 1))
            if left not in ends and right not in ends:
                self.level.append(self.steps[-1])
        name = track.name if track else strand.key if isinstance(strand.key, str) else strand.key[1]
        for cell in chain:
            self.kin.setdefault(cell, ((track.a, track.b) if track else strand.key, self._listed[name]))
        self.chains.append(chain)

    def rows(self) -> dict[int, int]:
        """Of the orders with the fewest crossings, one whose lines climb little and whose tracks are as listed."""

        def untidiness(row: dict[int, int]) -> int:
            climbs = sum(abs(row[left] - row[right]) for left, right, _ in self.steps)
            return climbs + 3 * sum(row[first] > row[second] for first, second in pairwise(self.tracks))

        orders = untangled(self.column, self.steps, self.kin)[: 1 + CELLS_COMPARED // len(self.column)]
        return min(map(self._rows, orders), key=untidiness)

    def _rows(self, columns: Order) -> dict[int, int]:
        place = {cell: index for cells in columns for index, cell in enumerate(cells)}
        blocks, taken = UnionFind(self.column), defaultdict[int, list[Step]](list)
        for step in sorted(self.level, key=lambda step: -step.weight):
            others = taken[self.column[step.left]]
            if all((place[step.left] - place[o.left]) * (place[step.right] - place[o.right]) > 0 for o in others):
                others.append(step)
                blocks.union(step.left, step.right)
        block = {cell: min(cells) for cells in blocks.to_sets() for cell in cells}
        gaps = [Gap(block[upper], block[lower], 1, 0) for cells in columns for upper, lower in pairwise(cells)]
        degree = Counter(cell for step in self.steps for cell in step[:2])
        for left, right, weight in self.steps:
            if block[left] != block[right]:
                # The distance between two rows is the least sum of their distances from a point above both.
                above, bend = next(self._fresh), weight * (2 if max(degree[left], degree[right]) > 2 else 5)
                gaps += [Gap(above, block[left], 0, bend), Gap(above, block[right], 0, bend)]
        row = cheapest_coordinates(sorted(set(block.values())), gaps)
        return {cell: row[block[cell]] for cell in self.column}


class _Pen:
    """Turns chains of cells into lines. A gap between two columns is as wide as its longest diagonal needs."""

    def __init__(self, grid: _Grid, turns: set[int]) -> None:
        self.column, self.row, self.turns = grid.column, grid.rows(), turns
        self.steps = [step for step in grid.steps if turns.isdisjoint(step[:2])]
        widths = [1] * max(self.column.values())
        for left, right, _ in self.steps:
            widths[self.column[left]] = max(widths[self.column[left]], abs(self.row[left] - self.row[right]))
        widest = max(widths)
        while widest > 2 and sum(min(width, widest) for width in widths) > MOST_WIDENING * len(widths):
            widest -= 1
        self.x = list(accumulate((min(width, widest) * COLUMN for width in widths), initial=0))
        self.runs = [min(1, widest / width) * COLUMN for width in widths]  # of a diagonal, for each row
        self.knees = self._knees()

    def at(self, cell: int) -> Point:
        return self.x[self.column[cell]], self.row[cell] * ROW

    def _knees(self) -> dict[frozenset[int], Point]:
        """Where each diagonal levels out. Those of one junction share a slope, and so make a ladder."""
        out, into = Counter(step.left for step in self.steps), Counter(step.right for step in self.steps)
        knees, flats = {}, defaultdict(list)
        for left, right, _ in self.steps:
            (x1, y1), (x2, y2) = self.at(left), self.at(right)
            run = abs(y2 - y1) / ROW * self.runs[self.column[left]]
            x, y, span = (x1 + run, y2, (x1 + run, x2)) if out[left] >= into[right] else (x2 - run, y1, (x1, x2 - run))
            knees[frozenset((left, right))] = x, y
            flats[x1, y].append((span, frozenset((left, right))))
        for sharing in flats.values():
            for (start, end), cells in sharing:
                # Lines that have no cell in common must not touch, or they would seem to join.
                if any(cells.isdisjoint(other) and start <= last and first <= end for (first, last), other in sharing):
                    del knees[cells]
        return knees

    def _turn(self, before: int, turn: int, after: int) -> list[Point]:
        (x, y1), (tip, _), (_, y2) = self.at(before), self.at(turn), self.at(after)
        reach, angles = 0.8 * COLUMN * (1 if tip > x else -1), (pi * index / 12 for index in range(1, 12))
        return [(x + reach * sin(angle), (y1 + y2) / 2 + (y1 - y2) / 2 * cos(angle)) for angle in angles]

    def line(self, chain: list[int]) -> Line:
        points = [self.at(chain[0])]
        for index, (before, cell) in enumerate(pairwise(chain), 1):
            if cell in self.turns:
                points += self._turn(before, cell, chain[index + 1])
            else:
                points += [self.knees.get(frozenset((before, cell)), self.at(cell)), self.at(cell)]
        return simplified(points)


def schematic(yard: Yard, note: str = "") -> Layout:
    lengths = [track.length / 1000 for track in yard.tracks if track.kind != "overflow" and track.length]
    scale = min(USUAL_TRACK / median(lengths), LONGEST_TRACK / max(lengths)) if lengths else 1

    def pixels(track: Track) -> float:
        return USUAL_TRACK if track.kind == "overflow" else max(2, track.length / 1000 * scale)

    strands = strands_of(yard, lambda track: ceil(max(pixels(track), caption_width(track)) / COLUMN))
    grid = _Grid(yard, strands)
    pen = _Pen(grid, {turn for strand in strands for turn in strand.nodes[1:-1]})
    lines = {strand.key: pen.line(chain) for strand, chain in zip(strands, grid.chains, strict=True)}
    parts = {key: line for key, line in lines.items() if isinstance(key, str)}
    links = {key: line for key, line in lines.items() if not isinstance(key, str)}
    usable = {}
    for name, track in yard.track.items():
        (a, _), (b, _) = parts[name][0], parts[name][-1]
        # A track lies at the left of its place, unless it is a dead end there.
        at_a = not is_dead_end(yard, track, "A") if a < b else is_dead_end(yard, track, "B")
        start = 0 if at_a else max(0, distances(parts[name])[-1] - pixels(track))
        usable[name] = start, start + pixels(track)
    return Layout(parts, links, scale, note=note).trimmed(yard, usable)
