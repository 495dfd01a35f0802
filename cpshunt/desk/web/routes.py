"""The API. Each route reads a request, calls the desk, and words the answer."""

import time
from base64 import b64decode
from collections.abc import Callable
from typing import Annotated, Any
from urllib.parse import quote

import segno
from fastapi import APIRouter, Query, Request, Response

from cpshunt.analysis.problems import problems
from cpshunt.checker.check import check
from cpshunt.desk import news, orders, views
from cpshunt.desk.clock import read_time
from cpshunt.desk.records import Incident, NextPeriod, Revision
from cpshunt.desk.records import Request as Asked
from cpshunt.desk.service import Desk
from cpshunt.desk.staff.changes import known_people, require_person
from cpshunt.desk.state import State
from cpshunt.desk.ticks import with_ticks
from cpshunt.desk.web import bodies
from cpshunt.desk.web.context import (
    REFUSED,
    UNCHANGED,
    Controller,
    TheDesk,
    TheScreens,
    json_response,
    screens_of,
)
from cpshunt.desk.web.tokens import Tokens
from cpshunt.domain.errors import InputError, Mistake, unknown
from cpshunt.domain.plan import Plan
from cpshunt.history.informed import informed
from cpshunt.report.data import cost_data, problem_data, report_data

router = APIRouter(prefix="/api", responses=REFUSED)
LONGEST_FILE_NAME = 255


def _reader(desk: Desk, body: bodies.News) -> Callable[[Plan], Asked]:
    def read(plan: Plan) -> Asked:
        with news.blaming("now"):
            now = max(desk.now(), plan.now or 0) if body.now is None else read_time(body.now, plan, desk.now())
        return news.read_request(plan, now, body.disruptions, body.pins, body.unpin, body.notice)

    return read


def _next_period(body: bodies.NextPeriod) -> NextPeriod:
    if body.scenario not in body.files:
        raise InputError(Mistake(unknown("file", body.scenario[:60], body.files), "scenario"))
    files = {}
    for name in (body.scenario, *body.files):
        if not name.isprintable() or not 0 < len(name) <= LONGEST_FILE_NAME:
            raise InputError(Mistake(f'"{name[:60]}" is no name of a file', "files"))
        try:
            files[name] = b64decode("".join(body.files[name].split()), validate=True)
        except ValueError:
            raise InputError(Mistake(f'"{name}" is not in base64', "files")) from None
    return NextPeriod(tuple(files.items()), time_limit=body.time_limit)


def _changed(state: State | Revision) -> bodies.Changed:
    return bodies.Changed(revision=state.number if isinstance(state, Revision) else state.revision.number)


# Routes are tried in order, and every page polls this one.
@router.get("/state", tags=["page"], responses=UNCHANGED)
async def get_state(request: Request) -> Response:
    """The revision, incidents, ticks, people, feed and recent history. The header Desk-Time has the yard's clock."""
    screens = await screens_of(request)
    return await screens.polled(request, screens.state)


@router.get("/plan", tags=["plan"])
def get_plan(desk: TheDesk, revision: Annotated[int | None, Query(description="An earlier one.")] = None) -> Response:
    """The current plan file, which every command reads."""
    return json_response(desk.store.revision_text(revision))


@router.post("/undo", tags=["plan"])
def undo(
    desk: TheDesk,
    who: Controller,
    body: bodies.Undo | None = None,
    wait: Annotated[bool, Query(description="With false, a repair that is needed waits as an incident.")] = True,
) -> bodies.Taken | bodies.Changed:
    """Take back the last decision, as a new revision. What has been done since stays done. 409 if there is none."""
    result = desk.undo(who, body.revision if body else None)
    if not isinstance(result, Incident):
        return _changed(result)
    if not wait:
        return bodies.Taken(revision=result.revision, incident=result.id)
    return _changed(desk.accept(desk.first_proposal(result.id).id, who))


@router.get("/history", tags=["plan"])
def get_history(desk: TheDesk) -> list[dict[str, Any]]:
    """Who changed what and when, the latest first."""
    state = desk.state
    return [views.event_view(event, state.revision.plan.world, state.closed) for event in desk.store.history()]


@router.post("/periods", tags=["plan"], status_code=202)
def propose_period(desk: TheDesk, who: Controller, body: bodies.NextPeriod) -> dict[str, Any]:
    """Open an incident that plans the next period from this one's end. To accept its proposal is to roll on."""
    return views.incident_view(desk.propose_period(_next_period(body), who))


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
        return json_response(views.incident_view(incident), 202)
    return json_response(views.proposal_view(desk.first_proposal(incident.id)))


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
    """Drop its proposals, and its own news from every incident. News that it was only planned with waits on."""
    desk.dismiss(number, who)
    return _changed(desk.state)


@router.post("/incidents/{number}/pieces/{piece}/remove", tags=["news"])
def remove_piece(desk: TheDesk, who: Controller, number: int, piece: int) -> bodies.Changed:
    """Dismiss one piece of its own news, or plan it without one of another incident's."""
    desk.take_off(number, piece, who)
    return _changed(desk.state)


@router.get("/pieces", tags=["news"])
def get_pieces(desk: TheDesk) -> list[dict[str, Any]]:
    """Every piece of news that the desk has had, with its `life`, the latest first."""
    return views.piece_views(desk.store.piece_records(), desk.state)


@router.post("/pieces/restore", tags=["news"], status_code=202)
def restore_pieces(desk: TheDesk, who: Controller, body: bodies.Pieces) -> dict[str, Any]:
    """Bring back news that was dismissed or undone, as a new incident."""
    return views.incident_view(desk.restore(body.pieces, who))


@router.get("/proposals/{number}", tags=["proposals"], response_model=bodies.Proposal)
def get_proposal(desk: TheDesk, number: int) -> Response:
    """A proposal, with all that is known of it by now."""
    return json_response(views.proposal_view(desk.store.proposal(number)))


@router.get("/proposals/{number}/plan", tags=["proposals"])
def get_proposed_plan(desk: TheDesk, number: int) -> Response:
    """The plan file that accepting it would make current."""
    return json_response(desk.store.proposal_text(number))


@router.post("/proposals/{number}/accept", tags=["proposals"])
def accept(desk: TheDesk, who: Controller, number: int) -> bodies.Changed:
    """Make it the current plan. 409 if it was made for an older plan, or if the clock has passed its new orders."""
    return _changed(desk.accept(number, who))


@router.post("/ticks", tags=["orders"])
def tick_orders(desk: TheDesk, who: Controller, body: bodies.Ticks) -> bodies.Changed:
    """Tick off orders that went as planned. Any other times are news, of the kind `actual`."""
    orders.tick(desk, body.orders, body.done, who)
    return _changed(desk.state)


@router.post("/links", tags=["orders"])
def make_link(request: Request, desk: TheDesk, _: Controller, body: bodies.LinkRequest) -> bodies.Link:
    """A person's link. Somebody who has no token under [staff] gets one."""
    state, page = desk.state, f"{body.address.rstrip('/')}/orders"
    require_person(state, body.person)
    tokens: Tokens | None = request.app.state.tokens
    if tokens:
        link = f"{page}#token={tokens.for_staff(body.person, known_people(state))}"
    else:
        link = f"{page}?person={quote(body.person, safe='')}"
    return bodies.Link(link=link, qr=["".join(map(str, row)) for row in segno.make_qr(link).matrix])


@router.post("/clock", tags=["page"])
def set_clock(desk: TheDesk, who: Controller, body: bodies.ClockSetting) -> dict[str, Any]:
    """Set the yard's clock, stop it, or run it fast for a rehearsal."""
    desk.set_clock(body.now, body.speed, who)
    return {"now": desk.now(), "speed": body.speed}


@router.get("/revisions/{number}/view", tags=["page"])
def get_view(request: Request, screens: TheScreens, number: int) -> Response:
    """A revision's orders, problems, news, diagram and chart."""
    return screens.plan(number, proposed=False).answer(request)


@router.get("/proposals/{number}/view", tags=["page"])
def get_proposed_view(request: Request, screens: TheScreens, number: int) -> Response:
    """The same for a proposal, with what differs marked on the chart."""
    return screens.plan(number, proposed=True).answer(request)
