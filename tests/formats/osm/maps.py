"""Maps drawn in metres on the equator, where a degree is 111,319.49 m east and 110,574.28 m north (WGS 84)."""

import json
import warnings
from xml.sax.saxutils import quoteattr

from cpshunt.formats.account import InputWarning
from cpshunt.formats.osm.importer import Choices, import_yard
from cpshunt.routing.catalogue import Catalogue

YARD = {"service": "yard"}
MAIN = {"usage": "main"}


def degrees(x, y):
    return round(x / 111_319.49, 7), round(y / 110_574.28, 7)


class Map:
    """Points with the same coordinates are one node, unless a third value tells them apart."""

    def __init__(self):
        self.ids, self.node_tags, self.ways, self.relations = {}, {}, [], []
        self.absent = set()

    def node(self, point, tags=None):
        number = self.ids.setdefault(point, len(self.ids) + 1)
        self.node_tags.setdefault(number, {}).update(tags or {})
        return number

    def way(self, points, tags):
        self.ways.append({"type": "way", "id": 101 + len(self.ways), "nodes": [*map(self.node, points)], "tags": tags})
        return self.ways[-1]

    def track(self, number, *points, tags=YARD, **more):
        numbered = {"railway:track_ref": number} if number else {}
        return self.way(points, {"railway": "rail", "electrified": "contact_line"} | numbered | tags | more)

    def buffer_stop(self, *points):
        for point in points:
            self.node(point, {"railway": "buffer_stop"})

    def elements(self):
        nodes = []
        for point, number in self.ids.items():
            if point not in self.absent:
                lon, lat = degrees(*point[:2])
                nodes.append({"type": "node", "id": number, "lat": lat, "lon": lon, "tags": self.node_tags[number]})
        return [*nodes, *self.ways, *self.relations]

    def json(self):
        return json.dumps({"version": 0.6, "elements": self.elements()})

    def xml(self, elements=None):
        lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
        for element in elements or self.elements():
            own = "".join(f' {key}="{element[key]}"' for key in ("id", "action") if key in element)
            own += "".join(f' {key}="{element[key]:.7f}"' for key in ("lat", "lon") if key in element)
            inner = [f'<nd ref="{node}"/>' for node in element.get("nodes", ())]
            inner += [f'<member type="way" ref="{m["ref"]}" role="outer"/>' for m in element.get("members", ())]
            inner += [f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in element["tags"].items()]
            lines.append(f"<{element['type']}{own}>{''.join(inner)}</{element['type']}>")
        return "\n".join([*lines, "</osm>"])


def depot():
    """A line from the west, and a switch at 0 to two dead ends. Track 2 draws away by 1 in 10 until it is 5 m off."""
    drawn = Map()
    drawn.track("in", (-500, 0), (0, 0), tags=MAIN)
    drawn.track("1", (0, 0), (300.5, 0))
    drawn.track("2", (0, 0), (50, 5), (250.5, 5))
    drawn.buffer_stop((300.5, 0), (250.5, 5))
    return drawn


def imported(folder, content, **choices):
    content = content.xml() if isinstance(content, Map) else content
    path = folder / "map.osm"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return import_yard(path, Choices(**choices))


def reaches(yard, origin):
    """The tracks that one move leads to, by the planner's own routing."""
    return {route.destination for route in Catalogue(yard).routes_from(origin)}


def said(texts, words):
    """The one note that has these words."""
    (text,) = (text for text in texts if words in text)
    return text
