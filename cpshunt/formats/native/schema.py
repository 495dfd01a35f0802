"""The JSON Schemas of scenario and plan, made from the tables that the readers follow.

`python -m cpshunt.formats.native.schema docs/schema` writes them.
"""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cpshunt.domain.validate import MAX_NAME, MAX_NUMBER
from cpshunt.formats.files import write_atomically
from cpshunt.formats.native import shapes
from cpshunt.formats.native.layout import json_text
from cpshunt.formats.native.shapes import Choice, Kind, Many, Ref, Shape

Schema = dict[str, Any]
_WHOLE = {"minimum": 0, "maximum": MAX_NUMBER}
_SCALARS: dict[str, Schema] = {
    "name": {"type": ["string", "integer"], "minLength": 1, "maxLength": MAX_NAME, "minimum": 0},
    "text": {"type": "string"},
    "time": {
        "type": ["integer", "string"],
        **_WHOLE,
        "description": "Seconds from the first midnight, or a clock time",
    },
    "duration": {"type": ["integer", "string"], **_WHOLE, "description": "Seconds, or such as 4m or 1h30m"},
    "offset": {"type": ["integer", "string"], "description": "A duration that may be negative"},
    "length": {"type": "number", "minimum": 0, "maximum": MAX_NUMBER // 1000, "description": "Metres"},
    "speed": {"type": "number", "exclusiveMinimum": 0, "description": "Kilometres an hour"},
    "count": {"type": "integer", **_WHOLE},
    "flag": {"type": "boolean"},
    "usage": {"type": ["string", "array", "integer"], "description": "Such as 48h, 30000km, or one of each"},
    "since": {"type": ["object", "string"], "description": "By task, the time and the distance since it was done"},
    "last": {"type": ["object", "string"], "description": "By task, the date and the odometer when it was done"},
    "date": {"type": "string", "format": "date"},
}
_IN_WORDS = (shapes.UNIT, shapes.SLOT, shapes.TASK, *shapes.PERIODS)
_VERSION = {"type": "integer", "minimum": 1, "maximum": shapes.VERSION}
_FILE = {"type": "string", "description": "A file beside this one"}


class _Builder:
    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}

    def of(self, kind: Kind) -> Schema:
        if isinstance(kind, Choice):
            return {"enum": list(kind.words)}
        if isinstance(kind, Many):
            item = self.of(kind.item)
            if isinstance(kind.item, Many) and kind.item is not shapes.FORMATION:
                return {
                    "type": "array",
                    "items": {"type": "array", "items": self.of("name"), "minItems": 2, "maxItems": 2},
                }
            return {"anyOf": [{"type": "array", "items": item}, item]}
        if isinstance(kind, Shape):
            name = "template" if kind is shapes.TEMPLATE else kind.record.__name__.lower()
            table = self.table(kind.all_keys, kind.required)
            return self.define(name, table | {"type": ["object", "string"]} if kind in _IN_WORDS else table)
        scalar = "name" if isinstance(kind, Ref) else "time" if kind == "until" else kind
        return self.define(scalar, _SCALARS[scalar])

    def define(self, name: str, schema: Schema) -> Schema:
        self.definitions[name] = schema
        return {"$ref": f"#/$defs/{name}"}

    def table(self, keys: Mapping[str, Kind], required: tuple[str, ...] = (), **more: Schema) -> Schema:
        properties = more | {key: self.of(kind) for key, kind in keys.items()}
        return {"type": "object", "required": list(required), "additionalProperties": False, "properties": properties}

    def scenario(self) -> Schema:
        lists = {key: {"anyOf": [{"type": "array", "items": self.of(s)}, _FILE]} for key, s in shapes.LISTS.items()}
        lists |= {singular: lists[key] for singular, key in shapes.SINGULARS.items()}
        head: Schema = {"format": {"const": shapes.SCENARIO_FORMAT}, "version": _VERSION}
        parts: Schema = {"yard": {"anyOf": [self.table(shapes.YARD), _FILE]}, "timetable": _FILE}
        words: Schema = {"type": "object", "additionalProperties": {"type": "string"}}
        parts["headings"] = {"type": "object", "additionalProperties": {"anyOf": [{"type": "string"}, words]}}
        return self.table({**shapes.HEAD, **shapes.SETTINGS}, ("start", "end"), **head, **parts, **lists)

    def plan(self) -> Schema:
        news = [
            self.define(f"disruption-{kind}", self.table(shape.keys, ("kind", *shape.required), kind={"const": kind}))
            for kind, shape in shapes.DISRUPTIONS.items()
        ]
        return self.table(
            {},
            ("format", "version", "scenario", "actions"),
            format={"const": shapes.PLAN_FORMAT},
            version=_VERSION,
            scenario=self.define("scenario", self.scenario()),
            disruptions={"type": "array", "items": {"oneOf": news}},
            now={"anyOf": [self.of("time"), {"type": "null"}]},
            actions={"type": "array", "items": self.of(shapes.ACTION)},
        )


def schema_text(subject: str) -> str:
    """The schema of a `scenario` or a `plan`."""
    builder = _Builder()
    body = builder.plan() if subject == "plan" else builder.scenario()
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": f"cpshunt {subject}"}
    return json_text(head | body | {"$defs": dict(sorted(builder.definitions.items()))}, depth=4)


if __name__ == "__main__":
    for name in ("scenario", "plan"):
        write_atomically(Path(sys.argv[1], f"{name}.schema.json"), schema_text(name))
