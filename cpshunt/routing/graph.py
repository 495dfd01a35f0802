"""The yard as a directed graph of legal passages."""

from __future__ import annotations

from collections.abc import Iterator

import networkx as nx

from cpshunt.domain.yard import Part, Track, Yard

Step = tuple[str, str]  # a train going from one part into its neighbour


def _passages(part: Part) -> Iterator[Step]:
    """The pairs of neighbours between which a train may run over a part, in both directions."""
    if isinstance(part, Track) and not part.through:
        return
    listed = () if isinstance(part, Track) else part.passages
    for a, b in listed or [(a, b) for a in part.a for b in part.b]:
        yield from ((a, b), (b, a))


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
    for name, part in yard.parts.items():
        for before, after in _passages(part):
            if (before, name) in graph and (name, after) in graph:
                graph.add_edge((before, name), (name, after))
    return graph
