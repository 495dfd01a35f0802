"""Who may use a desk: a file of named tokens, some that control and some that only read and acknowledge."""

import hmac
import json
import os
import re
import secrets
from collections.abc import Iterable
from pathlib import Path

from attrs import frozen

from cpshunt.formats.files import read_bytes, refusal, require_writable
from cpshunt.formats.text import decode, parse_toml

SHORTEST_TOKEN = 16
ROLES = ("control", "read")


@frozen
class Caller:
    """Who sent a request."""

    name: str
    controls: bool = True
    proven: bool = False  # by a token; otherwise the name is whatever the caller said


@frozen
class Tokens:
    """The access tokens of a desk, and whom each stands for."""

    callers: dict[str, Caller]  # by token

    def caller(self, token: str) -> Caller | None:
        matches = [one for known, one in self.callers.items() if hmac.compare_digest(known.encode(), token.encode())]
        return matches[0] if matches else None


def write_tokens(path: Path, people: Iterable[str]) -> None:
    """A new file that only its owner can read, with a token for the controller, a wall screen and each person."""

    def line(name: str) -> str:
        return f'{json.dumps(name, ensure_ascii=False)} = "{secrets.token_urlsafe(24)}"'

    readers = map(line, dict.fromkeys(("screen", *people)))
    lines = (
        "[control]",
        line("controller"),
        "",
        "[read]  # a crew or driver acknowledges only their own orders",
        *readers,
    )
    require_writable(path)
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8") as file:
        file.write("\n".join(lines) + "\n")


def read_tokens(path: Path) -> Tokens:
    document = parse_toml(decode(read_bytes(path), str(path)), str(path))
    callers: dict[str, Caller] = {}
    for role, table in document.items():
        if role not in ROLES or not isinstance(table, dict):
            raise refusal(path, "the file has the tables [control] and [read], and nothing else", role[:60])
        for name, token in table.items():
            place = f"[{role}] {name[:60]}"
            if not isinstance(token, str) or not re.fullmatch(rf"[\w.~+/=-]{{{SHORTEST_TOKEN},}}", token, re.ASCII):
                raise refusal(path, f"a token is at least {SHORTEST_TOKEN} letters and digits, in quotes", place)
            if token in callers:
                raise refusal(path, f'"{callers[token].name}" has the same token', place)
            callers[token] = Caller(name, role == "control", proven=True)
    if not any(caller.controls for caller in callers.values()):
        raise refusal(path, "there is no token under [control]")
    return Tokens(callers)
