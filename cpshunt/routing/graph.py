"""The yard as a directed graph of legal passages."""

from cpshunt.domain.approach import Step
from cpshunt.domain.yard import Yard


def _with_the_traffic(yard: Yard, here: str, there: str) -> bool:
    leaving, entering = yard.track.get(here), yard.track.get(there)
    if leaving and leaving.one_way and yard.end_towards(here, there) == leaving.one_way:
        return False
    return not (entering and entering.one_way and yard.end_towards(there, here) != entering.one_way)


def passage_graph(yard: Yard) -> dict[Step, list[Step]]:
    """The steps between neighbours, each with those that may follow it. So no path turns on a switch."""
    graph: dict[Step, list[Step]] = {
        (name, other): []
        for name, part in yard.parts.items()
        for other in (*part.a, *part.b)
        if _with_the_traffic(yard, name, other)
    }
    for (before, name), onward in graph.items():
        onward += dict.fromkeys((name, after) for after in yard.onward(before, name) if (name, after) in graph)
    return graph
