"""A yard's drawing as an SVG file, with its title, legend and credit."""

import re
from collections.abc import Iterable
from pathlib import Path
from textwrap import wrap
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cpshunt.domain.validate import printable
from cpshunt.domain.yard import Yard
from cpshunt.report.diagram.drawing import MARGIN, Key, Shape, drawing, path
from cpshunt.report.diagram.labels import NAME_SIZE, text_width, tooltip
from cpshunt.report.diagram.layout import Layout

NARROWEST, TITLE, LINE, SAMPLE = 560, 44, 18, 26  # pixels


def _style() -> str:
    """yard.css in its light colours, written out, since many programs that open SVG know no CSS variables."""
    colours, sheet = ((Path(__file__).parent / name).read_text("utf-8") for name in ("colours.css", "yard.css"))
    light = dict(re.findall(r"(--[\w-]+): (#\w+)", colours.partition("@media")[0]))
    return re.sub(r"var\((--[\w-]+)\)", lambda match: light[match[1]], sheet)


def _add(parent: Element, shapes: Iterable[Shape]) -> None:
    for tag, attributes, text in shapes:
        element = SubElement(parent, tag, {name: printable(str(value)) for name, value in attributes.items()})
        element.text = printable(text) or None


def _add_tooltips(parent: Element, yard: Yard, layout: Layout) -> None:
    """There is no room to name every switch. Those that are a single point go on top."""
    for name, line in sorted(layout.parts.items(), key=lambda item: len(item[1]) == 1):
        _add(parent, [path((*line, line[-1]), "hover")])
        SubElement(parent[-1], "title").text = "\n".join(map(printable, tooltip(yard, yard.parts[name])))


def _footer(legend: Iterable[Key], caption: str, top: int, width: int) -> tuple[list[Shape], int]:
    """The shapes, and the height at which they end."""
    shapes, x, y = list[Shape](), float(MARGIN), top
    for key in legend:
        size = SAMPLE + 6 + text_width(key.text, NAME_SIZE - 1)
        if x > MARGIN and x + size > width - MARGIN:
            x, y = MARGIN, y + LINE
        colour = {"stroke": key.colour} if key.colour else {}
        shapes.append(Shape("path", {"d": f"M{x:.0f} {y - 4}h{SAMPLE}", "class": key.style, **colour}))
        shapes.append(Shape("text", {"x": round(x + SAMPLE + 6), "y": y, "class": "key"}, key.text))
        x += size + 12
    for line in wrap(caption, int((width - 2 * MARGIN) / 6.2)):
        y += LINE
        shapes.append(Shape("text", {"x": MARGIN, "y": y, "class": "key"}, line))
    return shapes, y + LINE


def svg(yard: Yard, title: str, as_schematic: bool = False) -> str:
    picture = drawing(yard, as_schematic)
    left, top, width, height = picture.box
    width = max(width, NARROWEST, round(text_width(title, 17)) + 2 * MARGIN)
    footer, height = _footer(picture.legend, picture.caption, TITLE + height + LINE, width)
    size = {"width": str(width), "height": str(height)}
    root = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "viewBox": f"0 0 {width} {height}", **size})
    root.set("class", "cps-yard")
    SubElement(root, "title").text = printable(title)
    SubElement(root, "style").text = _style()
    SubElement(root, "rect", {**size, "class": "paper"})
    _add(root, [Shape("text", {"x": MARGIN, "y": 30, "class": "title"}, title), *footer])
    group = SubElement(root, "g", transform=f"translate({-left} {TITLE - top})")
    _add(group, (*picture.lines, *picture.labels))
    _add_tooltips(group, yard, picture.layout)
    indent(root, "")
    return tostring(root, "unicode") + "\n"
