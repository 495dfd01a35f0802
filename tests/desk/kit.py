"""News for the small night, and ways to wait for a desk."""

import time

from cpshunt.desk import news
from cpshunt.desk.solving.searches import SEARCHING

LATE = {"kind": "delay", "train": "2", "by": "10m"}  # y1 comes at 00:30 in place of 00:20
CLOSED = {"kind": "close", "part": "2"}  # y1 must go elsewhere
NO_WASH = {"kind": "close", "part": "washer"}  # x1 cannot be washed


def until(condition):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def settled(desk, number):
    until(lambda: desk.incident(number).stage not in SEARCHING)
    return desk.incident(number)


def report(desk, *entries, now=300, **more):
    """The incident, once its search has ended."""
    incident = desk.report(lambda plan: news.read_request(plan, now, list(entries), **more), "Kim")
    return settled(desk, incident.id)


def accept(desk, *entries, **more):
    return desk.accept(report(desk, *entries, **more).best.id, "Kim")


def post(client, path, **body):
    return client.post(path, json=body).raise_for_status().json()


def waiting(client, *entries, **more):
    """Over HTTP: the incident, once its search has ended."""
    number = post(client, "/news?wait=false", disruptions=entries, **more)["id"]
    until(lambda: client.get(f"/incidents/{number}").json()["stage"] not in SEARCHING)
    return client.get(f"/incidents/{number}").json()


def accepted(client, *entries):
    return post(client, f"/proposals/{waiting(client, *entries)['proposals'][0]['id']}/accept")


def order(plan, kind, unit):
    """A unit's first order of a kind."""
    return next(action for action in plan.actions if action.kind == kind and unit in action.units)
