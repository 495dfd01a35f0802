"""What the map tells about each section: its number, platform, wash, usable length and catenary."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from cpshunt.formats.osm import plane
from cpshunt.formats.osm.extract import Extract, Tags
from cpshunt.formats.osm.names import listed
from cpshunt.formats.osm.network import Leg, Network, Section
from cpshunt.formats.osm.notes import Notes
from cpshunt.formats.osm.plane import Line
from cpshunt.formats.osm.rails import track_ways

# All in metres.
SPACING = 2  # between the points at which a section is examined
FOULING_DISTANCE = 3.5  # between the middles of two tracks on which trains can pass each other
LIGHT_FOULING_DISTANCE = 2.8
TOE_CLEARANCE = 5  # before a switch, where there is no other track to foul
MOST_CLEARANCE = 80
PLATFORM_REACH = 3.5  # from a platform's outline to the middle of its track
CENTRE_LINE_REACH = 6  # likewise from a platform that is drawn as a line
SHORTEST_PLATFORM = 20
WASH_REACH = 10  # from a wash that is a node beside the track
EQUIPMENT = ("wash", "fuel", "sand_store", "waste_disposal", "pit", "workshop")


def survey(network: Network, extract: Extract, clearance: float | None) -> None:
    lines = {way.tags.get("ref") for way in track_ways(extract) if "service" not in way.tags and "usage" in way.tags}
    for section in network.sections:
        section.number = _number(section, lines)
        first, last = (_clearance(network, Leg(section, end), clearance) for end in (0, 1))
        section.clearances = first, last
    _find_platforms(network, extract)
    for tags, section in _equipped(network, extract):
        if tags["railway"] == "wash":
            section.wash = section.wash or tags.get("name") or "wash"
        else:
            section.equipment.add(tags["railway"])


def _number(section: Section, lines: set[str | None]) -> str:
    """The number that covers most of it. On a running line, and where it goes on into a yard, `ref` is the line's."""
    metres: defaultdict[str, float] = defaultdict(float)
    for segment, length in section.measured():
        tags = segment.way.tags
        ref = tags.get("ref") if "service" in tags and tags.get("ref") not in lines else None
        number = tags.get("railway:track_ref") or ref
        if number:
            metres[number] += length
    return max(sorted(metres), key=metres.__getitem__, default="")


def _clearance(network: Network, leg: Leg, given: float | None) -> float:
    """The distance from a switch to its fouling point: where the track has drawn clear of the others on that side."""
    switch = network.switch_at.get(leg)
    if switch is None:
        return 0
    if given is not None:
        return given
    rivals = [other for side in (0, 1) if leg in switch.side(side) for other in switch.side(side) if other != leg]
    lines = [line for rival in rivals for line in _lines_from(network, rival, MOST_CLEARANCE, 3) if len(line) > 1]
    apart = LIGHT_FOULING_DISTANCE if leg.section.light else FOULING_DISTANCE
    points = plane.samples(plane.head(leg.line, MOST_CLEARANCE), SPACING)
    clear = (at for at, point in enumerate(points) if all(plane.distance(point, line) >= apart for line in lines))
    return max(TOE_CLEARANCE, SPACING * next(clear, len(points)))


def _lines_from(network: Network, leg: Leg, metres: float, switches: int) -> Iterator[Line]:
    """The track that lies within some metres and switches of a leg."""
    yield plane.head(leg.line, metres)
    if switches and leg.section.length < metres:
        for onward in network.onward[leg.far]:
            yield from _lines_from(network, onward, metres - leg.section.length, switches - 1)


def _outlines(network: Network, extract: Extract, *kinds: str) -> Iterator[tuple[Tags, Line]]:
    points = network.rails.points
    for number in sorted(extract.ways):
        way = extract.ways[number]
        if way.tags.get("railway") in kinds and (line := [points[node] for node in way.nodes if node in points]):
            yield way.tags, line


def _near(sections: list[Section], line: Line, reach: float) -> list[Section]:
    around = plane.corners(line, reach)
    return [section for section in sections if plane.overlap(section.outline, around)]


def _samples_near(section: Section, line: Line, reach: float) -> list[complex]:
    around = plane.corners(line, reach)
    return [point for point in plane.samples(section.points, 2 * SPACING) if plane.overlap((point, point), around)]


def _serves(platform: Tags, section: Section) -> bool:
    """Not if it is for other vehicles, or underground while the track is not, or the other way round."""
    railway = section.tag("railway")
    modes = {mode for mode in ("train", "tram", "light_rail", "subway") if platform.get(mode) == "yes"}
    if modes and ("train" not in modes if railway == "rail" else modes == {"train"} and railway == "tram"):
        return False
    return "layer" not in platform or platform["layer"].startswith("-") == section.tag("layer").startswith("-")


def _find_platforms(network: Network, extract: Extract) -> None:
    # A halt on the open line is no part of this station, unless the line ends there.
    stations = [s for s in network.sections if not s.is_open_line or any(map(network.has_buffer_stop, network.ends(s)))]
    for section in stations:
        for node in section.nodes[1:-1] + [leg.node for leg in network.ends(section)]:
            tags = network.rails.tags.get(node, {})
            if tags.get("railway") in ("stop", "tram_stop") or tags.get("public_transport") == "stop_position":
                section.platform = True
                section.number = section.number or tags.get("local_ref") or tags.get("ref", "")
    for tags, line in _outlines(network, extract, "platform", "platform_edge"):
        is_edge = tags["railway"] == "platform_edge"
        reach = PLATFORM_REACH if is_edge or line[0] == line[-1] else CENTRE_LINE_REACH
        line = plane.simplified(line, 0.2)
        for section in _near(stations, line, reach):
            beside = [point for point in _samples_near(section, line, reach) if plane.distance(point, line) <= reach]
            if 2 * SPACING * len(beside) >= SHORTEST_PLATFORM and _serves(tags, section):
                section.platform = True
                section.number = section.number or (tags.get("ref", "") if is_edge else "")


def _equipped(network: Network, extract: Extract) -> Iterator[tuple[Tags, Section]]:
    """Each wash or other equipment, with each section that runs through it, or else with the nearest."""
    points = network.rails.points
    nodes = [(tags, [points[node]]) for node, tags in sorted(extract.node_tags.items()) if node in points]
    spots = [(tags, spot) for tags, spot in nodes if tags.get("railway") in EQUIPMENT]
    for tags, line in (*_outlines(network, extract, *EQUIPMENT), *spots):
        near = _near(network.sections, line, WASH_REACH)
        within = [s for s in near if sum(plane.inside(point, line) for point in _samples_near(s, line, 0)) > 1]
        if near and not within:
            middle = sum(line) / len(line)
            nearest = min(near, key=lambda section: plane.distance(middle, section.points))
            within = [nearest] if plane.distance(middle, nearest.points) <= WASH_REACH else []
        yield from ((tags, section) for section in within)


def find_catenary(network: Network, tracks: Collection[Section], notes: Notes) -> None:
    """A section is wired unless part of it is said not to be.

    Where nothing is said, it is wired if most of the yard is, and if it is not cut off by unwired track.
    """
    metres, untagged = {True: 0.0, False: 0.0}, []
    for section in network.sections:
        values = {segment.way.tags.get("electrified") for segment in section.segments} - {None}
        if values:
            section.electrified = "no" not in values
            metres[section.electrified] += section.length
        else:
            untagged.append(section)
    fed = _fed_sections(network, set(untagged)) if metres[True] else set(untagged)
    for section in untagged:
        section.electrified = metres[True] >= metres[False] and section in fed
    for wired, state in ((True, "electrified"), (False, "not electrified")):
        guessed = [section for section in untagged if section.electrified == wired]
        names = listed([section for section in guessed if section in tracks])
        rest = sum(section.length for section in guessed if section not in tracks)
        between = [f"{rest:,.0f} m that trains only run over"] if rest else []
        notes.guess(f"the map says nothing about catenary, so taken as {state}", names + between)


def _fed_sections(network: Network, untagged: set[Section]) -> set[Section]:
    """The sections said to be wired, and the untagged ones that a train can run on to from those."""
    fed = {section for section in network.sections if section not in untagged and section.electrified}
    frontier = list(fed)
    while frontier:
        section = frontier.pop()
        onward = {leg.section for end in (0, 1) for leg in network.onward[Leg(section, end)]}
        frontier += (onward & untagged) - fed
        fed |= onward & untagged
    return fed
