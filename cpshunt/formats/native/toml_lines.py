"""Gives the tables of a parsed TOML document their lines, which `tomllib` does not keep."""

import re
import tomllib
from typing import Any

from cpshunt.formats.native.values import Located, located

_TOKEN = re.compile(
    r"""(?P<text> \"\"\"(?:[^"\\]++|\\.|"(?!""))*+"{3,5} | '''(?:[^']++|'(?!''))*+'{3,5}
                | "(?:[^"\\]++|\\.)*+" | '[^']*+' | [^\s"'\#=,.\[\]{}]++ )
      | (?P<mark> [\n=,\[\]{}] ) | \#[^\n]*+""",
    re.VERBOSE | re.DOTALL,
)


def with_lines(document: dict[str, Any], text: str, file: str) -> Located:
    """The same document, in which every table knows its own line and those of its keys. The text must be valid."""
    root: Located = _located(document, file)
    _Scanner(text).document(root)
    return root


def _located(value: Any, file: str) -> Any:
    if isinstance(value, dict):
        return located({key: _located(item, file) for key, item in value.items()}, file)
    return [_located(item, file) for item in value] if isinstance(value, list) else value


class _Scanner:
    """Walks the text and the parsed document side by side."""

    def __init__(self, text: str) -> None:
        self.tokens = (found[0] for found in _TOKEN.finditer(text) if found.lastgroup)
        self.token, self.line = "", 1
        self.opened: dict[int, int] = {}  # how many tables of each `[[list]]` have begun
        self.advance()

    def advance(self) -> None:
        self.line += self.token.count("\n")
        self.token = next(self.tokens, "")

    def skip(self, *marks: str) -> None:
        while self.token in marks:
            self.advance()

    def document(self, root: Located) -> None:
        table = root
        self.skip("\n")
        while self.token:
            if self.token == "[":
                self.skip("[")
                table = self.follow(root, opens=True)
                self.skip("]")
            else:
                self.pair(table)
            self.skip("\n")

    def follow(self, value: Any, opens: bool = False) -> Any:
        """What a dotted key names. In a heading, a list stands for its latest table, or `opens` the next."""
        while self.token not in ("=", "]"):
            key = tomllib.loads(f"key = {self.token}")["key"] if self.token[0] in "\"'" else self.token
            value.places.setdefault(key, f"line {self.line}")
            value = value[key]
            self.advance()
            if opens and isinstance(value, list):
                self.opened[id(value)] = self.opened.get(id(value), 0) + (self.token == "]")
                value = value[self.opened[id(value)] - 1]
            if isinstance(value, Located):
                value.place = value.place or f"line {self.line}"
        return value

    def pair(self, table: Located) -> None:
        value = self.follow(table)
        self.advance()
        self.value(value)

    def value(self, value: Any) -> None:
        if self.token == "{":
            value.place = f"line {self.line}"
            self.advance()
            self.skip("\n")
            while self.token != "}":
                self.pair(value)
                self.skip(",", "\n")
            self.advance()
        elif self.token == "[":
            self.advance()
            for item in value:
                self.skip(",", "\n")
                self.value(item)
            self.skip(",", "\n")
            self.advance()
        else:
            while self.token not in ("", "\n", ",", "]", "}"):
                self.advance()
