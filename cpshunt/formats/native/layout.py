"""Lays a document out as TOML or JSON with one line a record, which the usual libraries do not."""

import json
import re
from collections.abc import Mapping
from typing import Any


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _json(key)


def _toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml_key(key)} = {_toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return _json(value)


def _toml_entry(name: str, value: Any) -> str:
    key = _toml_key(name)
    if isinstance(value, list) and value:
        return "\n".join(["", f"{key} = [", *(f"  {_toml_value(item)}," for item in value), "]"])
    if isinstance(value, str) and "\n" in value:
        return f'{key} = """\n' + "\n".join(_json(line)[1:-1] for line in value.split("\n")) + '"""'
    return f"{key} = {_toml_value(value)}"


def toml_text(document: Mapping[str, Any]) -> str:
    """Tables go last, since every key after a table's heading belongs to it."""
    lines = [_toml_entry(key, value) for key, value in document.items() if not isinstance(value, dict)]
    for name, table in document.items():
        if isinstance(table, dict):
            lines += ["", f"[{name}]", *(_toml_entry(key, value) for key, value in table.items())]
    return "\n".join(lines).lstrip() + "\n"


def json_text(document: Mapping[str, Any], depth: int = 3) -> str:
    """What is nested deeper than `depth`, or is an item of a list, stays on one line."""
    return _json_block(document, "", depth) + "\n"


def _json_block(value: Any, indent: str, depth: int) -> str:
    inner = indent + "  "
    if depth == 0:
        return _json(value)
    if isinstance(value, Mapping) and value:
        lines = [f"{inner}{_json(key)}: {_json_block(item, inner, depth - 1)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(inner + _json(item) for item in value) + f"\n{indent}]"
    return _json(value)
