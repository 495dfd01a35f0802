"""Kills a busy desk at random moments, and checks after each restart that all it had confirmed is still there.

    python tools/kill_desk.py [--kills 50] [--seed 0]

The exit status is 1 if anything was lost.
"""

import argparse
import sqlite3
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from random import Random

import httpx
from attrs import Factory, define, evolve
from benching import SCENARIOS
from desk_process import DeskProcess

import cpshunt
from cpshunt.domain.staff import Driver

LONGEST_LIFE = 0.4  # seconds from a desk's first accepted proposal to its kill
LONGEST_START = 1.0  # and from its launch, for those that are killed as they start
START_KILLS = 5  # one in so many


@define
class Confirmed:
    """What the desk has answered with success."""

    plans: dict[int, str] = Factory(dict)  # by revision
    proposals: dict[int, list[object]] = Factory(dict)  # the changed orders, by id
    waiting: dict[int, int] = Factory(dict)  # a proposal for each incident that nobody has decided
    counts: Counter[str] = Factory(Counter)  # by the first word of their line in the history
    ticked: set[str] = Factory(set)


def post(client: httpx.Client, path: str, body: object = None) -> dict:
    return client.post(path, json=body).raise_for_status().json()


def control(client: httpx.Client, random: Random, confirmed: Confirmed, busy: threading.Event) -> None:
    """Reports, accepts and undoes."""
    while True:
        delay = {"kind": "delay", "train": random.choice(("103", "105")), "by": f"{random.randint(1, 40)}m"}
        proposal = post(client, "/news", {"disruptions": [delay]})
        confirmed.proposals[proposal["id"]] = proposal["changed_orders"]
        if random.random() < 0.2 and not confirmed.waiting:
            late = {"kind": "delay", "train": "206", "by": f"{random.randint(1, 40)}m"}
            other = post(client, "/news", {"disruptions": [late]})
            confirmed.waiting[other["incident"]] = other["id"]
        plan = client.get(f"/proposals/{proposal['id']}/plan").raise_for_status().text
        confirmed.plans[post(client, f"/proposals/{proposal['id']}/accept")["revision"]] = plan
        confirmed.counts["accepted:"] += 1
        busy.set()
        if random.random() < 0.7:
            revision = post(client, "/undo")["revision"]
            confirmed.counts["undid:"] += 1
            confirmed.plans[revision] = client.get("/plan", params={"revision": revision}).raise_for_status().text


def work(client: httpx.Client, first_order: str, confirmed: Confirmed) -> None:
    """Ticks and acknowledges without a pause, so that many kills fall inside a transaction."""
    while True:
        post(client, "/acknowledgements", {"person": "Anna"})
        confirmed.counts["acknowledged"] += 1
        post(client, "/ticks", {"orders": [first_order]})
        confirmed.counts["ticked"] += 1
        confirmed.ticked.add(first_order)
        time.sleep(0.002)


def losses(client: httpx.Client, store: Path, confirmed: Confirmed) -> Iterator[str]:
    with closing(sqlite3.connect(store)) as database:
        if database.execute("PRAGMA integrity_check").fetchall() != [("ok",)]:
            yield "the store is damaged"
    state = client.get("/state").json()
    if state["revision"] < max(confirmed.plans, default=1):
        yield f"the desk went back to revision {state['revision']}"
    for revision, plan in confirmed.plans.items():
        if client.get("/plan", params={"revision": revision}).text != plan:
            yield f"revision {revision}"
    for number, changes in confirmed.proposals.items():
        if client.get(f"/proposals/{number}").json().get("changed_orders") != changes:
            yield f"proposal {number}"
    yield from (f"incident {n}" for n in confirmed.waiting.keys() - {one["id"] for one in state["incidents"]})
    yield from (f"the tick of {order}" for order in confirmed.ticked.difference(state["done"]))
    logged = Counter(event["what"].split()[0] for event in client.get("/history").json())
    yield from (f"{number} of the kind {kind}" for kind, number in (confirmed.counts - logged).items())
    confirmed.counts |= logged  # what was done, though its answer never came
    if logged["accepted:"] + logged["undid:"] != state["revision"] - 1:
        yield "a revision and its line in the history have come apart"


def live_and_die(desk: DeskProcess, first_order: str, random: Random, confirmed: Confirmed) -> list[str]:
    busy, faults = threading.Event(), []

    def until_killed(duty, *arguments) -> None:
        try:
            with desk.client() as client, suppress(httpx.TransportError):
                duty(client, *arguments)
        except httpx.HTTPStatusError as error:
            faults.append(f"refused: {error.response.text}")
        finally:
            busy.set()

    duties = [(control, Random(random.random()), confirmed, busy), (work, first_order, confirmed)]
    threads = [threading.Thread(target=until_killed, args=duty) for duty in duties]
    for thread in threads:
        thread.start()
    busy.wait()
    time.sleep(random.uniform(0, LONGEST_LIFE))
    desk.process.kill()
    for thread in threads:
        thread.join()
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    random, confirmed, lost = Random(args.seed), Confirmed(), []
    depot = evolve(cpshunt.load(SCENARIOS / "first-depot.toml"), drivers=(Driver("Anna"),))
    plan = cpshunt.solve(depot, first=True, reproducible=True).plan
    with tempfile.TemporaryDirectory() as folder:
        store, first = Path(folder) / "desk.db", Path(folder) / "plan.json"
        cpshunt.save(plan, first)
        for life in range(args.kills + 1):
            if life % START_KILLS == 0 and args.kills > START_KILLS:
                with DeskProcess(first, "--store", store):
                    time.sleep(random.uniform(0, LONGEST_START))
            with DeskProcess(*[first] * (life == 0), "--store", store, "--workers", 1) as desk, desk.client() as client:
                lost += losses(client, store, confirmed)
                for incident in list(confirmed.waiting):
                    post(client, f"/incidents/{incident}/dismiss")
                    del confirmed.waiting[incident]
                for incident in client.get("/state").json()["incidents"]:
                    post(client, f"/incidents/{incident['id']}/dismiss")
                post(client, "/clock", {"now": "23:00", "speed": 0})
                if life < args.kills:
                    lost += live_and_die(desk, plan.actions[0].id, random, confirmed)
    changes = ", ".join(f"{number} {kind.rstrip(':')}" for kind, number in sorted(confirmed.counts.items()))
    print(f"{args.kills} kills of a busy desk; {len(confirmed.plans)} plans compared; {changes}; lost: {len(lost)}")
    print(*lost, sep="\n", end="")
    return 1 if lost else 0


if __name__ == "__main__":
    sys.exit(main())
