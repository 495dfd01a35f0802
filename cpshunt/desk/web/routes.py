"""The API. Each route reads a request, calls the desk, and words the answer."""

import json
import secrets
import threading
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from cpshunt.analysis.problems import problems
from cpshunt.checker.check import check
from cpshunt.desk import news, orders, views
from cpshunt.desk.clock import read_time
from cpshunt.desk.records import Forbidden, Revision
from cpshunt.desk.records import Request as Asked
from cpshunt.desk.service import Desk, State
from cpshunt.desk.ticks import with_ticks
from cpshunt.desk.web import bodies
from cpshunt.desk.web.tokens import Caller
from cpshunt.domain.errors import InputError
from cpshunt.domain.plan import Plan
from cpshunt.history.informed import informed
from cpshunt.report.data import Data, cost_data, problem_data, report_data

router = APIRouter(prefix="/api", responses={"4XX": {"model": bodies.Refusal, "description": "Refused"}})


def _encoded(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def _json(content: object, status: int = 200) -> Response:
    body = content if isinstance(content, bytes | str) else _encoded(content)
    return Response(body, status, media_type="application/json")


class Screens:
    """What all open pages ask for at the same moment is worked out once."""

    def __init__(self, desk: Desk) -> None:
        self.desk, self.run = desk, secrets.token_hex(4)
        self._locks = {"state": threading.Lock(), "plan": threading.Lock()}
        self._state: tuple[int, bytes] = (-1, b"")
        self._plans = lru_cache(maxsize=8)(self._plan)

    def tag(self, version: int) -> str:
        return f'"{self.run}-{version}"'

    def state(self) -> tuple[int, bytes]:
        with self._locks["state"]:
            state = self.desk.state
            if self._state[0] != state.version:
                self._state = state.version, _encoded(views.state_view(self.desk, state))
            return self._state

    def plan(self, number: int, *, proposed: bool) -> bytes:
        with self._locks["plan"]:
            return self._plans(number, proposed)

    def _plan(self, number: int, proposed: bool) -> bytes:
        desk, store = self.desk, self.desk.store
        if not proposed:
            return _encoded(views.plan_view(desk.revision(number)))
        current = desk.revision(store.proposal(number).revision)
        offered = Revision(current.number + 1, store.parse(store.proposal_text(number)), "")
        return _encoded(views.plan_view(offered, current.plan))


async def _screens(request: Request) -> Screens:
    screens: Screens = request.app.state.screens
    return screens


async def _desk(request: Request) -> Desk:
    return (await _screens(request)).desk


async def _caller(request: Request) -> Caller:
    caller: Caller = request.scope["caller"]
    return caller


async def _controller(request: Request) -> str:
    caller = await _caller(request)
    if not caller.controls:
        raise Forbidden("this token only reads and acknowledges")
    return caller.name


TheDesk = Annotated[Desk, Depends(_desk)]
TheScreens = Annotated[Screens, Depends(_screens)]
Anybody = Annotated[Caller, Depends(_caller)]
Controller = Annotated[str, Depends(_controller)]


def _reader(desk: Desk, body: bodies.News) -> Callable[[Plan], Asked]:
    def read(plan: Plan) -> Asked:
        with news.blaming("now"):
            now = max(desk.now(), plan.now or 0) if body.now is None else read_time(body.now, plan, desk.now())
        return news.read_request(plan, now, body.disruptions, body.pins, body.unpin, body.notice)

    return read


def _changed(state: State | Revision) -> bodies.Changed:
    return bodies.Changed(revision=state.number if isinstance(state, Revision) else state.revision.number)


@router.get("/plan", tags=["plan"])
def get_plan(desk: TheDesk, revision: Annotated[int | None, Query(description="An earlier one.")] = None) -> Response:
    """The current plan file, which every command reads."""
    return _json(desk.store.revision_text(revision))


@router.post("/undo", tags=["plan"])
def undo(desk: TheDesk, who: Controller, body: bodies.Undo | None = None) -> bodies.Changed:
    """Go back to the plan before the last accepted proposal, as a new revision. 409 if there is none."""
    return _changed(desk.undo(who, body.revision if body else None))


@router.get("/history", tags=["plan"])
def get_history(desk: TheDesk) -> list[dict[str, Any]]:
    """Who changed what and when, the latest first."""
    return [views.event_view(event, desk.state.revision.plan.world) for event in desk.store.history()]


@router.post("/news", tags=["news"], response_model=bodies.Proposal, responses={202: {"description": "The incident"}})
def report_news(
    desk: TheDesk,
    who: Controller,
    body: bodies.News,
    wait: Annotated[bool, Query(description="With false, answer at once with the incident and what breaks.")] = True,
) -> Response:
    """Open an incident, and answer with its first safe proposal. The plan stays as it is until one is accepted."""
    incident = desk.report(_reader(desk, body), who, extends=body.extends)
    if not wait:
        return _json(views.incident_view(incident), 202)
    return _json(views.proposal_view(desk.first_proposal(incident.id)))


@router.post("/check", tags=["news"])
def check_news(desk: TheDesk, body: bodies.News) -> dict[str, Any]:
    """What news would break, with the keys of `check --json`. Nothing is kept, so a reader may ask."""
    if body.pins or body.unpin or body.extends is not None:
        raise InputError("a check takes only now and disruptions")
    started, state = time.monotonic(), desk.state
    asked = _reader(desk, body)(state.revision.plan)
    told = informed(with_ticks(state.revision.plan, state.ticks, asked.now), asked.now, asked.news)
    report = check(told)
    found = problem_data(problems(told, report, len(asked.news)), told.world)
    return report_data(report, time.monotonic() - started) | {
        "problems": found,
        "cost": cost_data(report),
        "warnings": [],
    }


@router.get("/incidents/{number}", tags=["news"])
def get_incident(desk: TheDesk, number: int) -> dict[str, Any]:
    """News that waits: what it breaks, the stage of the search, and its best proposal followed by the alternatives."""
    return views.incident_view(desk.incident(number))


@router.post("/incidents/{number}/retry", tags=["news"], status_code=202)
def plan_again(desk: TheDesk, _: Controller, number: int) -> dict[str, Any]:
    """Search again, from the current plan and the present moment."""
    return views.incident_view(desk.retry(number))


@router.post("/incidents/{number}/dismiss", tags=["news"])
def dismiss(desk: TheDesk, who: Controller, number: int) -> bodies.Changed:
    """Drop the news with all of its proposals."""
    desk.dismiss(number, who)
    return _changed(desk.state)


@router.get("/proposals/{number}", tags=["proposals"], response_model=bodies.Proposal)
def get_proposal(desk: TheDesk, number: int) -> Response:
    """A proposal, with all that is known of it by now."""
    return _json(views.proposal_view(desk.store.proposal(number)))


@router.get("/proposals/{number}/plan", tags=["proposals"])
def get_proposed_plan(desk: TheDesk, number: int) -> Response:
    """The plan file that accepting it would make current."""
    return _json(desk.store.proposal_text(number))


@router.post("/proposals/{number}/accept", tags=["proposals"])
def accept(desk: TheDesk, who: Controller, number: int) -> bodies.Changed:
    """Make it the current plan. 409 if it was made for an older plan, or if the clock has passed its new orders."""
    return _changed(desk.accept(number, who))


@router.post("/ticks", tags=["orders"])
def tick_orders(desk: TheDesk, who: Controller, body: bodies.Ticks) -> bodies.Changed:
    """Tick off orders that went as planned. Any other times are news, of the kind `actual`."""
    orders.tick(desk, body.orders, body.done, who)
    return _changed(desk.state)


@router.get("/orders", tags=["orders"])
def get_orders(desk: TheDesk, person: str) -> Response:
    """A crew's or driver's orders, with what has changed since they last acknowledged them."""
    return _json(views.sheet_view(desk, desk.state, person))


@router.post("/acknowledgements", tags=["orders"])
def acknowledge(desk: TheDesk, caller: Anybody, body: bodies.Acknowledgement) -> bodies.Changed:
    """A person has read their orders. A token that is named after a person acknowledges for nobody else."""
    is_staff = caller.name in orders.people(desk.state.revision.plan)
    if not caller.controls and is_staff and caller.name != body.person:
        raise Forbidden(f"this token acknowledges only for {caller.name}")
    orders.acknowledge(desk, body.person, body.revision, caller.name)
    return _changed(desk.state)


@router.post("/clock", tags=["page"])
def set_clock(desk: TheDesk, who: Controller, body: bodies.ClockSetting) -> dict[str, Any]:
    """Set the yard's clock, stop it, or run it fast for a rehearsal."""
    desk.set_clock(body.now, body.speed, who)
    return {"now": desk.now(), "speed": body.speed}


@router.get("/state", tags=["page"], responses={304: {"description": "Nothing has changed since If-None-Match"}})
async def get_state(request: Request) -> Response:
    """The revision, incidents, ticks, people, feed and recent history. The header Desk-Time has the yard's clock."""
    screens = await _screens(request)
    desk, version = screens.desk, screens.desk.state.version
    response = Response(status_code=304)
    # A proxy that compresses makes the tag weak.
    if request.headers.get("if-none-match", "").removeprefix("W/") != screens.tag(version):
        version, content = await run_in_threadpool(screens.state)
        response = _json(content)
    now = desk.now()
    face = desk.state.revision.plan.scenario.clock.moment(now)
    response.headers.update({"ETag": screens.tag(version), "Desk-Time": f"{now} {face:%H:%M:%S}"})
    return response


@router.get("/revisions/{number}/view", tags=["page"])
def get_view(screens: TheScreens, number: int) -> Response:
    """A revision's orders, problems, news, diagram and chart."""
    return _json(screens.plan(number, proposed=False))


@router.get("/proposals/{number}/view", tags=["page"])
def get_proposed_view(screens: TheScreens, number: int) -> Response:
    """The same for a proposal, with what differs marked on the chart."""
    return _json(screens.plan(number, proposed=True))


@router.get("/me", tags=["page"])
def get_caller(caller: Anybody) -> Data:
    """The caller's name, and what they may do."""
    return {"name": caller.name, "controls": caller.controls, "proven": caller.proven}
