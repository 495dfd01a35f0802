"""Decides which sections are tracks, and of what kind. Trains only run over the others."""

from collections import Counter
from collections.abc import Collection

import networkx as nx

from cpshunt.domain.yard import TrackKind
from cpshunt.formats.osm.names import natural_order
from cpshunt.formats.osm.network import Leg, Network, Section
from cpshunt.formats.osm.notes import Notes
from cpshunt.formats.osm.reach import Moves, total
from cpshunt.formats.osm.sites import PARKING_SERVICES

SHORTEST = 60  # usable metres; about one short multiple unit
LIGHT_SHORTEST = 30
GOOD_NECK = 220  # usable metres on which most trains can reverse
LEAD_RATIO = 2  # a siding is kept clear if this many times its own length can be reached only through it

Kinds = dict[Section, TrackKind]


def long_enough(section: Section, shortest: float | None) -> bool:
    return section.usable >= (shortest or (LIGHT_SHORTEST if section.light else SHORTEST))


def listed(sections: Collection[Section]) -> list[str]:
    return sorted((section.name for section in sections), key=natural_order)


def tagged_places(network: Network, shortest: float | None) -> Kinds:
    """The sidings and platforms. In a map that marks neither, every section that is long enough is a siding."""
    roomy = [section for section in network.sections if long_enough(section, shortest)]
    marked = [section for section in roomy if section.platform or section.wash or section.service in PARKING_SERVICES]
    return {section: "platform" if section.platform else "siding" for section in marked or roomy}


def assign_kinds(network: Network, places: Kinds, gates: list[Leg], shortest: float | None, notes: Notes) -> Kinds:
    kinds: Kinds = {section: places[section] for section in network.sections if section in places}
    kinds |= {leg.section: "gate" for leg in gates}
    untagged = [s for s, kind in kinds.items() if kind == "siding" and not s.wash and s.service not in PARKING_SERVICES]
    notes.guess("the map marks no siding, so trains may park on", listed(untagged))
    spare = [section for section in network.sections if section not in kinds and long_enough(section, shortest)]
    dead_ends = [s for s in spare if network.ends(s) and not any(map(network.runs_off, network.ends(s)))]
    kinds |= dict.fromkeys(dead_ends, "neck")
    notes.guess("not marked as sidings, so trains may reverse but not park on", listed(dead_ends))

    necks = _needed_necks(network, kinds, gates, [section for section in spare if section not in kinds])
    kinds |= dict.fromkeys(necks, "neck")
    notes.guess("to reach some tracks, trains reverse on the running line or spur", listed(necks))
    leads = _leads(network, kinds, gates)
    kinds |= dict.fromkeys(leads, "neck")
    notes.guess("the only way to other sidings, so kept clear as necks", listed(leads))
    return kinds


def _needed_necks(network: Network, kinds: Kinds, gates: list[Leg], spare: list[Section]) -> list[Section]:
    """Greedily, the sections on which reversing opens up the most."""
    places = {section for section, kind in kinds.items() if kind in ("siding", "platform")}
    gate_sections = [leg.section for leg in gates]

    def served(necks: list[Section]) -> set[Section]:
        return Moves(network, {*kinds, *necks}, gate_sections).served(gates)

    necks: list[Section] = []
    most = total(served(spare), places.__contains__)
    while total(served(necks), places.__contains__) < most:
        distances = Moves(network, {*kinds, *necks}, gate_sections).distances(gates)
        gains = {s: served([*necks, s]) for s in spare if s in distances and s not in necks}
        if not gains:
            break
        merits = {
            s: (total(gain, places.__contains__), min(s.usable, GOOD_NECK), len(gain), -distances[s])
            for s, gain in gains.items()
        }
        necks.append(max(merits, key=merits.__getitem__))
    reached = total(served(necks), places.__contains__)
    for neck in necks[::-1]:
        if total(served([other for other in necks if other is not neck]), places.__contains__) == reached:
            necks.remove(neck)
    return necks


def _leads(network: Network, kinds: Kinds, gates: list[Leg]) -> list[Section]:
    """Sidings that every way to other sidings runs through or reverses on: their dominators."""
    moves = Moves(network, kinds, [leg.section for leg in gates])
    graph: nx.DiGraph[Leg | Section | str] = nx.DiGraph([("outside", leg) for leg in gates])
    for section in network.sections:
        for leg in (Leg(section, 0), Leg(section, 1)):
            graph.add_edge(leg, section)
            graph.add_edges_from((leg, onward) for onward, _ in moves.steps(leg))
    dominator = nx.immediate_dominators(graph, "outside")
    behind = Counter[Section]()
    for siding in (section for section, kind in kinds.items() if kind == "siding" and section in dominator):
        before, step = set(), dominator[siding]
        while isinstance(step, Leg):
            before.add(step.section)
            step = dominator[step]
        behind.update(dict.fromkeys(before - {siding}, siding.usable))
    sidings = [section for section in behind if kinds.get(section) == "siding" and not section.wash]
    return [section for section in sidings if behind[section] >= LEAD_RATIO * section.usable]
