"""Coordinates on one axis that keep given distances and are otherwise as close as possible."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import networkx as nx


class Gap(NamedTuple):
    """`second` lies at least `least` beyond `first`, and each step between them costs `weight`."""

    first: int
    second: int
    least: int
    weight: int


def cheapest_coordinates(nodes: Iterable[int], gaps: Iterable[Gap]) -> dict[int, int]:
    """The least coordinate of each connected group is 0. The gaps must form no cycle.

    This linear programme is the dual of a minimum-cost flow, so the coordinates are that flow's node potentials.
    """
    least: dict[tuple[int, int], int] = {}
    demand: Counter[int] = Counter()
    for gap in gaps:
        least[gap.first, gap.second] = max(gap.least, least.get((gap.first, gap.second), 0))
        demand[gap.first] -= gap.weight
        demand[gap.second] += gap.weight
    network: nx.DiGraph[int] = nx.DiGraph()
    network.add_nodes_from((node, {"demand": demand[node]}) for node in dict.fromkeys((*nodes, *demand)))
    network.add_weighted_edges_from((first, second, -distance) for (first, second), distance in least.items())
    flow = nx.network_simplex(network)[1]
    tight = [(second, first, distance) for (first, second), distance in least.items() if flow[first][second]]
    network.add_weighted_edges_from(tight)
    source = min(network) - 1
    network.add_weighted_edges_from([(source, node, 0) for node in network])
    potentials = nx.single_source_bellman_ford_path_length(network, source)
    return {node: -int(potential) for node, potential in potentials.items() if node != source}
