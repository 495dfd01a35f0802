"""Words for a missing route: the fewest obstacles that lie between a train and the tracks that it needs."""

from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import TYPE_CHECKING

from cpshunt.domain.yard import Part, Track
from cpshunt.proofs.conditions.case import Case, joined
from cpshunt.proofs.relaxation.stock import Stock

if TYPE_CHECKING:
    import networkx as nx

_START, _GOAL = ("", "start"), ("", "goal")  # the other nodes are steps from a part into its neighbour


def what_cuts(case: Case, stock: Stock, origins: Iterable[str], destinations: Iterable[str]) -> str:
    """A clause to follow "has no route". It is empty if nothing in the yard itself, closures apart, is to blame."""
    import networkx as nx  # slow to load, and seldom needed

    graph: nx.DiGraph[tuple[str, str]] = nx.DiGraph()
    _add_passages(graph, case, stock, set(origins), set(destinations))
    try:
        path = nx.shortest_path(graph, _START, _GOAL, weight=lambda _, __, edge: len(edge["obstacles"]))
    except nx.NetworkXNoPath:
        return ", because no line joins them"
    obstacles = [text for step in pairwise(path) for text in graph.edges[step]["obstacles"]]
    return f", because {joined(obstacles)}" if obstacles else ""


def _add_passages(
    graph: "nx.DiGraph[tuple[str, str]]", case: Case, stock: Stock, origins: set[str], destinations: set[str]
) -> None:
    """Every passage and reversal that the rails allow, each with the rules that forbid it."""
    graph.add_nodes_from((_START, _GOAL))
    if origins & destinations:
        graph.add_edge(_START, _GOAL, obstacles=[])
    for name, part in case.yard.parts.items():
        neighbours = (*part.a, *part.b)
        for other in neighbours:
            if name in origins:
                graph.add_edge(_START, (name, other), obstacles=list(_on_step(case, stock, name, other)))
            if name in destinations and isinstance(part, Track):
                graph.add_edge((other, name), _GOAL, obstacles=list(_on_stopping(case, stock, part)))
        for before, after in product(neighbours, repeat=2):
            if isinstance(part, Track) or after in case.yard.onward(before, name):
                obstacles = [*_on_part(case, stock, part, before, after), *_on_step(case, stock, name, after)]
                graph.add_edge((before, name), (name, after), obstacles=obstacles)


def _on_step(case: Case, stock: Stock, here: str, there: str) -> Iterator[str]:
    yard = case.yard
    if stock.electric and not yard.parts[there].electrified:
        yield f"{case.place(there)} has no catenary"
    if here in yard.track and yard.track[here].one_way == yard.end_towards(here, there):
        yield f"{case.place(here)} is one-way"
    if there in yard.track and yard.track[there].one_way not in (None, yard.end_towards(there, here)):
        yield f"{case.place(there)} is one-way"


def _on_part(case: Case, stock: Stock, part: Part, before: str, after: str) -> Iterator[str]:
    if not isinstance(part, Track):
        return
    turns = (before in part.a) == (after in part.a)
    if turns and not part.reversal:
        yield f"trains may not reverse on {case.place(part.name)}"
    if turns or not part.through:
        yield from _on_stopping(case, stock, part)


def _on_stopping(case: Case, stock: Stock, track: Track) -> Iterator[str]:
    if not stock.fits(track):
        yield f"{case.place(track.name)} is too short"
    if not any(all(map(track.admits, form.types)) for form in stock.forms):
        yield f"{case.place(track.name)} is kept for {joined(track.types)}"
