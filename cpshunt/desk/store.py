"""The desk's SQLite file. A transaction that has ended is on disk."""

import json
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from attrs import asdict, astuple

from cpshunt.desk.records import Event, Incident, NotFound, Outcome, Proposal, Request, Revision, Unavailable
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Pin
from cpshunt.formats.files import refusal, require_writable
from cpshunt.formats.native.layout import json_text
from cpshunt.formats.native.plan_file import plan_document, read_plan
from cpshunt.report.data import Data

VERSION = 1
APPLICATION_ID = int.from_bytes(b"cpsh")
TABLES = (
    "revisions (number INTEGER PRIMARY KEY, summary TEXT NOT NULL, undoes_to INTEGER, plan TEXT NOT NULL)",
    "incidents (id INTEGER PRIMARY KEY, outcome TEXT, record TEXT NOT NULL, told TEXT)",
    "proposals (id INTEGER PRIMARY KEY, incident INTEGER NOT NULL, revision INTEGER NOT NULL, "
    "search INTEGER NOT NULL, data TEXT NOT NULL, plan TEXT)",
    "history (wall REAL NOT NULL, time INTEGER NOT NULL, who TEXT NOT NULL, what TEXT NOT NULL, revision INTEGER)",
    "marks (kind TEXT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (kind, name))",
)
PLAIN_FIELDS = ("revision", "who", "clock", "from_feed", "search", "stage", "error")  # of an incident
LARGEST_ID = 2**63 - 1


def plan_text(plan: Plan) -> str:
    return json_text(plan_document(plan))


class Store:
    """Plans are kept as the text of their files. Any number may read a store, but only one desk may `serve` it."""

    def __init__(self, path: Path, *, serve: bool = True) -> None:
        self.path, self._lock = path, threading.RLock()
        self._connections: list[sqlite3.Connection] = []
        if serve:
            require_writable(path)
        try:
            # With a rollback journal, unlike a write-ahead log, the one file holds all that was confirmed.
            self._db = self._connect(path, timeout=10)
            self._db.execute("PRAGMA synchronous = EXTRA")
            self._require_ours()
            if serve:
                self._claim()
        except sqlite3.Error as error:
            self.close()
            raise refusal(path, f"this cannot be opened as a desk's store: {error}") from None
        except BaseException:
            self.close()
            raise

    def _connect(self, path: Path, timeout: float) -> sqlite3.Connection:
        self._connections.append(sqlite3.connect(path, timeout, isolation_level=None, check_same_thread=False))
        return self._connections[-1]

    def _require_ours(self) -> None:
        (owner,), (version,) = (self._db.execute(f"PRAGMA {p}").fetchone() for p in ("application_id", "user_version"))
        if owner != APPLICATION_ID and not self.is_empty:
            raise refusal(self.path, "this database is not a desk's store")
        if version > VERSION:
            raise refusal(self.path, f"the store has version {version}, and this cpshunt reads up to {VERSION}")

    def _claim(self) -> None:
        """An open transaction on a file beside the store is a lock that ends with the process, on any system."""
        real = self.path.resolve()
        try:
            lock = self._connect(real.with_name(f"{real.name}-lock"), timeout=1)
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise refusal(self.path, "another desk is running on this store") from None

    def close(self) -> None:
        with self._lock:
            for connection in self._connections:
                connection.close()

    def _rows(self, query: str, *values: object) -> list[Any]:
        try:
            with self._lock:
                return self._db.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise Unavailable(*refusal(self.path, f"the store has failed: {error}").mistakes) from None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._lock:
            self._rows("BEGIN IMMEDIATE")
            try:
                yield
                self._rows("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.rollback()

    @property
    def is_empty(self) -> bool:
        return not self._db.execute("SELECT 1 FROM sqlite_master").fetchall()

    def create_tables(self) -> None:
        self._rows(f"PRAGMA application_id = {APPLICATION_ID}")
        self._rows(f"PRAGMA user_version = {VERSION}")
        for table in TABLES:
            self._rows(f"CREATE TABLE {table}")

    def _last(self, table: str) -> int:
        return int(self._rows(f"SELECT coalesce(max(rowid), 0) FROM {table}")[0][0])

    def _row(self, noun: str, columns: str, number: int) -> Any:
        rows = self._rows(f"SELECT {columns} FROM {noun}s WHERE rowid = ?", number) if 0 < number <= LARGEST_ID else []
        if not rows:
            raise NotFound(f"there is no {noun} {number}")
        return rows[0]

    def parse(self, text: str) -> Plan:
        return read_plan(json.loads(text), str(self.path))

    def add_revision(self, text: str, summary: str, undoes_to: int | None) -> Revision:
        """The plan is read back from its text, so that the desk never holds more than a restart would."""
        revision = Revision(self._last("revisions") + 1, self.parse(text), summary, undoes_to)
        self._rows("INSERT INTO revisions VALUES (?, ?, ?, ?)", revision.number, summary, undoes_to, text)
        return revision

    def revision(self, number: int | None = None) -> Revision:
        """By default the current one."""
        number = self._last("revisions") if number is None else number
        text, summary, undoes_to = self._row("revision", "plan, summary, undoes_to", number)
        return Revision(number, self.parse(text), summary, undoes_to)

    def revision_text(self, number: int | None = None) -> str:
        return str(self._row("revision", "plan", self._last("revisions") if number is None else number)[0])

    def next_incident(self) -> int:
        return self._last("incidents") + 1

    def put_incident(self, incident: Incident, *, with_plan: bool = False) -> None:
        request = incident.request
        record = {
            **{key: getattr(incident, key) for key in PLAIN_FIELDS},
            "request": asdict(request, filter=lambda field, _: field.name != "news") | {"news": len(request.news)},
            "best": incident.best and incident.best.id,
            "alternatives": [proposal.id for proposal in incident.alternatives],
        }
        self._rows(
            "INSERT INTO incidents VALUES (?, NULL, ?, ?) "
            "ON CONFLICT DO UPDATE SET record = excluded.record, told = coalesce(excluded.told, told)",
            incident.id, json.dumps(record), plan_text(incident.told) if with_plan else None,
        )  # fmt: skip

    def close_incident(self, number: int, outcome: Outcome) -> None:
        """Its proposals keep their rows, so that a late attempt to accept one is told what became of it."""
        self._rows("UPDATE incidents SET outcome = ?, told = NULL WHERE id = ?", outcome, number)
        self._rows("UPDATE proposals SET plan = NULL WHERE incident = ?", number)

    def outcome(self, incident: int) -> Outcome | None:
        outcome: Outcome | None = self._row("incident", "outcome", incident)[0]
        return outcome

    def open_incidents(self) -> Iterator[Incident]:
        for number, text, told_text in self._rows("SELECT id, record, told FROM incidents WHERE outcome IS NULL"):
            record, told = json.loads(text), self.parse(told_text)
            asked = record.pop("request")
            news = told.disruptions[len(told.disruptions) - asked["news"] :]
            pins = tuple(Pin(**pin) for pin in asked["pins"])
            record["best"] = record["best"] and self.proposal(record["best"])
            record["alternatives"] = tuple(map(self.proposal, record["alternatives"]))
            request = Request(asked["now"], news, pins, tuple(asked["unpin"]), asked["notice"])
            yield Incident(number, request=request, told=told, **record)

    def put_proposal(self, incident: Incident, text: str, data: Data) -> Proposal:
        """A plan that was proposed before keeps its id, and gets the newer account of itself."""
        query = "SELECT id FROM proposals WHERE incident = ? AND search = ? AND plan = ?"
        same = self._rows(query, incident.id, incident.search, text)
        number = same[0][0] if same else self._last("proposals") + 1
        row = (number, incident.id, incident.revision, incident.search, json.dumps(data), text)
        self._rows("INSERT OR REPLACE INTO proposals VALUES (?, ?, ?, ?, ?, ?)", *row)
        return self.proposal(number)

    def proposal(self, number: int) -> Proposal:
        incident, revision, search, data = self._row("proposal", "incident, revision, search, data", number)
        return Proposal(number, incident, revision, search, json.loads(data))

    def proposal_text(self, number: int) -> str:
        (text,) = self._row("proposal", "plan", number)
        if text is None:
            raise NotFound(f"proposal {number} has been decided, so its plan is no longer kept")
        return str(text)

    def log(self, event: Event) -> None:
        self._rows("INSERT INTO history VALUES (?, ?, ?, ?, ?)", *astuple(event))

    def history(self, most: int = -1) -> list[Event]:
        """The latest first."""
        return [Event(*row) for row in self._rows("SELECT * FROM history ORDER BY rowid DESC LIMIT ?", most)]

    def mark(self, kind: str, name: str, value: object) -> None:
        """Keep a small fact, such as a tick or the clock. None forgets it."""
        if value is None:
            self._rows("DELETE FROM marks WHERE kind = ? AND name = ?", kind, name)
        else:
            self._rows("INSERT OR REPLACE INTO marks VALUES (?, ?, ?)", kind, name, json.dumps(value))

    def marks(self, kind: str) -> dict[str, Any]:
        rows = self._rows("SELECT name, value FROM marks WHERE kind = ?", kind)
        return {name: json.loads(value) for name, value in rows}
