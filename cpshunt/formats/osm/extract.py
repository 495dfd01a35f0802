"""Reads the railway nodes and ways of an extract: XML or PBF with osmium, or Overpass JSON."""

import bz2
import gzip
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import count
from typing import Any

from attrs import Factory, define, evolve, frozen

from cpshunt.formats.files import MAX_BYTES, PathLike, read_bytes, refusal
from cpshunt.formats.osm.plane import Box, Position
from cpshunt.formats.text import decode, parse_json

MAX_UNPACKED = 256 * 2**20
MAX_NODES = 5_000_000
MAX_RAILWAY_NODES = 200_000
SMALLER = "cut out the yard, or keep only the railway, with `osmium extract` or `osmium tags-filter`"

Tags = Mapping[str, str]
_DELETED = re.compile(r"""<(node|way|relation)\b(?=[^<>]*\baction=["']delete)[^<>]*?\sid=["'](-?\d{1,19})["']""")
_FIRST_ELEMENT = re.compile(r"<(?:node|way|relation)\b")
_BOUNDS = re.compile(r"<bounds\b[^<>]*>")
_WAY_ID = re.compile(r"""<way\b[^<>]*?\sid=["'](-?\d+)""")
_DRAWN_MEMBER = re.compile(r"(<member\b[^<>]*+)(?<!/)>((?:\s*+<nd\b[^<>]*+>)*+)\s*+</member>")
_ATTRIBUTE = re.compile(r"""\b(\w+)=["']([^"']*)""")
_UNNAMED_NODES = -(10**15)  # ids count down from here for the points of an outline that come without any
_REMARK = re.compile(r"<remark>([^<]{1,300})")


@frozen
class Way:
    """A line or an outline, by the ids of its nodes."""

    id: int
    nodes: tuple[int, ...]
    tags: Tags


@define
class Extract:
    """What a map says about railways. A way may refer to a node that has no position."""

    positions: dict[int, Position] = Factory(dict)
    node_tags: dict[int, Tags] = Factory(dict)
    ways: dict[int, Way] = Factory(dict)
    bounds: tuple[Box, ...] = ()  # the areas that were downloaded
    remark: str = ""  # how Overpass says that a query failed


def read_extract(path: PathLike) -> Extract:
    if os.path.isfile(path) and os.path.getsize(path) > MAX_BYTES:
        raise refusal(path, f"the file is larger than the limit of {MAX_BYTES // 2**20} MB; {SMALLER}")
    data = _unpacked(read_bytes(path), path)
    extract = _from_osmium(data, "pbf", set(), path) if b"OSMHeader" in data[:32] else _from_text(data, path)
    if sum(len(way.nodes) for way in extract.ways.values()) > MAX_RAILWAY_NODES:
        raise refusal(path, f"the railways have more nodes than the limit of {MAX_RAILWAY_NODES:,}; {SMALLER}")
    return extract


def _unpacked(data: bytes, path: PathLike) -> bytes:
    if not data.startswith((b"\x1f\x8b", b"BZh")):
        return data
    try:
        with bz2.open(io.BytesIO(data)) if data.startswith(b"BZh") else gzip.open(io.BytesIO(data)) as file:
            data = file.read(MAX_UNPACKED + 1)
    except (OSError, EOFError, zlib.error):
        raise refusal(path, "the compressed file is damaged or cut short") from None
    if len(data) > MAX_UNPACKED:
        raise refusal(path, f"it unpacks to more than the limit of {MAX_UNPACKED // 2**20} MB; {SMALLER}")
    return data


def _from_text(data: bytes, path: PathLike) -> Extract:
    start = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if start.startswith(b"{"):
        return _from_overpass(parse_json(decode(data, str(path)), str(path)), path)
    if not start.startswith(b"<") or b"<osm" not in start:
        cause = "this is not OpenStreetMap XML, PBF or Overpass JSON, nor a GTFS feed as a zip file or a folder"
        raise refusal(path, cause if data else "the file is empty")
    # The text goes on as UTF-8, whatever its declaration says; its lines keep their numbers.
    text = re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", _xml_text(data, start, path))
    # JOSM keeps what was deleted in the file, and marks it.
    deleted = {(kind[0], int(number)) for kind, number in _DELETED.findall(text)} if "action=" in text else set()
    extract = _from_osmium(_as_plain_osm(text).encode(), "osm", deleted, path)
    remark = _REMARK.search(text)
    return evolve(extract, bounds=_bounds(text) or extract.bounds, remark=remark[1].strip() if remark else "")


def _xml_text(data: bytes, start: bytes, path: PathLike) -> str:
    """XML is in UTF-8 unless it declares something else or is in UTF-16, so most maps need no guess."""
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", start)
    code_page = declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
    if code_page or b"\0" in data:
        return decode(data, str(path), code_page)
    try:
        return unicodedata.normalize("NFC", data.decode("utf-8-sig"))
    except UnicodeDecodeError as error:
        cause = 'the text is not UTF-8; save it so, or start it with <?xml version="1.0" encoding="cp1252"?>'
        raise refusal(path, cause, f"line {len(data[: error.start + 1].splitlines())}") from None


def _bounds(text: str) -> tuple[Box, ...]:
    """An editor writes one for each download, and osmium tells only the first."""
    first = _FIRST_ELEMENT.search(text)
    boxes = []
    for element in _BOUNDS.findall(text, 0, first.start() if first else 0):
        edges = dict(_ATTRIBUTE.findall(element))
        with suppress(KeyError, ValueError):
            boxes.append(Box(*(float(edges[key]) for key in ("minlon", "minlat", "maxlon", "maxlat"))))
    return tuple(boxes)


def _as_plain_osm(text: str) -> str:
    """Without what Overpass adds and osmium refuses: centres, and points inside the members of a relation.

    An outline that is given only by such points becomes a way of its own.
    """
    text = re.sub(r"<center\b[^<>]*/>", "", text)
    if "</member>" not in text:
        return text
    known, ways, ids = set(_WAY_ID.findall(text)), [], count(_UNNAMED_NODES, -1)

    def emptied(member: re.Match[str]) -> str:
        own = dict(_ATTRIBUTE.findall(member[1]))
        if own.get("role") == "outer" and own.get("ref", "").lstrip("-").isdecimal() and own["ref"] not in known:
            points = re.findall(r"<nd(\s[^<>]*\blat=[^<>]*>)", member[2].replace("\n", " "))
            nodes = "".join(f"<nd{point}" if "ref=" in point else f'<nd ref="{next(ids)}"{point}' for point in points)
            ways.append(f'<way id="{own["ref"]}">{nodes}</way>')
        return f"{member[1]}/>" + "\n" * member[2].count("\n")

    body, end, rest = _DRAWN_MEMBER.sub(emptied, text).rpartition("</osm>")
    return "".join((body, *ways, end, rest)) if end else rest


def _from_osmium(data: bytes, form: str, deleted: set[tuple[str, int]], path: PathLike) -> Extract:
    """Relations, ways and nodes each get a pass, since each says which of the next matter, and files are unsorted."""
    import osmium

    source = osmium.io.FileBuffer(data, form)

    def elements(kind: Any, railway_only: bool) -> Iterator[Any]:
        found = osmium.FileProcessor(source, kind)
        for element in found.with_filter(osmium.filter.KeyFilter("railway")) if railway_only else found:
            if not deleted or (element.type_str(), element.id) not in deleted:
                yield element

    extract = Extract()
    outlines: dict[int, dict[str, str]] = {}  # the tags that ways have from a multipolygon
    try:
        for relation in elements(osmium.osm.RELATION, True):
            if relation.tags.get("type") == "multipolygon":
                outer = [member.ref for member in relation.members if member.type == "w" and member.role != "inner"]
                outlines |= {key: dict(relation.tags) for key in outer}
        for way in elements(osmium.osm.WAY, not outlines):
            if way.visible and ("railway" in way.tags or way.id in outlines):
                nodes = list(way.nodes)
                tags = outlines.get(way.id, {}) | dict(iter(way.tags))  # as pairs, which saves a look-up for each
                extract.ways[way.id] = Way(way.id, tuple(node.ref for node in nodes), tags)
                extract.positions |= {node.ref: (node.lon, node.lat) for node in nodes if node.location.valid()}
        for node in elements(osmium.osm.NODE, True):
            extract.node_tags[node.id] = dict(iter(node.tags))
        wanted = {node for way in extract.ways.values() for node in way.nodes} | extract.node_tags.keys()
        for number, node in enumerate(elements(osmium.osm.NODE, False)):
            if number == MAX_NODES:
                raise refusal(path, f"the map has more nodes than the limit of {MAX_NODES:,}; {SMALLER}")
            key, location = node.id, node.location
            if key in wanted and location.valid():
                extract.positions[key] = location.lon, location.lat
                if key not in extract.node_tags and node.tags:
                    extract.node_tags[key] = dict(iter(node.tags))
        box = osmium.FileProcessor(source, osmium.osm.NOTHING).header.box()
    except (RuntimeError, ValueError, IndexError, OverflowError, osmium.InvalidLocationError) as error:
        found = re.match(r"XML parsing error at (line \d+, column \d+): (.*)", str(error))
        cause, place = (found[2], found[1]) if found else (str(error), "")
        raise refusal(path, f"the map is damaged or cut short: {cause[:200]}", place) from None
    if box.valid():
        extract.bounds = (Box(box.bottom_left.lon, box.bottom_left.lat, box.top_right.lon, box.top_right.lat),)
    return extract


def _from_overpass(document: Any, path: PathLike) -> Extract:
    elements = document.get("elements")
    if not isinstance(elements, list):
        hint = "; GeoJSON does not say which tracks are joined" if "features" in document else ""
        raise refusal(path, f'this is JSON, but it lacks the list "elements" of an Overpass answer{hint}')
    extract = Extract(remark=str(document.get("remark", ""))[:300])
    outlines: dict[int, dict[str, str]] = {}
    ways: dict[int, Way] = {}
    drawn: dict[int, Way] = {}  # the outlines that `out geom` gives as mere points
    unnamed = count(_UNNAMED_NODES, -1)
    for number, element in enumerate(elements, 1):
        try:
            kind, tags = _typed(element, dict)["type"], _tags(element)
            if kind == "node":
                _place(extract, _typed(element["id"], int), element)
                if tags:
                    extract.node_tags[element["id"]] = tags
            elif kind == "way":
                way = Way(_typed(element["id"], int), tuple(_typed(n, int) for n in element["nodes"]), tags)
                if tags or way.id not in ways:  # `out skel` repeats ways without their tags
                    ways[way.id] = way
                for node, position in zip(way.nodes, element.get("geometry", ()), strict=False):
                    _place(extract, node, position or {})
            elif kind == "relation" and "railway" in tags and tags.get("type") == "multipolygon":
                members = [_typed(member, dict) for member in element.get("members", ())]
                outlines |= {m["ref"]: tags for m in members if m["type"] == "way" and m.get("role") != "inner"}
                for member in (m for m in members if m["type"] == "way" and "geometry" in m):
                    nodes = tuple(next(unnamed) for _ in member["geometry"])
                    drawn[member["ref"]] = Way(_typed(member["ref"], int), nodes, {})
                    for node, position in zip(nodes, member["geometry"], strict=True):
                        _place(extract, node, position or {})
        except KeyError as error:
            cause = f'it has no "{error.args[0]}"; end the query with `out body` or `out geom`'
            raise refusal(path, cause, f"element {number}") from None
        except TypeError:
            cause = "ids must be whole numbers, lat and lon numbers, nodes a list and tags an object"
            raise refusal(path, cause, f"element {number}") from None
    for way in (drawn | ways).values():
        if "railway" in way.tags or way.id in outlines:
            extract.ways[way.id] = evolve(way, tags={**outlines.get(way.id, {}), **way.tags})
    return extract


def _typed(value: Any, *types: type) -> Any:
    if type(value) not in types:
        raise TypeError
    return value


def _tags(element: dict[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in _typed(element.get("tags", {}), dict).items()}


def _place(extract: Extract, node: int, position: Any) -> None:
    """A node that is not on the globe counts as absent, as it does for osmium."""
    if "lon" in _typed(position, dict):
        longitude, latitude = (_typed(position[key], int, float) for key in ("lon", "lat"))
        if abs(longitude) <= 180 and abs(latitude) <= 90:
            extract.positions[node] = longitude, latitude
