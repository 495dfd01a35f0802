"""The part of the API that a token under [staff] reaches, and only for the person whom it is named after."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from cpshunt.desk import news
from cpshunt.desk.records import Forbidden, Outdated
from cpshunt.desk.service import Desk
from cpshunt.desk.staff import changes
from cpshunt.desk.staff.reports import Report, take_report
from cpshunt.desk.staff.sheet import sheet_view
from cpshunt.desk.web import bodies
from cpshunt.desk.web.context import REFUSED, UNCHANGED, Anybody, TheDesk, TheScreens, encoded
from cpshunt.desk.web.tokens import Caller, person_named
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.report.data import Data

router = APIRouter(prefix="/api", tags=["orders"], responses=REFUSED)


def _person_of(caller: Caller, desk: Desk) -> str | None:
    return person_named(caller.name, changes.known_people(desk.state)) if caller.proven else None


def _require_own(caller: Caller, desk: Desk, person: str) -> str:
    """A controller may act for anybody, under their own name. Returns the name for the history."""
    if caller.controls:
        return caller.name
    if _person_of(caller, desk) != person:
        raise Forbidden(f"this token is that of {caller.name}, and not of {person[:60]}")
    return person


@router.get("/me")
def get_caller(desk: TheDesk, caller: Anybody) -> Data:
    """The caller's name, what they may do, and the crew or driver that they are."""
    rights = {"controls": caller.controls, "proven": caller.proven, "staff": caller.staff}
    return {"name": caller.name, "person": _person_of(caller, desk)} | rights


@router.get("/orders", responses=UNCHANGED)
async def get_orders(
    request: Request, screens: TheScreens, caller: Anybody, person: Annotated[str, Query(description="Their name.")]
) -> Response:
    """A crew's or driver's orders, with what has changed since they acknowledged them. It is polled like /state."""
    desk = screens.desk
    if caller.staff:
        _require_own(caller, desk, person)

    def content() -> tuple[int, bytes]:
        state = desk.state
        return state.version, encoded(sheet_view(desk, state, person))

    return await screens.polled(request, content)


@router.post("/acknowledgements")
def acknowledge(desk: TheDesk, caller: Anybody, body: bodies.Acknowledgement) -> bodies.Changed:
    """A person has read their orders. Only their own token, or a controller's, says so."""
    changes.acknowledge(desk, body.person, body.revision, _require_own(caller, desk, body.person))
    return bodies.Changed(revision=desk.state.revision.number)


@router.post("/reports")
def report(desk: TheDesk, caller: Anybody, body: bodies.Report) -> bodies.Taken:
    """A person's word on one of their orders. As planned it is a tick; anything else opens an incident."""
    if not caller.controls and not caller.staff:
        raise Forbidden("this token only reads and acknowledges; reports need one under [staff]")
    who = _require_own(caller, desk, body.person)
    if body.store not in (None, desk.identity):
        raise Outdated(f"the report on {body.order[:60]} was made for an earlier desk, whose orders were others")
    by = news.read_duration("by", body.by)
    if body.status == "late" and not by:
        raise InputError(Mistake('say how late, such as "10m"', "by"))
    said = Report(body.person, body.order, body.status, body.at, by, body.obstacle, body.key)
    return bodies.Taken(**take_report(desk, said, who), revision=desk.state.revision.number)
