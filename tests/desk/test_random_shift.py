"""Controllers, phones and a feed act at random, while a clerk who sees only the API keeps separate books."""

import time
from collections import Counter
from contextlib import ExitStack
from itertools import count
from random import Random

import pytest
from fastapi.testclient import TestClient

from cpshunt.desk import service
from cpshunt.desk.feed import Feed, FeedSource
from cpshunt.desk.web.app import application
from cpshunt.desk.web.tokens import write_tokens
from cpshunt.domain.plan import Plan
from cpshunt.domain.staff import Driver
from tests.analysis.plans import comes, goes
from tests.desk.kit import until
from tests.desk.test_feed import updates
from tests.kit import FUZZ, USUAL_FUZZ, arrival, departure, depot, gate, scenario, siding

END = 14_400
DRIVERS = ("Anna", "Bo")
ACTS = Counter(
    time_passes=34, tick=20, untick=4, phone=30, report=24, feed=12, accept=30, dismiss=11, take_off=8, bring_back=4,
    withdraw=4, undo=15, restart=4,
)  # fmt: skip


def shift():
    """Five units come half an hour apart, each to a siding of its own, and leave 80 minutes later."""
    trains, actions = [], []
    for n in range(5):
        due, driver = 900 + 1800 * n, DRIVERS[n % 2]
        trains += [arrival(f"in{n}", due, f"x{n}", trip=f"t{n}"), departure(f"out{n}", due + 4800, "X")]
        actions += comes(f"x{n}", f"in{n}", due, str(n), driver) + goes(f"x{n}", f"out{n}", due + 4800, str(n), driver)
    yard = depot(gate(), *(siding(str(n)) for n in range(6)))
    return Plan(scenario(yard, *trains, end=END, drivers=tuple(map(Driver, DRIVERS))), tuple(actions))


def meaning(order):
    person = order["kind"] != "reverse" and order.get("staff")  # a reversal falls to the driver of its move
    return order["kind"], sorted(order["units"]), order["track"], order.get("route"), person


class Shift:
    def __init__(self, seed, open_desk, folder, wall):
        self.random, self.open_desk, self.folder, self.wall = Random(seed), open_desk, folder, wall
        self.acts = Random(seed).sample(list(ACTS.elements()), 200)
        self.tokens = write_tokens(folder / "tokens.toml", DRIVERS)
        self.bearer = {who.name: {"Authorization": f"Bearer {token}"} for token, who in self.tokens.callers.items()}
        self.clients = ExitStack()
        self.now, self.serials, self.succeeded = 0, count(1), Counter()
        self.meanings, self.words = {}, {}  # of order ids, and of the ids of pieces
        self.news = []  # of the plan
        self.done = {}  # the start of each order that has been ticked off
        self.real_times = {}  # by number, the plan's reports of them
        self.dismissed = set()  # the ids of pieces
        self.start(shift())
        self.state, self.history = self.get("/state"), self.get("/history")
        self.plan = self.get("/plan")

    def start(self, plan=None):
        desk = self.open_desk(plan, time_limit=0.02)
        client = TestClient(application(desk, self.tokens), base_url="http://desk.example/api")
        self.client = self.clients.enter_context(client)
        self.polled = Feed(desk, FeedSource(str(self.folder / "feed.pb")))

    def publish(self, message):
        (self.folder / "feed.pb").write_bytes(message)
        self.polled.poll()

    def get(self, path, who="controller"):
        return self.client.get(path, headers=self.bearer[who]).raise_for_status().json()

    def post(self, path, body=None, who="controller"):
        """None if the desk refuses, as it may news that cannot be true."""
        answer = self.client.post(path, json=body, headers=self.bearer[who])
        assert answer.status_code in (200, 202, 409, 422), answer.text
        return answer.json() if answer.is_success else None

    def any_of(self, items):
        return self.random.choice(items) if items else None

    def seconds(self):
        """Over 5 minutes, and seldom the same twice."""
        return 300 + 60 * self.random.randrange(8) + next(self.serials) % 60

    # Each act returns something true if the desk has taken it.

    def time_passes(self):
        self.now = min(END - 600, self.now + self.random.randrange(100, 600))
        return self.post("/clock", {"now": self.now, "speed": 0})

    def tick(self):
        due = [one for one in self.plan["actions"] if one["start"] <= self.now and one["id"] not in self.state["done"]]
        ticked = due[: self.random.randint(1, 4)]
        if ticked and self.post("/ticks", {"orders": [order["id"] for order in ticked]}):
            self.done |= {order["id"]: order["start"] for order in ticked}
            return True

    def untick(self):
        order = self.any_of(sorted(self.done))
        if order and self.post("/ticks", {"orders": [order], "done": False}):
            del self.done[order]
            return True

    def phone(self):
        person = self.random.choice(DRIVERS)
        orders = self.get(f"/orders?person={person}", person)["orders"]
        order = next(
            (one for one in orders if one["kind"] == "move" and one["mark"] != "withdrawn" and not one["done"]), None
        )
        if order is None:
            return None
        report = {"person": person, "order": order["id"], "key": str(next(self.serials))}
        if order["end"] + 200 > self.now:
            report |= self.random.choice([{"status": "late", "by": self.seconds()}, {"status": "impossible"}])
        else:
            edge, status = self.random.choice([("start", "begun"), ("end", "done"), ("end", "done")])
            report |= {"status": status, "at": order[edge] + self.random.choice((0, 0, 150))}
        receipt = self.post("/reports", report, person)
        lines = len(self.get("/history"))
        assert (self.post("/reports", report, person), len(self.get("/history"))) == (receipt, lines)
        if report["status"] == "done" and receipt["incident"] is None:
            self.done[order["id"]] = order["start"]
        return receipt

    def report(self):
        n, end = self.random.randrange(5), self.now + self.seconds()
        item = self.random.choice([
            {"kind": "delay", "train": f"in{min(4, self.now // 1800 + 1)}", "by": self.seconds()},
            {"kind": "delay", "train": f"out{n}", "by": self.seconds()},
            {"kind": "close", "part": str(n), "end": end + 1800},
            {"kind": "fail", "unit": f"x{n}", "end": end + 1800},
            {"kind": "absent", "person": self.random.choice(DRIVERS), "end": end + 1800},
        ])  # fmt: skip
        other = self.any_of(self.state["incidents"]) if self.random.random() < 0.6 else None
        return self.post("/news?wait=false", {"disruptions": [item], "extends": other and other["id"]})

    def feed(self):
        said = {f"t{n}": self.random.choice((0, self.seconds())) for n in range(5) if self.random.random() < 0.4}
        self.publish(updates(self.wall(), other=0, **said))
        return said

    def accept(self):
        incident = self.any_of([one for one in self.state["incidents"] if one["stage"] != "refused"])
        if incident is None:
            return None
        if incident["stage"] == "outdated":
            self.post(f"/incidents/{incident['id']}/retry")

        def answered():
            latest = self.get(f"/incidents/{incident['id']}")
            assert latest["stage"] != "failed", latest["error"]
            return latest if latest["proposals"] or latest["stage"] == "refused" else None

        proposal = self.any_of(until(answered)["proposals"])
        return proposal and self.post(f"/proposals/{proposal['id']}/accept")

    def dismiss(self):
        incident = self.any_of(self.state["incidents"])
        if incident and self.post(f"/incidents/{incident['id']}/dismiss"):
            self.dismissed |= {piece["id"] for piece in incident["pieces"] if piece["own"]}
            return True

    def take_off(self):
        incident = self.any_of([one for one in self.state["incidents"] if len(one["pieces"]) > 1])
        piece = incident and self.random.choice(incident["pieces"])
        if piece and self.post(f"/incidents/{incident['id']}/pieces/{piece['id']}/remove"):
            self.dismissed |= {piece["id"]} if piece["own"] else set()
            return True

    def bring_back(self):
        piece = self.any_of(self.state["set_aside"])
        if piece and self.post("/pieces/restore", {"pieces": [piece["id"]]}):
            self.dismissed.discard(piece["id"])
            return True

    def withdraw(self):
        number = self.any_of([n for n, item in enumerate(self.news, 1) if item["kind"] in ("close", "fail", "absent")])
        return number and self.post("/news?wait=false", {"disruptions": [{"kind": "withdraw", "number": number}]})

    def undo(self):
        return self.post(f"/undo?wait={self.random.choice(('true', 'false'))}")

    def restart(self):
        self.start()
        state = self.get("/state")
        assert [state[key] for key in ("revision", "done", "begun")] == [
            self.state[key] for key in ("revision", "done", "begun")
        ]
        return True

    def play(self):
        for name in self.acts:
            self.act(name)
        assert min(self.succeeded[act] for act in ("accept", "undo", "dismiss", "phone", "feed", "tick", "restart")) > 1

    def act(self, name):
        self.succeeded[name] += bool(getattr(self, name)())
        state, history, self.plan = self.get("/state"), self.get("/history"), self.get("/plan")
        self.audit_waiting(state, [event["what"] for event in history[: len(history) - len(self.history)]])
        self.audit_ids()
        self.audit_new_news(state)
        self.audit_facts(state)
        self.state, self.history, self.news = state, history, self.plan["disruptions"]

    def audit_waiting(self, state, new_lines):
        """A piece keeps its words, leaves only with a line in the history, and is on no card once dismissed."""
        before, after = (
            {p["id"]: p["text"] for one in s["incidents"] for p in one["pieces"]} for s in (self.state, state)
        )
        for piece, text in after.items():
            assert (self.words.setdefault(piece, text), piece in self.dismissed) == (text, False)
        for piece in before.keys() - after.keys():
            undone = before[piece].partition(" is withdrawn (")[2].removesuffix(")")  # an undo names only that
            assert any((undone or before[piece]) in line for line in new_lines), (before[piece], new_lines)

    def audit_ids(self):
        for order in self.plan["actions"]:
            assert self.meanings.setdefault(order["id"], meaning(order)) == meaning(order), order
        assert self.plan["disruptions"][: len(self.news)] == self.news

    def audit_new_news(self, state):
        """What the plan has gained was waiting, and so not dismissed, unless it is a tick or takes news back."""
        if len(self.plan["disruptions"]) == len(self.news):
            return
        waited = {piece["text"] for one in self.state["incidents"] for piece in one["pieces"]}
        gained = self.get(f"/revisions/{state['revision']}/view")["news"][len(self.news) :]
        for item in gained:
            entry = self.plan["disruptions"][item["number"] - 1]
            if entry["kind"] != "withdraw" and not item["tick"]:
                assert item["text"] in waited
                if entry["kind"] == "actual":
                    self.real_times[entry["order"]] = entry["start"]
                elif entry["kind"] == "not-done":
                    self.real_times.pop(entry["order"], None)
                self.done.pop(entry.get("order"), None)

    def audit_facts(self, state):
        starts = {order["id"]: order["start"] for order in self.plan["actions"]}
        facts = self.done | self.real_times
        assert {order: starts.get(order) for order in facts} == facts
        assert self.done.keys() <= set(state["done"])


class ServedShift(Shift):
    """At the real command, which is killed for each restart."""

    process = None

    def start(self, plan=None):
        if self.process:
            self.process.process.kill()
            self.process.process.wait()
        feed = ("--feed", self.folder / "feed.pb", "--feed-interval", 0.1)
        self.process, self.client = self.open_desk(
            plan, "--tokens", self.folder / "tokens.toml", *feed, time_limit=0.02
        )

    def publish(self, message):
        """The file is there only until it has been read, so that the feed does not speak in the midst of other acts."""
        (self.folder / "feed.new").write_bytes(message)
        path = (self.folder / "feed.new").replace(self.folder / "feed.pb")
        until(lambda: self.get("/state")["feed"]["state"] not in ("waiting", "unreachable"))
        path.unlink()
        until(lambda: self.get("/state")["feed"]["state"] == "unreachable")


def test_no_fact_is_lost_no_id_changes_its_meaning_and_no_dismissed_news_enters_a_plan(command, tmp_path):
    ServedShift(0, command, tmp_path, time.time).play()


@pytest.mark.parametrize("seed", range(1, 2 if FUZZ == USUAL_FUZZ else 1 + FUZZ // 40))
def test_the_same_holds_where_incidents_are_set_aside(seed, open_desk, tmp_path, wall, monkeypatch):
    monkeypatch.setattr(service, "REPLANNED", 1)
    played = Shift(seed, open_desk, tmp_path, wall)
    with played.clients:
        played.play()
