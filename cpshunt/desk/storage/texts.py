"""Plans and news as the text of their files, and back.

The plans of a desk share their scenario and most of their orders, so each of those is written and read only once.
"""

import json
from base64 import b64decode, b64encode
from collections.abc import Iterable
from functools import lru_cache

from attrs import asdict, evolve

from cpshunt.desk.records import Content, NextPeriod, Unpin
from cpshunt.domain.disruption import Disruption
from cpshunt.domain.plan import Action, Plan
from cpshunt.domain.scenario import Pin, Scenario
from cpshunt.formats.native.layout import json_text
from cpshunt.formats.native.plan_file import plan_document, read_disruptions, read_plan
from cpshunt.formats.native.reader import Reader
from cpshunt.formats.native.shapes import ACTION, DISRUPTIONS
from cpshunt.formats.native.writer import Writer
from cpshunt.report.data import Data

SCENARIOS_KEPT = 4  # a pin makes another
ORDERS_KEPT = 50_000
CHANGING_KEYS = ("disruptions", "now", "actions", "retired")  # of a plan's file
SHAPE_OF = {shape.record: shape for shape in DISRUPTIONS.values()}


def _news_table(item: Disruption, writer: Writer) -> Data:
    shape = SHAPE_OF[type(item)]
    return {"kind": shape.noun} | writer.table(shape, item)


@lru_cache(maxsize=SCENARIOS_KEPT)
def _written_setting(setting: Plan) -> tuple[Data, Writer]:
    return plan_document(setting), Writer(setting.scenario)


@lru_cache(maxsize=ORDERS_KEPT)
def _order_table(writer: Writer, order: Action, _id: str, _status: str) -> Data:
    """Orders compare equal whatever their ids and statuses, so the cache is given those too."""
    return writer.table(ACTION, order)


def plan_text(plan: Plan) -> str:
    """The same text as in a saved plan."""
    setting, writer = _written_setting(evolve(plan, actions=(), disruptions=(), now=None, retired=()))

    def tables(orders: Iterable[Action]) -> list[Data]:
        return [_order_table(writer, order, order.id, order.status) for order in orders]

    news = [_news_table(item, writer) for item in plan.disruptions]
    document = setting | {"disruptions": news, "now": plan.now, "actions": tables(plan.actions)}
    if plan.retired:
        document["retired"] = tables(plan.retired)
    return json_text(document)


@lru_cache(maxsize=SCENARIOS_KEPT)
def _read_setting(text: str, file: str) -> tuple[Plan, dict[str, Action]]:
    """A plan without orders or news, and a place for the orders that are read in its terms, by their text."""
    return read_plan(json.loads(text) | {"actions": []}, file), {}


def parse_plan(text: str, file: str) -> Plan:
    """The same plan as from loading a file with this text."""
    document = json.loads(text)
    changing = {key: document.pop(key, None) for key in CHANGING_KEYS}
    setting, known = _read_setting(json.dumps(document), file)
    actions, retired = changing["actions"], changing["retired"] or []
    tables = [(repr(table), table) for table in (*actions, *retired)]
    unread = {words: table for words, table in tables if words not in known}
    with Reader(file) as reader:
        reader.know(setting.scenario)
        read = reader.records(ACTION, list(unread.values()), "actions")
        news = tuple(read_disruptions(changing["disruptions"], reader))
        now = reader.table({"now": "time"}, {"now": changing["now"]}).get("now")
    known.update(zip(unread, read, strict=True))
    orders = tuple(known[words] for words, _ in tables)
    plan = evolve(setting, actions=orders[: len(actions)], disruptions=news, now=now, retired=orders[len(actions) :])
    with Reader(file):
        _ = plan.world  # refuses news that names nothing in the scenario
    return plan


def content_data(content: Content, scenario: Scenario) -> Data:
    """What a piece holds, as JSON values."""
    if isinstance(content, Disruption):
        return {"news": _news_table(content, Writer(scenario))}
    if isinstance(content, NextPeriod):
        files = [(name, b64encode(data).decode()) for name, data in content.files]
        return {"period": files, "yard": content.yard, "time_limit": content.time_limit}
    return {"pin" if isinstance(content, Pin) else "unpin": asdict(content)}


def read_content(data: Data, scenario: Scenario) -> Content:
    """The reverse of `content_data`."""
    if "period" in data:
        files = tuple((name, b64decode(text)) for name, text in data["period"])
        return NextPeriod(files, data["yard"], data["time_limit"])
    if "news" not in data:
        return Pin(**data["pin"]) if "pin" in data else Unpin(**data["unpin"])
    with Reader("") as reader:
        reader.know(scenario)
        news = read_disruptions([data["news"]], reader)
    return news[0]
