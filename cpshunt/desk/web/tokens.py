"""Who may use a desk: a file of named tokens for those who control, those who read, and the staff."""

import hmac
import json
import os
import re
import secrets
import threading
from collections.abc import Collection, Iterable
from pathlib import Path

from attrs import frozen

from cpshunt.desk.records import Unavailable
from cpshunt.domain.errors import InputError
from cpshunt.formats.account import Account, keeping
from cpshunt.formats.files import read_bytes, refusal, require_writable, write_atomically
from cpshunt.formats.text import decode, parse_toml

SHORTEST_TOKEN = 16
ROLES = ("control", "read", "staff")
STAFF_HEADING = "[staff]  # a crew or driver reads and reports on their own orders, and no more"


@frozen
class Caller:
    """Who sent a request."""

    name: str
    controls: bool = True
    proven: bool = False  # by a token; otherwise the name is whatever the caller said
    staff: bool = False


def person_named(name: str, people: Collection[str]) -> str | None:
    """Letter case counts only where it tells two people apart."""
    alike = [person for person in people if person.casefold() == name.casefold()]
    return name if name in people else alike[0] if len(alike) == 1 else None


class Tokens:
    """The access tokens of a desk, and whom each stands for."""

    def __init__(self, callers: dict[str, Caller], path: Path) -> None:
        self.callers, self.path = callers, path  # by token
        self._lock = threading.Lock()

    def caller(self, token: str) -> Caller | None:
        matches = [one for known, one in self.callers.items() if hmac.compare_digest(known.encode(), token.encode())]
        return matches[0] if matches else None

    def _staff_token(self, person: str, people: Collection[str]) -> str | None:
        staff = {token: caller.name for token, caller in self.callers.items() if caller.staff}
        return next((token for token, name in staff.items() if person_named(name, people) == person), None)

    def for_staff(self, person: str, people: Collection[str]) -> str:
        """Somebody who has no token under [staff] gets one, which is added to the file as that now stands."""
        with self._lock, keeping(Account(overwrite=True)):
            try:
                if self._staff_token(person, people) is None:
                    self.callers = read_tokens(self.path).callers
                if self._staff_token(person, people) is None:
                    text = _with_staff(_text_of(self.path), person)
                    callers = _callers(text, self.path)
                    write_atomically(self.path, text)
                    self.callers = callers
            except InputError as error:
                raise Unavailable(*error.mistakes) from None
            token = self._staff_token(person, people)
            assert token is not None
            return token


def _line(name: str) -> str:
    return f'{json.dumps(name, ensure_ascii=False)} = "{secrets.token_urlsafe(24)}"'


def _with_staff(text: str, person: str) -> str:
    """The rest of the file stays as it was typed."""
    heading = re.search(r"^[ \t]*\[[ \t]*staff[ \t]*\][^\n]*", text, re.MULTILINE)
    if heading is None:
        return f"{text.rstrip()}\n\n{STAFF_HEADING}\n{_line(person)}\n"
    return f"{text[: heading.end()]}\n{_line(person)}{text[heading.end() :]}"


def write_tokens(path: Path, people: Iterable[str]) -> Tokens:
    """A new file that only its owner can read, with a token for the controller, a wall screen and each person."""
    lines = ("[control]", _line("controller"), "", "[read]", _line("screen"), "", STAFF_HEADING, *map(_line, people))
    text = "\n".join(lines) + "\n"
    require_writable(path)
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8") as file:
        file.write(text)
    return Tokens(_callers(text, path), path)


def _text_of(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def read_tokens(path: Path) -> Tokens:
    return Tokens(_callers(_text_of(path), path), path)


def _callers(text: str, path: Path) -> dict[str, Caller]:
    callers: dict[str, Caller] = {}
    for role, table in parse_toml(text, str(path)).items():
        if role not in ROLES or not isinstance(table, dict):
            raise refusal(path, "the file has the tables [control], [read] and [staff], and nothing else", role[:60])
        for name, token in table.items():
            place = f"[{role}] {name[:60]}"
            if not isinstance(token, str) or not re.fullmatch(rf"[\w.~+/=-]{{{SHORTEST_TOKEN},}}", token, re.ASCII):
                raise refusal(path, f"a token is at least {SHORTEST_TOKEN} letters and digits, in quotes", place)
            if token in callers:
                raise refusal(path, f'"{callers[token].name}" has the same token', place)
            callers[token] = Caller(name, role == "control", proven=True, staff=role == "staff")
    if not any(caller.controls for caller in callers.values()):
        raise refusal(path, "there is no token under [control]")
    return callers
