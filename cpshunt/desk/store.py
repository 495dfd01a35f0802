"""The desk's SQLite file. A transaction that has ended is on disk."""

import json
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, get_args

from attrs import asdict, astuple, evolve

from cpshunt.desk.records import (
    ClosedPeriod,
    Event,
    Incident,
    Life,
    NotFound,
    Outcome,
    Piece,
    Proposal,
    Revision,
    Source,
    Unavailable,
)
from cpshunt.desk.storage.texts import content_data, parse_plan, plan_text, read_content
from cpshunt.domain.clock import Clock
from cpshunt.domain.plan import Plan
from cpshunt.domain.scenario import Scenario
from cpshunt.formats.files import refusal, require_writable
from cpshunt.report.data import Data

VERSION = 3
APPLICATION_ID = int.from_bytes(b"cpsh")
TABLES = (
    "revisions (number INTEGER PRIMARY KEY, summary TEXT NOT NULL, undoes_to INTEGER, plan TEXT NOT NULL)",
    "incidents (id INTEGER PRIMARY KEY, outcome TEXT, record TEXT NOT NULL, told TEXT)",
    "pieces (id INTEGER PRIMARY KEY, life TEXT NOT NULL, revision INTEGER, record TEXT NOT NULL)",
    "proposals (id INTEGER PRIMARY KEY, incident INTEGER NOT NULL, revision INTEGER NOT NULL, "
    "search INTEGER NOT NULL, data TEXT NOT NULL, plan TEXT)",
    "history (wall REAL NOT NULL, time INTEGER NOT NULL, who TEXT NOT NULL, what TEXT NOT NULL, revision INTEGER)",
    "marks (kind TEXT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (kind, name))",
)
# Of an incident.
PLAIN_FIELDS = ("revision", "now", "who", "notice", "from_feed", "undoes", "clock", "search", "stage", "error")
LARGEST_ID = 2**63 - 1


class Store:
    """Plans are kept as the text of their files. Any number may read a store, but only one desk may `serve` it."""

    def __init__(self, path: Path, *, serve: bool = True) -> None:
        self.path, self._lock = path, threading.RLock()
        self._connections: list[sqlite3.Connection] = []
        if serve:
            require_writable(path)
        try:
            self._db = self._connect(path, timeout=10)
            self._require_ours()
            if serve:
                self._claim()
                # With a write-ahead log no reader holds up the desk. Each change is copied into the store at once,
                # so that the one file has all that was confirmed, unless a reader is still busy with it.
                for setting in ("journal_mode = WAL", "wal_autocheckpoint = 1", "synchronous = FULL"):
                    self._db.execute(f"PRAGMA {setting}")
        except sqlite3.Error as error:
            self.close()
            raise refusal(path, f"this cannot be opened as a desk's store: {error}") from None
        except BaseException:
            self.close()
            raise

    def _connect(self, path: Path, timeout: float) -> sqlite3.Connection:
        self._connections.append(sqlite3.connect(path, timeout=timeout, isolation_level=None, check_same_thread=False))
        return self._connections[-1]

    def _require_ours(self) -> None:
        if self._db.execute("PRAGMA application_id").fetchall() != [(APPLICATION_ID,)] and not self.is_empty:
            raise refusal(self.path, "this database is not a desk's store")
        if self.version > VERSION:
            raise refusal(self.path, f"the store has version {self.version}, and this cpshunt reads up to {VERSION}")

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

    @property
    def version(self) -> int:
        return int(self._rows("PRAGMA user_version")[0][0])

    def back_up(self, path: Path) -> None:
        """A whole store as of one moment, in a new file."""
        require_writable(path)
        if path.exists():
            raise refusal(path, "this file exists; name a new one")
        self._rows("VACUUM INTO ?", str(path))

    def create_tables(self) -> None:
        """Those that an older store lacks, too."""
        self._rows(f"PRAGMA application_id = {APPLICATION_ID}")
        self._rows(f"PRAGMA user_version = {VERSION}")
        for table in TABLES:
            self._rows(f"CREATE TABLE IF NOT EXISTS {table}")

    def _last(self, table: str) -> int:
        return int(self._rows(f"SELECT coalesce(max(rowid), 0) FROM {table}")[0][0])

    def _row(self, noun: str, columns: str, number: int) -> Any:
        rows = self._rows(f"SELECT {columns} FROM {noun}s WHERE rowid = ?", number) if 0 < number <= LARGEST_ID else []
        if not rows:
            raise NotFound(f"there is no {noun} {number}")
        return rows[0]

    def parse(self, text: str) -> Plan:
        return parse_plan(text, str(self.path))

    def next_revision(self, text: str, summary: str, undoes_to: int | None) -> Revision:
        """The plan is read back from its text, so that the desk never holds more than a restart would."""
        return Revision(self._last("revisions") + 1, self.parse(text), summary, undoes_to)

    def add_revision(self, revision: Revision, text: str) -> None:
        row = (revision.number, revision.summary, revision.undoes_to, text)
        self._rows("INSERT INTO revisions VALUES (?, ?, ?, ?)", *row)

    def revision(self, number: int | None = None) -> Revision:
        """By default the current one."""
        number = self._last("revisions") if number is None else number
        text, summary, undoes_to = self._row("revision", "plan, summary, undoes_to", number)
        return Revision(number, self.parse(text), summary, undoes_to)

    def revision_text(self, number: int | None = None) -> str:
        return str(self._row("revision", "plan", self._last("revisions") if number is None else number)[0])

    def next_incident(self) -> int:
        return self._last("incidents") + 1

    def add_piece(self, piece: Piece, scenario: Scenario) -> Piece:
        """It gets the next id."""
        piece = evolve(piece, id=self._last("pieces") + 1)
        record = {"incident": piece.incident, "text": piece.text, "source": asdict(piece.source), "time": piece.time}
        record["content"] = content_data(piece.content, scenario)
        self._rows("INSERT INTO pieces VALUES (?, ?, NULL, ?)", piece.id, piece.life, json.dumps(record))
        return piece

    def set_life(self, piece: Piece, life: Life, revision: int | None = None) -> None:
        """`revision` is the one that took it into the plan."""
        (text,) = self._row("piece", "record", piece.id)
        record = json.dumps(json.loads(text) | {"incident": piece.incident})
        query = "UPDATE pieces SET life = ?, revision = ?, record = ? WHERE id = ?"
        self._rows(query, life, revision, record, piece.id)

    def piece(self, number: int, scenario: Scenario) -> Piece:
        life, text = self._row("piece", "life, record", number)
        record = json.loads(text)
        record |= {"content": read_content(record["content"], scenario), "source": Source(**record["source"])}
        return Piece(number, life=life, **record)

    def pieces_taken_in(self, revision: int, scenario: Scenario) -> list[Piece]:
        rows = self._rows("SELECT id FROM pieces WHERE revision = ? ORDER BY id", revision)
        return [self.piece(number, scenario) for (number,) in rows]

    def piece_records(self, lives: Sequence[Life] = get_args(Life), most: int = -1) -> list[Data]:
        """The latest first, without reading what they hold."""
        query = f"SELECT id, life, record FROM pieces WHERE life IN ({', '.join('?' * len(lives))})"
        rows = self._rows(f"{query} ORDER BY id DESC LIMIT ?", *lives, most)
        return [json.loads(record) | {"id": number, "life": life} for number, life, record in rows]

    def put_incident(self, incident: Incident, *, with_plan: bool = False) -> None:
        record = {
            **{key: getattr(incident, key) for key in PLAIN_FIELDS},
            "pieces": [piece.id for piece in incident.pieces],
            "best": incident.best and incident.best.id,
            "alternatives": [proposal.id for proposal in incident.alternatives],
        }
        self._rows(
            "INSERT INTO incidents VALUES (?, NULL, ?, ?) "
            "ON CONFLICT (id) DO UPDATE SET record = excluded.record, told = coalesce(excluded.told, told)",
            incident.id, json.dumps(record), plan_text(incident.told) if with_plan else None,
        )  # fmt: skip

    def close_incident(self, number: int, outcome: Outcome) -> None:
        """Its proposals keep their rows, so that a late attempt to accept one is told what became of it."""
        self._rows("UPDATE incidents SET outcome = ?, told = NULL WHERE id = ?", outcome, number)
        self._rows("UPDATE proposals SET plan = NULL WHERE incident = ?", number)

    def outcome(self, incident: int) -> Outcome | None:
        outcome: Outcome | None = self._row("incident", "outcome", incident)[0]
        return outcome

    def open_records(self) -> Iterator[tuple[int, Data, Plan]]:
        """The id, record and told plan of each incident that waits."""
        for number, text, told in self._rows("SELECT id, record, told FROM incidents WHERE outcome IS NULL"):
            yield number, json.loads(text), self.parse(told)

    def incident(self, number: int, record: Data, told: Plan) -> Incident:
        linked: Data = {
            "pieces": tuple(self.piece(piece, told.scenario) for piece in record["pieces"]),
            "best": record["best"] and self.proposal(record["best"]),
            "alternatives": tuple(map(self.proposal, record["alternatives"])),
        }
        return Incident(number, told=told, **record | linked)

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
        self._rows("INSERT INTO history VALUES (?, ?, ?, ?, ?)", *astuple(event)[:-1])

    @property
    def opened_at(self) -> float:
        return float(self._rows("SELECT wall FROM history ORDER BY rowid LIMIT 1")[0][0])

    def history(self, most: int = -1) -> list[Event]:
        """The latest first."""
        return [Event(*row) for row in self._rows("SELECT *, rowid FROM history ORDER BY rowid DESC LIMIT ?", most)]

    def last_ids(self) -> tuple[int, int]:
        """Of the history's lines, and of the pieces."""
        return self._last("history"), self._last("pieces")

    def add_closed_period(self, period: ClosedPeriod) -> None:
        day, zone = period.clock.day, period.clock.zone
        self.mark("period", str(period.revision), asdict(period) | {"clock": [day and day.isoformat(), zone]})

    def closed_periods(self) -> tuple[ClosedPeriod, ...]:
        """The earliest first."""
        periods = []
        for record in self.marks("period").values():
            day, zone = record["clock"]
            periods.append(ClosedPeriod(**record | {"clock": Clock(day and date.fromisoformat(day), zone)}))
        return tuple(sorted(periods, key=lambda period: period.revision))

    def forget(self, kind: str) -> None:
        """All the marks of a kind."""
        self._rows("DELETE FROM marks WHERE kind = ?", kind)

    def mark(self, kind: str, name: str, value: object) -> None:
        """Keep a small fact, such as a tick or the clock. None forgets it."""
        if value is None:
            self._rows("DELETE FROM marks WHERE kind = ? AND name = ?", kind, name)
        else:
            self._rows("INSERT OR REPLACE INTO marks VALUES (?, ?, ?)", kind, name, json.dumps(value))

    def marked(self, kind: str, name: str) -> Any:
        rows = self._rows("SELECT value FROM marks WHERE kind = ? AND name = ?", kind, name)
        return json.loads(rows[0][0]) if rows else None

    def marks(self, kind: str) -> dict[str, Any]:
        rows = self._rows("SELECT name, value FROM marks WHERE kind = ?", kind)
        return {name: json.loads(value) for name, value in rows}
