"""A yard as SVG shapes. The exported file and the page's script both draw exactly these."""

from collections.abc import Iterator
from functools import lru_cache
from math import atan2, cos, degrees, sin
from typing import NamedTuple

from attrs import frozen

from cpshunt.domain.yard import Junction, Track, Yard, points_of
from cpshunt.report import words
from cpshunt.report.diagram import labels
from cpshunt.report.diagram.labels import NAME_SIZE, SMALL_SIZE, Box, Room
from cpshunt.report.diagram.layout import Layout, Line, Point, distances, is_dead_end, middle, point_at
from cpshunt.report.diagram.schematic import schematic

# Apart from each other and from the red of a conflict, on a light and on a dark ground.
TASK_COLOURS = ("#1f9e57", "#2b7de9", "#e08a00", "#a455d6", "#00a3ad", "#d6569b", "#8f9a1b", "#a8704a")
MARGIN = 30


class Shape(NamedTuple):
    """An SVG element."""

    tag: str
    attributes: dict[str, str | float]
    text: str = ""


class Key(NamedTuple):
    """An entry of the legend: a short line with a class of yard.css, or with a colour."""

    text: str
    style: str
    colour: str = ""


@frozen
class Drawing:
    """Trains go between `lines` and `labels`."""

    layout: Layout
    lines: tuple[Shape, ...]
    labels: tuple[Shape, ...]
    box: tuple[int, int, int, int]  # left, top, width and height
    legend: tuple[Key, ...]
    caption: str


def lacking_geometry(yard: Yard) -> str:
    """Why a yard with some geometry is drawn as a schematic, or nothing."""
    lacking = [track.name for track in yard.tracks if len(set(points_of(track))) < 2]
    if lacking and any(part.geometry for part in yard.parts.values()):
        return f"drawn as a schematic, since there is no line of geometry for track {words.listed(lacking, 4)}"
    return ""


def lay_out(yard: Yard, as_schematic: bool) -> Layout:
    reason = "" if as_schematic else lacking_geometry(yard)
    if yard.tracks[0].geometry and not reason and not as_schematic:
        from cpshunt.report.diagram.mapped import mapped  # it needs numpy

        return mapped(yard)
    return schematic(yard, f"The yard is {reason}." if reason else "Schematic, with the tracks to scale.")


def task_colours(yard: Yard, *others: str) -> dict[str, str]:
    """The kinds that the yard offers come first, so that a kind has one colour in every plan for it."""
    kinds = dict.fromkeys((*(kind for facility in yard.facilities for kind in facility.tasks), *others))
    return {kind: TASK_COLOURS[index % len(TASK_COLOURS)] for index, kind in enumerate(kinds)}


def path(line: Line, style: str, **attributes: str | float) -> Shape:
    points = "L".join(f"{round(x, 1):g} {round(y, 1):g}" for x, y in line)
    return Shape("path", {"d": f"M{points}", "class": style, **attributes})


def _text(x: float, y: float, text: str, style: str, more: dict[str, str] | None = None) -> Shape:
    return Shape("text", {"x": round(x, 1), "y": round(y, 1), "class": style, **(more or {})}, text)


def _at_tip(line: Line, *offsets: Point) -> Line:
    """Points that are given as distances ahead of a line's last point and to its side."""
    (x, y), (before_x, before_y) = line[-1], point_at(line, distances(line)[-1] - 8)
    angle = atan2(y - before_y, x - before_x)
    return tuple((x + on * cos(angle) - by * sin(angle), y + on * sin(angle) + by * cos(angle)) for on, by in offsets)


def _track_style(track: Track) -> str:
    role = "gate" if track.kind == "gate" else "parking" if track.parking else "running"
    return f"track {role}{'' if track.electrified else ' unwired'}"


def _offers(yard: Yard, track: Track) -> list[str]:
    return list(dict.fromkeys(kind for one in yard.facilities if track.name in one.tracks for kind in one.tasks))


def _stripes(yard: Yard, layout: Layout, track: Track) -> Iterator[Shape]:
    """Under a track: its platform, and a stripe for each kind of task that can be done there."""
    depth, colours = 2.0, task_colours(yard)

    def beside(down: float) -> Line:
        return tuple((x, y + down) for x, y in layout.parts[track.name])

    if track.kind == "platform":
        yield path(beside(depth + 2.5), "platform")
        depth += 5
    for kind in _offers(yard, track):
        yield path(beside(depth + 1.5), "offer", stroke=colours[kind])
        depth += 3


def _ends(yard: Yard, layout: Layout) -> Iterator[Shape]:
    """A buffer stop or an arrow where a line ends. A platform may have either, so it gets neither."""
    tips: list[tuple[Line, str]] = []
    for name, part in yard.parts.items():
        if isinstance(part, Track):
            line = layout.parts[name]
            tips += [(way, part.kind) for way, neighbours in ((line[::-1], part.a), (line, part.b)) if not neighbours]
        for other in (*part.a, *part.b) if part.kind == "boundary" and name in layout.parts else ():
            inward = layout.parts[other][:: 1 if yard.end_towards(other, name) == "B" else -1]
            own = layout.parts[name][:: 1 if yard.end_towards(name, other) == "A" else -1]
            tips.append(((*inward, *layout.link(other, name), *own), yard.parts[other].kind))
    for line, kind in tips:
        if kind in ("siding", "neck"):
            yield path(_at_tip(line, (0, -5), (0, 5)), "buffer")
        elif kind == "gate":
            yield path(_at_tip(line, (0, -6), (11, 0), (0, 6)), "way gate")
        elif kind != "platform" and not layout.mapped:
            yield path(_at_tip(line, (0, -4), (7, 0), (0, 4)), "way")


def _lines(yard: Yard, layout: Layout) -> Iterator[Shape]:
    for track in yard.tracks:
        yield from _stripes(yard, layout, track)
    yield from (path(line, "link") for line in layout.links.values() if len(line) > 1)
    for junction in yard.junctions:
        line = layout.parts.get(junction.name, ())
        if len(line) > 1:
            yield path(line, "link")
        elif line and junction.kind == "switch":
            x, y = line[0]
            yield Shape(
                "circle", {"cx": round(x, 1), "cy": round(y, 1), "r": 1.6 if layout.mapped else 2.4, "class": "switch"}
            )
    yield from (path(layout.parts[track.name], _track_style(track)) for track in yard.tracks)
    yield from _ends(yard, layout)


def _caption(track: Track, line: Line, room: Room) -> Iterator[Shape]:
    """In a schematic each track has room above it."""
    (x, y), name, width = min(line), labels.shortened(track.name), labels.caption_width(track)
    room.take(Box(x + width / 2, y - 14, width, NAME_SIZE))
    yield _text(x, y - 10, name, "name", {"data-track": track.name})
    yield _text(x + labels.text_width(name, NAME_SIZE) + 5, y - 10, labels.track_note(track), "note")


def _plate(yard: Yard, track: Track, line: Line, plates: Room, tracks: Room) -> Iterator[Shape]:
    """On a map a name lies in line with its track: off an end if there is room, so that it hides no train."""
    name = labels.shortened(track.name)
    width, length = labels.text_width(name, SMALL_SIZE) + 5, distances(line)[-1]

    def along(first: Point, last: Point) -> Box:
        (x1, y1), (x2, y2) = sorted((first, last))
        return Box((x1 + x2) / 2, (y1 + y2) / 2, width, 7, atan2(y2 - y1, x2 - x1))

    dead_at_b = is_dead_end(yard, track, "B")
    ways = (line, line[::-1]) if dead_at_b else (line[::-1], line)
    clear = 14 if track.kind == "gate" else 5  # of its arrow or buffer stop
    outside = [along(*_at_tip(way, (clear, 0), (clear + width, 0))) for way in ways]
    # Trains fill a track from its dead end.
    inward = line[::-1] if is_dead_end(yard, track, "A") else line
    inside = [along(point_at(inward, at), point_at(inward, at + width)) for at in range(0, 1 + int(length), 6)]
    box = plates.place((*(box for box in outside if not tracks.overlap(box)), *inside))
    box = box or min(inside, key=plates.overlap)
    place = {"transform": f"rotate({degrees(box.angle):.0f} {box.x:.1f} {box.y:.1f})"}
    corner = {"x": round(box.x - width / 2, 1), "y": round(box.y - 5, 1), "rx": 3}
    yield Shape("rect", {**corner, "width": round(width, 1), "height": 10, "class": f"plate {track.kind}", **place})
    yield _text(box.x, box.y + 3.2, name, f"name plated {track.kind}", {"data-track": track.name, **place})


def _beside(point: Point, text: str, room: Room) -> Box | None:
    width = labels.text_width(text, SMALL_SIZE)
    aside = width / 2 + 3
    shifts = [(0, -9), (0, 10), (-aside, 9), (aside, -9), (-aside, -9), (aside, 9), (-aside - 8, 0), (aside + 8, 0)]
    return room.place(Box(point[0] + dx, point[1] + dy, width, 7) for dx, dy in shifts)


def _junction_label(junction: Junction, line: Line, room: Room) -> Iterator[Shape]:
    """Left out where there is no room."""
    name = labels.shortened(junction.name)
    box = _beside(middle(line), name, room)
    if box:
        yield _text(box.x, box.y + 3, name, "note centred", {"data-junction": junction.name})


def _a_on_the_right(layout: Layout, track: Track) -> bool:
    line = layout.parts[track.name]
    return line[0][0] > line[-1][0]


def _labels(yard: Yard, layout: Layout) -> Iterator[Shape]:
    room, tracks = Room(), Room()
    for track in yard.tracks if layout.mapped else ():
        tracks.take_line(layout.parts[track.name], 1)
    for track in sorted(yard.tracks, key=lambda track: track.length):
        line = layout.parts[track.name]
        yield from _plate(yard, track, line, room, tracks) if layout.mapped else _caption(track, line, room)
    for track in yard.tracks:
        if _a_on_the_right(layout, track):
            x, y = layout.parts[track.name][0]
            room.take(Box(x + 7, y, 8, 8))
            yield _text(x + 7, y + 3, "A", "note centred end")
    if layout.mapped:
        return
    for line in (*layout.links.values(), *layout.parts.values()):
        room.take_line(line, 1)
    for track in yard.tracks:
        room.take_line(layout.parts[track.name], layout.gauge - 3)
    for junction in yard.junctions:
        yield from _junction_label(junction, layout.parts[junction.name], room)


def _scale_bar(layout: Layout, x: float, y: float) -> Iterator[Shape]:
    lengths = (first * 10**power for power in range(9) for first in (1, 2, 5))
    length = next(metres for metres in lengths if metres * layout.scale >= 50)
    end = x + length * layout.scale
    yield path(((x, y - 4), (x, y), (end, y), (end, y - 4)), "ruler")
    yield _text(end + 5, y, f"{length} m", "note")


def _legend(yard: Yard) -> Iterator[Key]:
    styles = {style for track in yard.tracks for style in _track_style(track).split()}
    texts = {"gate": "gate", "parking": "parking", "running": "no parking"}
    yield from (Key(text, f"track {style}") for style, text in texts.items() if style in styles)
    if "unwired" in styles:
        yield Key("no catenary", "track parking unwired")
    if any(track.kind == "platform" for track in yard.tracks):
        yield Key("platform", "platform")
    yield from (Key(kind, "offer", colour) for kind, colour in task_colours(yard).items())


def _extent(layout: Layout, texts: list[Shape]) -> tuple[float, float, float, float]:
    points = [point for line in (*layout.parts.values(), *layout.links.values()) for point in line]
    for _, attributes, text in texts:
        x, y, width = float(attributes["x"]), float(attributes["y"]), labels.text_width(text, SMALL_SIZE)
        points += [(x, y), (x + width - MARGIN, y)]
        if "centred" in str(attributes["class"]) or layout.mapped:
            points.append((x - width / 2 + MARGIN / 2, y))
    xs, ys = zip(*points, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


@lru_cache(maxsize=4)
def drawing(yard: Yard, as_schematic: bool = False) -> Drawing:
    layout = lay_out(yard, as_schematic)
    texts = list(_labels(yard, layout))
    left, top, right, bottom = _extent(layout, texts)
    texts += _scale_bar(layout, left, bottom + MARGIN + 4)
    box = (left - MARGIN, top - MARGIN / 2, max(160, right - left) + 2 * MARGIN, bottom - top + 2 * MARGIN)
    marked = " unless marked" if any(_a_on_the_right(layout, track) for track in yard.tracks) else ""
    caption = " ".join(filter(None, (layout.note, f"A ends are on the left{marked}.", yard.credit)))
    return Drawing(
        layout,
        tuple(_lines(yard, layout)),
        tuple(texts),
        (round(box[0]), round(box[1]), round(box[2]), round(box[3])),
        tuple(_legend(yard)),
        caption,
    )
