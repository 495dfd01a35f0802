import json
import re

import pytest
from fastapi.testclient import TestClient

from cpshunt.checker.check import check
from cpshunt.cli.main import main
from cpshunt.desk.web.app import application
from cpshunt.desk.web.guard import MAX_BODY
from cpshunt.desk.web.tokens import read_tokens, write_tokens
from cpshunt.domain.errors import InputError
from cpshunt.domain.staff import Driver
from cpshunt.formats.native.plan_file import read_plan
from tests.analysis.plans import night, planned
from tests.desk.kit import CLOSED, LATE, order


def propose(api, *entries, **more):
    return api.post("/news", json={"now": "00:05", "disruptions": entries, **more}).raise_for_status().json()


def test_news_changes_nothing_until_its_proposal_is_accepted_and_can_be_undone(api):
    before, proposal, rival = api.get("/plan").text, propose(api, LATE), propose(api, CLOSED)
    assert (proposal["changed_units"], proposal["broken"][0]["news"]) == (["y1"], "train 2 is 10 min late")
    assert api.get("/plan").text == before
    assert api.post(f"/proposals/{proposal['id']}/accept", headers={"Desk-User": "S%C3%B8ren"}).json() == {
        "revision": 2
    }
    plan = read_plan(api.get("/plan").json(), "")
    assert (order(plan, "arrive", "y1").start, check(plan).clean) == (1800, True)
    assert [api.post(f"/proposals/{old['id']}/accept").status_code for old in (proposal, rival)] == [409, 409]
    assert api.post("/undo").json() == {"revision": 3}
    undone, first = read_plan(api.get("/plan").json(), ""), read_plan(json.loads(before), "")
    assert (undone.actions, undone.world) == (first.actions, first.world)
    assert api.post(f"/proposals/{rival['id']}/accept").status_code == 409
    assert read_plan(api.get("/plan?revision=2").json(), "") == plan
    assert [event["who"] for event in api.get("/history").json()] == ["controller", "Søren", "desk"]


def test_a_proposal_has_the_keys_of_the_repair_command(api, tmp_path, capsys):
    (tmp_path / "plan.json").write_text(api.get("/plan").text)
    flags = ["--now", "00:05", "--delay", "2=10m", "--workers", "1", "--json", "-o", str(tmp_path / "new.json")]
    main(["repair", str(tmp_path / "plan.json"), *flags])
    assert json.loads(capsys.readouterr().out).keys() - propose(api, LATE).keys() == set()


def test_a_pin_can_be_tried_on_news_that_waits(api):
    waiting = api.post("/news?wait=false", json={"now": "00:05", "disruptions": [LATE]})
    assert (waiting.status_code, waiting.json()["broken"][0]["conflict"]) == (202, True)
    proposal = propose(api, pins=["y1=track:1"], extends=waiting.json()["id"])
    api.post(f"/proposals/{proposal['id']}/accept").raise_for_status()
    world = read_plan(api.get("/plan").json(), "").world
    assert (world.arrival["2"].time, len(world.pins), api.get("/state").json()["incidents"]) == (1800, 1, [])


BAD = [
    ("/news", {"disruptions": [LATE | {"train": "22"}]}, 422, 'there is no train "22"'),
    ("/news", {"disruptions": [LATE | {"by": "soon"}]}, 422, '"soon" is not a duration'),
    ("/news", {"disruptions": [{"kind": "dealy"}]}, 422, "disruption 1, kind"),
    ("/news", {"disruptions": [LATE, 7]}, 422, "disruption 2"),
    ("/news", {"disruptions": "late"}, 422, "disruptions: it should be a valid list"),
    ("/news", {"disruption": [LATE]}, 422, "disruption: there is no such key"),
    ("/news", {"now": "teatime"}, 422, 'now: "teatime" is not a time'),
    ("/news", {"now": "09:00"}, 422, "the plan ends at 03:00"),
    ("/news", {"now": -5}, 422, "now: "),
    ("/news", {"now": True}, 422, "now: "),
    ("/news", {"notice": -5}, 422, "notice: "),
    ("/news", {"pins": ["y1=track:9"]}, 422, 'pins: there is no track "9"'),
    ("/news", {"unpin": ["y1"]}, 422, 'there is no pinned unit "y1"'),
    ("/news", {"extends": 9}, 404, "there is no incident 9"),
    ("/news", b"", 422, "needs a JSON object"),
    ("/news", b"[]", 422, "needs a JSON object"),
    ("/news", b'{"now": ', 400, "not valid JSON"),
    ("/news", b'{"now": 1e999}', 400, "too large"),
    ("/news", b'{"now": "\\ud800"}', 400, "broken character"),
    ("/news", b"[" * 5000 + b"]" * 5000, 400, "nests deeper"),
    ("/news", b" " * (MAX_BODY + 1), 413, "limit of 1 MB"),
    ("/proposals/9/accept", b"", 404, "there is no proposal 9"),
    (f"/proposals/{10**30}/accept", b"", 404, "there is no proposal"),
    ("/proposals/best/accept", b"", 404, 'nothing with the id "best"'),
    ("/undo", b"", 409, "nothing to undo"),
    ("/ticks", {"orders": ["M99"]}, 404, 'there is no order "M99"'),
    ("/acknowledgements", {"person": "Ana"}, 404, 'did you mean "Anna"'),
    ("/acknowledgements", {"person": "Anna", "revision": 9}, 404, "there is no revision 9"),
    ("/clock", {"speed": -1}, 422, "speed: "),
    ("/clock", {"now": 1_800_000_000_000}, 422, "now: the plan ends at 03:00"),
    ("/news", {"now": 1_800_000_000_000}, 422, "now: the plan ends at 03:00"),
    ("/news", {"disruptions": [CLOSED | {"end": 1_800_000_000_000}]}, 422, "disruption 1"),
    ("/news", {"disruptions": [LATE, {"kind": "withdraw", "number": 1}]}, 422, "no news 1 in the plan yet"),
    ("/news", {"disruptions": [{"kind": "extra-driver", "person": "Anna"}]}, 422, "extra-driver: there already is"),
    ("/pieces/restore", {"pieces": [9]}, 404, "there is no piece 9"),
    ("/reports", {"person": "Anna", "order": "M99", "status": "done"}, 404, 'there is no order "M99"'),
    ("/reports", {"person": "Anna", "order": "IN1", "status": "done"}, 403, "IN1 is not an order of Anna"),
    ("/reports", {"person": "Anna", "order": "M2", "status": "late"}, 422, "by: say how late"),
    ("/reports", {"person": "Anna", "order": "M2", "status": "late", "by": "5"}, 422, "minutes or seconds"),
    ("/reports", {"person": "Anna", "order": "M2", "status": "done", "store": "1.5"}, 409, "an earlier desk"),
    ("/links", {"person": "Anna", "address": "desk"}, 422, "address: "),
    ("/plan", b"", 405, "method not allowed"),
]


def test_bad_input_is_refused_with_its_cause_and_changes_nothing(api, desk):
    before = desk.store.path.read_bytes(), desk.state
    for path, body, status, cause in BAD:
        answer = api.post(path, content=body if isinstance(body, bytes) else json.dumps(body))
        assert (answer.status_code, cause in answer.json()["error"]) == (status, True), (path, answer.text)
    assert (desk.store.path.read_bytes(), desk.state) == before


def test_a_check_keeps_nothing(api, desk):
    answer = api.post("/check", json={"now": "00:05", "disruptions": [CLOSED]}).json()
    assert ({finding["rule"] for finding in answer["conflicts"]}, desk.state.incidents) == ({"closure"}, {})


def test_a_page_is_told_only_the_time_until_something_changes(api, wall):
    api.post("/clock", json={"now": "00:10"})
    seen = {"If-None-Match": api.get("/state").headers["ETag"]}
    wall.time += 61
    again = api.get("/state", headers=seen)
    assert (again.status_code, again.headers["Desk-Time"]) == (304, "661 00:11:01")
    api.post("/acknowledgements", json={"person": "Anna"})
    assert api.get("/state", headers=seen).json()["people"][0]["acknowledged"] == "00:11:01"


def test_without_tokens_only_this_machine_and_its_own_pages_get_in(api):
    foreign = [{"Host": host} for host in ("rail.example", "127.0.0.1.rail.example:8400", "localhost.example", "[")]
    foreign += [{"Origin": origin} for origin in ("http://rail.example", "null", "http://127.0.0.1:9000")]
    for headers in foreign:
        assert {api.get("/plan", headers=headers).status_code, api.post("/undo", headers=headers).status_code} == {403}
    for host in ("localhost:8400", "[::1]:8400", "127.0.0.1"):
        assert api.get("/plan", headers={"Host": host, "Origin": f"http://{host}"}).status_code == 200


def test_with_tokens_every_route_needs_one_and_readers_only_acknowledge(desk, tmp_path):
    write_tokens(tmp_path / "tokens.toml", ["Anna"])
    tokens = read_tokens(tmp_path / "tokens.toml")
    bearer = {caller.name: {"Authorization": f"Bearer {token}"} for token, caller in tokens.callers.items()}
    app = application(desk, tokens)
    with TestClient(app, base_url="http://desk.example") as client:
        allowed = set()
        for path, methods in app.openapi()["paths"].items():
            for method in methods:
                url = path.format(number=1, piece=1)
                assert client.request(method, url, headers={"Authorization": "Bearer guess"}).status_code == 401
                assert client.request(method, url).status_code == 401
                if method == "post" and client.post(url, json={}, headers=bearer["screen"]).status_code != 403:
                    allowed.add(path)
        assert allowed == {"/api/acknowledgements", "/api/check", "/api/reports"}  # which look at the body first
        assert client.post("/api/acknowledgements", json={"person": "Bo"}, headers=bearer["Anna"]).status_code == 403
        client.post("/api/acknowledgements", json={"person": "Anna"}, headers=bearer["Anna"] | {"Desk-User": "Boss"})
        client.post("/api/clock", json={}, headers=bearer["controller"])
        assert [event["who"] for event in client.get("/api/history", headers=bearer["screen"]).json()[:2]] == [
            "controller",
            "Anna",
        ]
    assert (tmp_path / "tokens.toml").stat().st_mode & 0o077 == 0


def test_a_persons_token_speaks_for_nobody_else_and_one_under_staff_reaches_no_more(open_desk, tmp_path):
    desk = open_desk(planned(night(drivers=(Driver("Anna"), Driver("Bo"))), driver="Anna"))
    typed = '[control]\nKim = "{}"\n[read] # phones\nscreen = "{}"\nbo = "{}"\n[staff]\nANNA = "{}"\n'
    (tmp_path / "tokens.toml").write_text(typed.format(*(letter * 16 for letter in "ksba")))
    app = application(desk, read_tokens(tmp_path / "tokens.toml"))
    with TestClient(app, base_url="http://desk.example") as client:

        def status(letter, method, url, **body):
            return client.request(
                method, url, json=body, headers={"Authorization": f"Bearer {letter * 16}"}
            ).status_code

        routes = [(method, path) for path, methods in app.openapi()["paths"].items() for method in methods]
        reached = {path for method, path in routes if status("a", method, path.format(number=1, piece=1)) != 403}
        assert reached == {"/api/me", "/api/orders", "/api/acknowledgements", "/api/reports"}
        assert [status("a", "get", f"/api/orders?person={name}") for name in ("Anna", "Bo")] == [200, 403]
        for person, may in (("Anna", "ka"), ("Bo", "kb")):
            assert (
                "".join(one for one in "ksba" if status(one, "post", "/api/acknowledgements", person=person) == 200)
                == may
            )
        for person, may in (("Anna", "ka"), ("Bo", "")):
            report = {"person": person, "order": "M2", "status": "retracted"}
            assert "".join(one for one in "ksba" if status(one, "post", "/api/reports", **report) == 200) == may
        assert status("k", "post", "/api/links", person="Bo", address="https://desk.example") == 200
    text = (tmp_path / "tokens.toml").read_text()
    assert (text.count("\n"), "# phones" in text, '[staff]\n"Bo" = ' in text) == (8, True, True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[control]\nKim = "short"', r"\[control\] Kim: a token is at least 16"),
        (f'[read]\nKim = "{"a" * 16}"', r"no token under \[control\]"),
        (f'[control]\nKim = "{"a" * 16}"\n[read]\nLee = "{"a" * 16}"', '"Kim" has the same token'),
        (f'Kim = "{"a" * 16}"', "and nothing else"),
    ],
)
def test_a_faulty_file_of_tokens_is_refused(tmp_path, text, cause):
    (tmp_path / "tokens.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_tokens(tmp_path / "tokens.toml")


def test_the_manual_lists_every_route_and_no_page_needs_the_internet(api):
    site = "http://127.0.0.1:8400"
    manual = api.get(f"{site}/docs").text
    assert [path for path in api.get(f"{site}/openapi.json").json()["paths"] if path not in manual] == []
    delay = manual.partition('id="news-delay"')[2].partition("</section>")[0]
    assert re.findall(r"<dt><code>(\w+)", delay) == ["train", "by", "event"]
    for page in ("/", "/orders", "/docs"):
        response = api.get(site + page)
        assert "default-src 'self'" in response.headers["Content-Security-Policy"]
        for link in re.findall(r'(?:src|href)="([^"#]+)"', response.text):
            assert (":" in link, api.get(f"{site}/{link}").status_code) == (False, 200)
