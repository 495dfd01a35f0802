"""The yard as strands that run from left to right, which is the first step of a schematic.

Each part, and each link between two parts, is a strand. Where a loop or a triangle brings two right-hand ends together,
their link gets a turn. A ring is opened by a strand that turns twice and runs back.
"""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import count, pairwise

import networkx as nx
from attrs import define

from cpshunt.domain.yard import End, Junction, Track, Yard, opposite
from cpshunt.report.diagram.layout import Link, links_of

TURN_COLUMNS = 2


@define
class Strand:
    """`nodes` lead from the part's A end, or from the link's first part. Those in between are turns."""

    key: str | Link
    nodes: list[int]
    leftward: bool  # it sets out to the left, and changes direction at each turn
    columns: int  # the least that it spans
    track: Track | None = None  # the track that it is, or leads to

    @property
    def is_part(self) -> bool:
        return isinstance(self.key, str)

    def runs(self) -> Iterator[tuple[int, int]]:
        """The left and right node of each stretch between turns."""
        for index, (first, second) in enumerate(pairwise(self.nodes)):
            yield (first, second) if self.leftward == (index % 2 == 1) else (second, first)


def entrances_first(yard: Yard) -> list[str]:
    ranks = {"gate": 0, "platform": 1}
    return sorted(yard.parts, key=lambda name: ranks.get(yard.parts[name].kind, 2))


def left_ends(yard: Yard) -> dict[str, End]:
    """Breadth first from the entrances, so that a loop turns where it is farthest from them."""
    left: dict[str, End] = {}
    for root in entrances_first(yard):
        queue = deque([] if root in left else [root])
        left.setdefault(root, "A")
        while queue:
            part = yard.parts[queue.popleft()]
            for other in (*part.a, *part.b):
                if other not in left:
                    alike = yard.end_towards(part.name, other) == yard.end_towards(other, part.name)
                    left[other] = opposite(left[part.name]) if alike else left[part.name]
                    queue.append(other)
    if 2 * sum(left[name] == "B" for name in yard.track) > len(yard.tracks):
        return {name: opposite(end) for name, end in left.items()}
    return left


def _junction_columns(junction: Junction) -> int:
    """Two ladders that meet get a piece of line between them, and a boundary gets one to end level."""
    fewer, more = sorted((len(junction.a), len(junction.b)))
    return int((fewer > 1 and more > 2) or junction.kind == "boundary")


def _open_rings(strands: list[Strand], entrances: list[int], fresh: Iterator[int]) -> None:
    """Cuts each ring where most of its ways run together, and if there is a choice, just before an entrance."""
    while True:
        runs = {run: strand for strand in strands for run in strand.runs()}
        graph: nx.DiGraph[int] = nx.DiGraph(list(runs))
        nodes = max(nx.strongly_connected_components(graph), key=len)
        if len(nodes) == 1:
            return
        ring: nx.DiGraph[int] = nx.DiGraph([run for run in runs if nodes.issuperset(run)])
        entrance = next((node for node in entrances if node in nodes), min(nodes))
        steps = nx.shortest_path_length(ring, target=entrance)
        shares = nx.edge_betweenness_centrality(ring)
        choices = [run for run in ring.edges if not (runs[run].is_part and runs[run].track)]
        busiest = max(shares[run] for run in choices)
        strand = runs[min((run for run in choices if shares[run] > 0.8 * busiest), key=lambda run: steps[run[1]])]
        strand.nodes[1:1] = next(fresh), next(fresh)
        strand.columns = TURN_COLUMNS


def strands_of(yard: Yard, columns_of: Callable[[Track], int]) -> list[Strand]:
    left, fresh = left_ends(yard), count()
    node: dict[tuple[str, End | None], int] = {}
    strands = []
    for name, part in yard.parts.items():
        node[name, "A"], node[name, "B"] = ends = [next(fresh), next(fresh)]
        columns = columns_of(part) if isinstance(part, Track) else _junction_columns(part)
        strands.append(Strand(name, ends, left[name] == "B", columns, yard.track.get(name)))
    for here, there in links_of(yard):
        out, into = yard.end_towards(here, there), yard.end_towards(there, here)
        leftward = out == left[here]
        turns = [next(fresh)] if leftward == (into == left[there]) else []
        nodes = [node[here, out], *turns, node[there, into]]
        strands.append(Strand((here, there), nodes, leftward, TURN_COLUMNS if turns else 1, yard.track.get(here)))
    _open_rings(strands, [node[name, left[name]] for name in entrances_first(yard)], fresh)
    points = {strand.nodes[1]: strand.nodes[0] for strand in strands if not strand.columns}
    for strand in strands:
        strand.nodes = [points.get(one, one) for one in strand.nodes] if strand.columns else strand.nodes[:1]
    return strands
