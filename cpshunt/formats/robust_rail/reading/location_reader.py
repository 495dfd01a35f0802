"""Reads a location, in any dialect, as a yard."""

from collections import Counter

from attrs import evolve

from cpshunt.domain.yard import Facility, Junction, JunctionKind, Part, Period, Track, Yard
from cpshunt.formats.robust_rail.reading.node import LARGEST_COUNT, Node, opened

# The numbers of neighbours that each type of part may have on its two sides.
_SHAPES = {
    "RailRoad": {(1, 1), (1, 0), (0, 1)},
    "Switch": {(1, 2), (2, 1)},
    "EnglishSwitch": {(2, 2)},
    "HalfEnglishSwitch": {(2, 2)},
    "Intersection": {(2, 2)},
    "Bumper": {(1, 0), (0, 1)},
    "Building": {(0, 0)},
}
SWITCH_TIMES = {"Switch": 1, "EnglishSwitch": 2, "HalfEnglishSwitch": 2}  # multiples of the switch coefficient
_KINDS: dict[str, JunctionKind] = {"RailRoad": "link", "Intersection": "crossing", "Bumper": "boundary"}
PASSAGES = {"Intersection": ((0, 1), (1, 0)), "HalfEnglishSwitch": ((0, 0), (0, 1), (1, 1))}


def read_yard(document: object, file: str = "") -> Yard:
    """Tracks without parking come out as necks; a scenario then tells which of them are gates."""
    with opened("location", document, file) as root:
        return _yard(root)


def _yard(root: Node) -> Yard:
    nodes = root["trackParts"].items()
    names = _names(nodes, "name", "track part")
    track_time = root["movementTrackCoefficient"].whole(default=60)
    switch_time = root["movementSwitchCoefficient"].whole(default=30)
    _unused(root, track_time, switch_time)
    read = [(node, part) for node in nodes if (part := _part(node, names, track_time, switch_time))]
    parts = {part.name: part for _, part in read}
    for node, part in read if root.sound else ():
        _check_neighbours(node, part, parts)
    tracks = tuple(part for part in parts.values() if isinstance(part, Track))
    junctions = tuple(part for part in parts.values() if isinstance(part, Junction))
    if not tracks and root.sound:
        root["trackParts"].wrong("there is no RailRoad with a length, so no train can stand anywhere")
    facilities = root["facilities"].items()
    labels = _names(facilities, "type", "facility")
    return Yard(
        tracks,
        junctions if root["schemaVersion"].given else _with_legacy_catenary(junctions),
        tuple(_facility(node, labels, names, {track.name for track in tracks}) for node in facilities),
    )


def _unused(root: Node, track_time: int, switch_time: int) -> None:
    times = f"a move takes {track_time} s for each track and {switch_time} s for each switch"
    quickest = "" if track_time or switch_time else ", so every move takes 1 s"
    root.unused("movementConstant", f"by the two coefficients, {times}{quickest}")
    root.unused("distanceEntries", "no staff are planned for a Robust-Rail scenario")
    root.skip("taskTypes")  # the facilities list them again


def _with_legacy_catenary(junctions: tuple[Junction, ...]) -> tuple[Junction, ...]:
    """Some legacy files fill in `isElectrified` for tracks only, which would leave electric stock no move at all."""
    switches = [junction for junction in junctions if junction.kind in ("switch", "crossing")]
    if any(switch.electrified for switch in switches):
        return junctions
    links_are_filled_in = any(junction.electrified for junction in junctions if junction.kind == "link")
    return tuple(j if j.kind == "link" and links_are_filled_in else evolve(j, electrified=True) for j in junctions)


def _names(nodes: list[Node], key: str, what: str) -> dict[str, str]:
    """A distinct name for each id: the file's own where that is distinct."""
    given: dict[str, str] = {}
    for node in nodes:
        number = node["id"].text("0")
        if number in given:
            node["id"].wrong(f"another {what} already has id {number}")
        given.setdefault(number, node[key].text(number))
    uses = Counter(given.values())
    return {number: name if uses[name] == 1 else f"{name}#{number}" for number, name in given.items()}


def _part(node: Node, names: dict[str, str], track_time: int, switch_time: int) -> Part | None:
    number, kind = node["id"].text("0"), node["type"].text("RailRoad")
    a, b = (tuple(n.lookup("track part", names) or "" for n in node[side].items()) for side in ("aSide", "bSide"))
    length, electrified = node["length"].millimetres(), node["isElectrified"].flag(default=True)
    parking, reversal = node["parkingAllowed"].flag(), node["sawMovementAllowed"].flag()
    shapes = node["type"].lookup("type of track part", _SHAPES, default="RailRoad")
    node.skip("stationPlatform")  # a label: `parkingAllowed` says whether trains may wait
    if shapes is None or kind == "Building":
        return None
    if (len(a), len(b)) not in shapes:
        node.wrong(f"{kind} {number} cannot have {len(a)} neighbours on its A side and {len(b)} on its B side")
        return None
    if kind == "RailRoad" and length:
        return Track(
            names[number], length, "siding" if parking else "neck", a, b, track_time,
            parking=parking, coupling=parking, reversal=reversal, electrified=electrified, external_id=number,
        )  # fmt: skip
    if parking:
        node["parkingAllowed"].warn("this is not used: trains stand only on a RailRoad with a length; set it to false")
    passages = tuple((a[i], b[j]) for i, j in PASSAGES.get(kind, ()))
    junction_kind = _KINDS.get(kind, "switch") if a and b else "boundary"
    run_time = SWITCH_TIMES.get(kind, 0) * switch_time
    return Junction(names[number], a, b, junction_kind, run_time, passages, electrified, number)


def _check_neighbours(node: Node, part: Part, parts: dict[str, Part]) -> None:
    for name, times in Counter((*part.a, *part.b)).items():
        other = parts.get(name)
        if times > 1 or other is part:
            node.wrong(f"part {part.external_id} meets {name} twice, so its sides cannot be told apart")
        elif other is None or part.name not in (*other.a, *other.b):
            node.wrong(f"part {part.external_id} ({part.name}) has neighbour {name}, which does not list it in return")


def _facility(node: Node, labels: dict[str, str], names: dict[str, str], tracks: set[str]) -> Facility:
    number, window = node["id"].text("0"), node["timeWindow"]
    related = []
    for part in node.first("relatedTrackPartIDs", "relatedTrackParts").items():
        name = part.lookup("track part", names)
        if name in tracks:
            related.append(name)
        elif name:
            part.warn("no train can stand on this part, so nothing is served there; give it a length, or take it out")
    start, end = window["start"].time(), window["end"].time()
    hours = (Period(start, end),) if start or end else ()  # protobuf writes a window that was never set as two zeros
    if hours and hours[0].end < hours[0].start:
        window.wrong("it ends before it starts")
    return Facility(
        labels[number],
        tuple(related),
        tuple(task.task_type() for task in node["taskTypes"].items()),
        node["simultaneousUsageCount"].whole(LARGEST_COUNT, default=1),
        hours,
        number,
    )
