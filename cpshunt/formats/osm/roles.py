"""Decides which sections are tracks, and of what kind. Trains only run over the others."""

from collections import Counter

import networkx as nx

from cpshunt.domain.yard import TrackKind
from cpshunt.formats.osm.names import listed
from cpshunt.formats.osm.network import Leg, Moves, Network, Section
from cpshunt.formats.osm.notes import Notes
from cpshunt.formats.osm.sites import PARKING_SERVICES

SHORTEST = 60  # usable metres; about one short multiple unit
LIGHT_SHORTEST = 30
GOOD_NECK = 220  # usable metres on which most trains can reverse
LEAD_RATIO = 2  # a siding is kept clear if this many times its own length can be reached only through it

Kinds = dict[Section, TrackKind]


def long_enough(section: Section, shortest: float | None) -> bool:
    return section.usable >= (shortest or (LIGHT_SHORTEST if section.light else SHORTEST))


def _is_approach(network: Network, section: Section) -> bool:
    """Whether it leaves the map as a running line, whatever it is further in."""
    outer = [section.segments[-leg.end] for leg in network.ends(section) if network.runs_off(leg)]
    return not section.platform and any(
        "usage" in segment.way.tags and "service" not in segment.way.tags for segment in outer
    )


def tagged_places(network: Network, shortest: float | None) -> Kinds:
    """The sidings and platforms. In a map that marks neither, every section that is long enough is a siding."""
    roomy = [s for s in network.sections if long_enough(s, shortest) and not _is_approach(network, s)]
    marked = [section for section in roomy if section.platform or section.wash or section.service in PARKING_SERVICES]
    return {section: "platform" if section.platform else "siding" for section in marked or roomy}


def assign_kinds(network: Network, places: Kinds, gates: list[Leg], shortest: float | None, notes: Notes) -> Kinds:
    kinds: Kinds = {section: places[section] for section in network.sections if section in places}
    kinds |= {leg.section: "gate" for leg in gates}
    untagged = [s for s, kind in kinds.items() if kind == "siding" and not s.wash and s.service not in PARKING_SERVICES]
    notes.guess("the map marks no siding, so trains may park on", listed(untagged))
    short = [s for s in network.sections if s.name == s.number and s.service in PARKING_SERVICES and s not in kinds]
    notes.guess(
        "numbered, but too short to stand on (see --shortest)",
        listed([s for s in short if not long_enough(s, shortest)]),
    )
    spare = [section for section in network.sections if section not in kinds and long_enough(section, shortest)]
    dead_ends = [s for s in spare if network.ends(s) and not any(map(network.runs_off, network.ends(s)))]
    kinds |= dict.fromkeys(dead_ends, "neck")
    notes.guess("not marked as sidings, so trains may reverse but not park on", listed(dead_ends))

    gate_sections = [leg.section for leg in gates]
    leads = {lead for tracks in (kinds, ()) for lead in _leads(Moves(network, tracks, gate_sections), kinds, gates)}
    notes.guess("kept clear, as the only way or the only direct way to other sidings", listed(leads))
    for lead in leads:
        kinds[lead] = "neck"
        if lead.usable < GOOD_NECK and lead.name != lead.number and not network.ends(lead):
            del kinds[lead]
            spare.append(lead)

    spare = sorted((section for section in spare if section not in kinds), key=lambda section: section.name)
    necks = _needed_necks(network, kinds, gates, spare)
    kinds |= dict.fromkeys(necks, "neck")
    notes.guess("to reach some tracks, trains reverse on", listed(necks))
    return kinds


def _needed_necks(network: Network, kinds: Kinds, gates: list[Leg], spare: list[Section]) -> list[Section]:
    """Greedily, the sections on which reversing opens up the most."""
    places = {section for section, kind in kinds.items() if kind in ("siding", "platform")}
    gate_sections = [leg.section for leg in gates]

    def moves(necks: list[Section]) -> Moves:
        return Moves(network, {*kinds, *necks}, gate_sections)

    def extent(necks: list[Section]) -> tuple[int, int]:
        """The metres of siding and platform that are served, and the number of sections."""
        served = moves(necks).served(gates)
        return sum(section.usable for section in served & places), len(served)

    necks: list[Section] = []
    most, now = extent(spare)[0], extent([])
    while now[0] < most:
        distances = moves(necks).distances(gates)
        extents = {s: extent([*necks, s]) for s in spare if s in distances and s not in necks}
        merits = {s: (found[0], min(s.usable, GOOD_NECK), -distances[s]) for s, found in extents.items() if found > now}
        if not merits:
            break
        necks.append(max(merits, key=merits.__getitem__))
        now = extents[necks[-1]]
    for neck in necks[::-1]:
        if extent([other for other in necks if other is not neck])[0] == now[0]:
            necks.remove(neck)
    return necks


def _leads(moves: Moves, kinds: Kinds, gates: list[Leg]) -> list[Section]:
    """Sidings that every way to other sidings runs through or reverses on: their dominators."""
    graph: nx.DiGraph[Leg | Section | str] = nx.DiGraph([("outside", leg) for leg in gates])
    for section in moves.network.sections:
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
