"""From an extract to a yard file, with what was guessed and what cannot be used."""

import re
import textwrap
import zlib
from collections import defaultdict
from pathlib import Path

from attrs import evolve, frozen

from cpshunt.domain.errors import InputError, Mistake
from cpshunt.domain.scenario import Scenario
from cpshunt.domain.validate import printable, validate
from cpshunt.domain.yard import Yard
from cpshunt.formats.account import reading, report
from cpshunt.formats.files import PathLike
from cpshunt.formats.native.layout import toml_text
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.scenario_in import read_yard
from cpshunt.formats.osm import restrictions, roles, survey
from cpshunt.formats.osm.document import SPEED, Table, YardWriter
from cpshunt.formats.osm.extract import Extract, read_extract
from cpshunt.formats.osm.gates import Entrance, named_entrance, rank_entrances
from cpshunt.formats.osm.names import give_names, listed, natural_order, plain
from cpshunt.formats.osm.network import Leg, Moves, Network, Section, build_network
from cpshunt.formats.osm.notes import Notes
from cpshunt.formats.osm.plane import Box, Position
from cpshunt.formats.osm.rails import RAILWAYS, is_shut, lay_rails, track_ways
from cpshunt.formats.osm.roles import Kinds
from cpshunt.formats.osm.sites import find_sites
from cpshunt.formats.osm.switches import HALF_CROSSING, LOOSE_LEG

MAX_SECTIONS = 3000
SITES_LISTED = 10
_SEAL = "# Imported by cpshunt. Once you correct it, only --overwrite replaces it. Checksum: "


@frozen
class Choices:
    """What the user settles in place of a guess. Lengths are metres."""

    box: Box | None = None
    gates: tuple[str | Position, ...] = ()
    name: str = ""
    shortest: float | None = None
    clearance: float | None = None


@frozen
class Gate:
    """An entrance, where it is, and the metres of siding and platform that it reaches without reversing."""

    track: str
    position: str
    direct: int


@frozen
class Imported:
    """A yard, and what its user should know."""

    yard: Yard
    document: Table
    gates: tuple[Gate, ...]
    other_entrances: tuple[Gate, ...]
    unreachable: tuple[str, ...]  # sidings and platforms that cannot be reached, or cannot be left
    left_out: tuple[str, ...]  # those that are not even joined to a gate
    guesses: tuple[str, ...]
    warnings: tuple[str, ...]

    def toml(self) -> str:
        """The yard file, which opens with the guesses and warnings as comments."""
        lines = [f"# {self.yard.credit}", "# Lengths are usable metres. The A end of a gate faces away from the yard."]
        for kind, texts in (("Guess", self.guesses), ("Warning", self.warnings)):
            for text in texts:
                lines += textwrap.wrap(text, 120, initial_indent=f"# {kind}: ", subsequent_indent="#   ")
        text = "\n".join(lines) + "\n\n" + toml_text(self.document)
        return f"{_SEAL}{zlib.crc32(text.encode()):08x}\n{text}"


def was_corrected(path: Path) -> bool:
    """Whether a file was written by an import, and has been edited since."""
    seal, _, text = (path.read_bytes() if path.is_file() else b"").partition(b"\n")
    return _SEAL.encode() in seal and not seal.endswith(f"{zlib.crc32(text):08x}".encode())


def import_yard(path: PathLike, choices: Choices) -> Imported:
    with reading():
        extract = read_extract(path)
        try:
            result = _derive(extract, evolve(choices, name=printable(choices.name or _title(path))))
        except InputError as error:
            mistakes = (Mistake(*map(printable, (m.cause, m.place, str(path)))) for m in error.mistakes)
            raise InputError(*mistakes) from None
        for warning in result.warnings:
            report(path, warning)
    return result


def _title(path: PathLike) -> str:
    return re.sub(r"(?i)(\.(osm|xml|pbf|json|gz|bz2))+$", "", Path(path).name)


def _derive(extract: Extract, choices: Choices) -> Imported:
    notes = Notes()
    remark = f"; Overpass says: {extract.remark}" if extract.remark else ""
    if not track_ways(extract):
        raise InputError(f"the map has no way tagged railway={', '.join(RAILWAYS)}{remark}")
    if remark:
        notes.warn(f"the map may be incomplete{remark}")
    whole = _surveyed(extract, choices, choices.box or _site(extract, choices, notes), notes)
    places = roles.tagged_places(whole, choices.shortest)
    ranked = rank_entrances(whole, places)
    chosen = _choose_gates(whole, ranked, places, choices, notes)
    gates = [entrance.leg for entrance in chosen]

    detached = [leg for leg in gates if leg.section.is_open_line]
    network = _gated_part(whole.only(whole.sections, detached), gates, places, notes)
    gate_sections = [leg.section for leg in gates]
    if unfit := restrictions.of_another_gauge(network, gate_sections, places, notes):
        network.rails.buffer_stops.update(section.nodes[end] for section in unfit for end in (0, -1))
        network = _gated_part(network.only([s for s in network.sections if s not in unfit]), gates, places, notes)
    kinds = roles.assign_kinds(network, places, gates, choices.shortest, notes)
    survey.find_catenary(network, kinds, notes)
    restrictions.mark_other_supplies(network, gate_sections, places.keys() - gate_sections, notes)
    _note_shut_tracks(extract, network, notes)
    _note_doubts(network, kinds, choices, notes)
    unreachable = _unreachable(network, kinds, gates, notes)
    parking = _parking(kinds, unreachable, notes)
    parked_on = [section for section, kind in kinds.items() if parking.get(section, kind == "siding")]
    restrictions.note_cautions(network, parked_on, SPEED, notes)
    document = YardWriter(network, kinds, gates, parking).document(choices.name, notes)

    def gate(entrance: Entrance) -> Gate:
        leg = entrance.leg
        return Gate(leg.section.name, whole.rails.projection.text(leg.line[0]), entrance.direct)

    others = [entrance for entrance in ranked if kinds.get(entrance.leg.section) != "gate"]
    return Imported(
        _checked(document),
        document,
        tuple(map(gate, chosen)),
        tuple(map(gate, others)),
        tuple(listed(unreachable)),
        tuple(listed(places.keys() - set(network.sections))),
        tuple(notes.guesses),
        tuple(notes.warnings),
    )


def _surveyed(extract: Extract, choices: Choices, box: Box | None, notes: Notes) -> Network:
    network = build_network(lay_rails(extract, box, notes))
    if not network.sections:
        known = [extract.positions[n] for way in track_ways(extract) for n in way.nodes if n in extract.positions]
        if not known:
            raise InputError("the map lacks the nodes of its tracks; in Overpass, add `(._;>;);` before `out`")
        longitudes, latitudes = zip(*known, strict=True)
        extent = Box(min(longitudes), min(latitudes), max(longitudes), max(latitudes))
        outside = f"no track is inside the box; as west,south,east,north the tracks span {extent}"
        raise InputError(outside if box else "the map has no track with an end or a switch")
    if len(network.sections) > MAX_SECTIONS:
        count = len(network.sections)
        raise InputError(
            f"the map has {count:,} sections of track; the limit is {MAX_SECTIONS:,}, so cut it with --box"
        )
    survey.survey(network, extract, choices.clearance)
    give_names(network)
    return network


def _site(extract: Extract, choices: Choices, notes: Notes) -> Box | None:
    """In a map of several yards, the box of the largest, or of the one that has the coordinates of the gates."""
    sites = find_sites(extract)
    positions = [gate for gate in choices.gates if not isinstance(gate, str)]
    gated = (site for site in sites if all(site.box.holds((x, y)) or site.box.holds((y, x)) for x, y in positions))
    site = next(gated, None)
    if site is None:
        return None
    notes.guess(f"the map is too wide for one yard, so it is cut to --box {site.box}")
    others = [f"--box {other.box} ({other.metres / 1000:.1f} km)" for other in sites if other is not site]
    more = [f"and {len(others) - SITES_LISTED} smaller ones"] if len(others) > SITES_LISTED else []
    notes.warn("the sidings elsewhere in the map are left out", others[:SITES_LISTED] + more)
    return site.box


def _choose_gates(
    network: Network, ranked: list[Entrance], places: Kinds, choices: Choices, notes: Notes
) -> list[Entrance]:
    if choices.gates:
        named = [named_entrance(network, gate, places) for gate in choices.gates]
        return list({entrance.leg.section: entrance for entrance in named}.values())
    if not ranked:
        raise InputError(
            "no end of a track leads to a siding or platform that is long enough to stand on; "
            "take a larger extract or box, name the entrance with --gate, or lower --shortest"
        )
    notes.guess(f"the gate is {ranked[0].leg.section.name}, the entrance nearest to the most siding; see --gate")
    return ranked[:1]


def _gated_part(whole: Network, gates: list[Leg], places: Kinds, notes: Notes) -> Network:
    gate_sections = {leg.section for leg in gates}
    kept = [section for group in whole.components() if gate_sections.intersection(group) for section in group]
    dropped = set(whole.sections).difference(kept)
    if dropped:
        kilometres = sum(section.length for section in whole.sections if section in dropped) / 1000
        text = f"{kilometres:.1f} km of track is not joined to a gate, and is left out"
        lost = listed(dropped.intersection(places))
        notes.warn(f"{text}, with these sidings and platforms" if lost else text, lost or None)
    return whole.only(kept)


def _note_shut_tracks(extract: Extract, network: Network, notes: Notes) -> None:
    nodes = {node for section in network.sections for node in section.nodes}
    shut = [way for way in extract.ways.values() if is_shut(way) and not nodes.isdisjoint(way.nodes)]
    names = [plain(way.tags.get("railway:track_ref", "")) or f"way {way.id}" for way in shut]
    notes.warn("left out, since the map has them out of use", sorted(names, key=natural_order))


def _note_doubts(network: Network, kinds: Kinds, choices: Choices, notes: Notes) -> None:
    doubts = defaultdict(list)
    for switch in network.switches:
        if (switch.doubt and len(switch.passages) > 1) or switch.doubt in (LOOSE_LEG, HALF_CROSSING):
            doubts[switch.doubt].append(switch.name)
    for doubt, names in sorted(doubts.items()):
        notes.guess(doubt, sorted(names, key=natural_order))
    if choices.clearance is None:
        notes.guess("usable lengths end where the drawn tracks come too close for trains to pass; see --clearance")
    ends = [leg for section, kind in kinds.items() if kind in ("siding", "platform") for leg in network.ends(section)]
    cut = [leg.section for leg in ends if network.runs_off(leg)]
    unmarked = [leg.section for leg in ends if not network.runs_off(leg) and not network.has_buffer_stop(leg)]
    notes.guess("no buffer stop is mapped, but the track is taken to end", listed(unmarked))
    notes.warn("tracks that end at the edge of the map or box, and may be longer", listed(cut))
    two_way = [s for s in network.sections if s.only_entry is not None and kinds.get(s, "gate") == "gate"]
    notes.guess("one-way in the map, but used both ways, as every gate and link is", listed(two_way))


def _unreachable(network: Network, kinds: Kinds, gates: list[Leg], notes: Notes) -> list[Section]:
    moves = Moves(network, kinds, [leg.section for leg in gates])
    places = [section for section, kind in kinds.items() if kind in ("siding", "platform")]
    reached, left = moves.distances(gates), moves.distances(gates, backwards=True)
    notes.warn("tracks that cannot be reached from a gate", listed([s for s in places if s not in reached]))
    notes.warn("tracks that cannot be left for a gate", listed([s for s in places if s in reached and s not in left]))
    served = [section for section in places if section in reached and section in left]
    wired = evolve(moves, wired_only=True).served([leg for leg in gates if leg.section.electrified])
    notes.warn(
        "electrified tracks that electric trains cannot reach",
        listed([s for s in served if s.electrified and s not in wired]),
    )
    return [section for section in places if section not in served]


def _parking(kinds: Kinds, unreachable: list[Section], notes: Notes) -> dict[Section, bool]:
    """Whether trains may park, for the tracks whose kind does not settle it."""
    usable = {section: kind for section, kind in kinds.items() if section not in unreachable}
    washes = [section for section, kind in kinds.items() if kind == "siding" and section.wash]
    if any(kind == "siding" and not section.wash for section, kind in usable.items()):
        notes.guess("trains are washed but not parked on", listed(washes))
        return dict.fromkeys(washes, False)
    if "siding" in usable.values():
        notes.guess("no other siding can be used, so trains may park in the wash", listed(washes))
        return dict.fromkeys(washes, True)
    platforms = [section for section, kind in usable.items() if kind == "platform"]
    if platforms:
        notes.guess("no siding can be used, so trains may park at the platforms")
    else:
        notes.warn("trains have nowhere to park; try another --gate")
    return dict.fromkeys([*washes, *platforms], True)


def _checked(document: Table) -> Yard:
    """The yard as it will be read from its file."""
    with Reader("") as reader:
        yard = read_yard(document, reader)
        reader.adopt(validate(Scenario(yard, (), 0, 1)))
    return yard
