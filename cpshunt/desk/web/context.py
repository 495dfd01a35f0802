"""What a route is given: the desk, who is calling, and the answers that all pages share."""

import gzip
import json
import secrets
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool

from cpshunt.desk import views
from cpshunt.desk.records import Forbidden, Revision
from cpshunt.desk.service import Desk
from cpshunt.desk.web import bodies
from cpshunt.desk.web.tokens import Caller

REFUSED: dict[int | str, dict[str, object]] = {"4XX": {"model": bodies.Refusal, "description": "Refused"}}
UNCHANGED: dict[int | str, dict[str, object]] = {304: {"description": "Nothing has changed since If-None-Match"}}


def encoded(document: object) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def json_response(content: object, status: int = 200) -> Response:
    body = content if isinstance(content, bytes | str) else encoded(content)
    return Response(body, status, media_type="application/json")


class Shared:
    """A large answer that many pages load at once, so that it is compressed for all of them."""

    def __init__(self, document: object) -> None:
        self.plain = encoded(document)
        self.compressed = gzip.compress(self.plain, compresslevel=1)

    def answer(self, request: Request) -> Response:
        """In the form that the request accepts."""
        if "gzip" not in request.headers.get("accept-encoding", ""):
            return json_response(self.plain)
        response = json_response(self.compressed)
        response.headers.update({"Content-Encoding": "gzip", "Vary": "Accept-Encoding"})
        return response


class Screens:
    """What all open pages ask for at the same moment is worked out once."""

    def __init__(self, desk: Desk) -> None:
        self.desk, self.run = desk, secrets.token_hex(4)
        self._locks = {"state": threading.Lock(), "plan": threading.Lock()}
        self._state: tuple[int, bytes] = (-1, b"")
        self._plans = lru_cache(maxsize=8)(self._plan)

    def _tag(self, version: int) -> str:
        return f'"{self.run}-{version}"'

    async def polled(self, request: Request, content: Callable[[], tuple[int, bytes]]) -> Response:
        """The yard's time, and the `content` with its version unless the page has that already."""
        desk, version = self.desk, self.desk.state.version
        response = Response(status_code=304)
        # A proxy that compresses makes the tag weak.
        if request.headers.get("if-none-match", "").removeprefix("W/") != self._tag(version):
            version, body = await run_in_threadpool(content)
            response = json_response(body)
        now = desk.time_shown()
        face = desk.state.revision.plan.scenario.clock.moment(now)
        response.headers.update({"ETag": self._tag(version), "Desk-Time": f"{now} {face:%H:%M:%S}"})
        return response

    def state(self) -> tuple[int, bytes]:
        with self._locks["state"]:
            state = self.desk.state
            if self._state[0] != state.version:
                self._state = state.version, encoded(views.state_view(self.desk, state))
            return self._state

    def plan(self, number: int, *, proposed: bool) -> Shared:
        with self._locks["plan"]:
            return self._plans(number, proposed)

    def _plan(self, number: int, proposed: bool) -> Shared:
        desk, store = self.desk, self.desk.store
        if not proposed:
            return Shared(views.plan_view(desk.revision(number)))
        proposal = store.proposal(number)
        current = desk.revision(proposal.revision)
        offered = Revision(current.number + 1, store.parse(store.proposal_text(number)), "")
        return Shared(views.plan_view(offered, None if "period" in proposal.data else current.plan))


async def screens_of(request: Request) -> Screens:
    screens: Screens = request.app.state.screens
    return screens


async def _desk(request: Request) -> Desk:
    return (await screens_of(request)).desk


async def _caller(request: Request) -> Caller:
    caller: Caller = request.scope["caller"]
    return caller


async def _controller(request: Request) -> str:
    caller = await _caller(request)
    if not caller.controls:
        raise Forbidden("this token only reads and acknowledges")
    return caller.name


TheDesk = Annotated[Desk, Depends(_desk)]
TheScreens = Annotated[Screens, Depends(screens_of)]
Anybody = Annotated[Caller, Depends(_caller)]
Controller = Annotated[str, Depends(_controller)]
