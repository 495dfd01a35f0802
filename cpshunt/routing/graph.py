"""The yard as a directed graph of legal passages."""

from __future__ import annotations

import networkx as nx

from cpshunt.domain.approach import Step
from cpshunt.domain.yard import Yard


def _with_the_traffic(yard: Yard, here: str, there: str) -> bool:
    leaving, entering = yard.track.get(here), yard.track.get(there)
    if leaving and leaving.one_way and yard.end_towards(here, there) == leaving.one_way:
        return False
    return not (entering and entering.one_way and yard.end_towards(there, here) != entering.one_way)


def passage_graph(yard: Yard) -> nx.DiGraph[Step]:
    """Nodes are steps between neighbours, so that a path keeps its direction and never turns on a switch."""
    graph: nx.DiGraph[Step] = nx.DiGraph()
    for name, part in yard.parts.items():
        graph.add_nodes_from((name, other) for other in (*part.a, *part.b) if _with_the_traffic(yard, name, other))
    for before, name in list(graph):
        onward = [(name, after) for after in yard.onward(before, name) if (name, after) in graph]
        graph.add_edges_from(((before, name), step) for step in onward)
    return graph
