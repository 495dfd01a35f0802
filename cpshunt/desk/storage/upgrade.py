"""Brings a store of an earlier version up to date, in one transaction."""

from collections import Counter

from attrs import asdict

from cpshunt.desk.news import content_text
from cpshunt.desk.records import Piece, Request, Source, Tick
from cpshunt.desk.store import Store
from cpshunt.desk.ticks import reports_by_order
from cpshunt.domain.disruption import Actual, NotDone
from cpshunt.domain.scenario import Pin


def upgrade(store: Store) -> None:
    """Version 2 lacks nothing: version 3 only allows for several periods."""
    version = store.version
    with store.transaction():
        store.create_tables()
        if version < 2:
            _key_ticks_by_order(store)
            _make_pieces(store)


def _key_ticks_by_order(store: Store) -> None:
    """A tick was kept under its order's id, start and number of reports, and lapsed when one of those changed."""
    plan, old = store.revision().plan, store.marks("tick")
    counts = Counter(item.order for item in plan.disruptions if isinstance(item, Actual | NotDone))
    reported = reports_by_order(plan)
    for key in old:
        store.mark("tick", key, None)
    for action in plan.actions:
        record = old.get(f"{action.id}@{action.start}#{counts[action.id]}")
        if record is None and action.id in reported:  # a repair has taken it in
            record = old.get(f"{action.id}@{action.start}#{counts[action.id] - 1}")
            record = record if record and record["done"] else None
        if record:
            tick = Tick("done" if record["done"] else "open", record["who"], record["time"])
            store.mark("tick", action.id, asdict(tick))


def _make_pieces(store: Store) -> None:
    """An incident had its own copy of the news that it was planned with. The copies become one piece."""
    pieces: list[Piece] = []
    for number, record, told in list(store.open_records()):
        asked = record.pop("request")
        news = told.disruptions[len(told.disruptions) - asked["news"] :]
        request = Request(asked["now"], news, tuple(Pin(**pin) for pin in asked["pins"]), tuple(asked["unpin"]))
        earlier = {piece.content: piece for piece in pieces}
        record |= {"now": request.now, "notice": asked["notice"], "pieces": []}
        for content in request.contents:
            piece = earlier.get(content)
            if piece is None:
                source = Source(record["who"], record["from_feed"])
                piece = Piece(0, number, content, content_text(content, told), source, request.now)
                piece = store.add_piece(piece, told.scenario)
                pieces.append(piece)
            record["pieces"].append(piece.id)
        store.put_incident(store.incident(number, record, told))
