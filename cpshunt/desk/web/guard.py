"""What every request passes first: where it comes from, whose it is, and how large."""

import ipaddress
import json
from collections.abc import Mapping
from urllib.parse import unquote, urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cpshunt.desk.web.tokens import Caller, Tokens
from cpshunt.domain.errors import InputError
from cpshunt.domain.validate import MAX_NAME, printable
from cpshunt.formats.text import decode, parse_json

MAX_BODY = 2**20
NAME_HEADER = "Desk-User"
STAFF_PATHS = ("/api/me", "/api/orders", "/api/acknowledgements", "/api/reports")
SAFETY_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Refused(InputError):
    """A request that gets no further than the guard."""

    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status


def error_response(status: int, error: InputError, headers: Mapping[str, str] | None = None) -> JSONResponse:
    mistakes = [{"place": printable(m.place), "cause": printable(m.cause)} for m in error.mistakes]
    text = "\n".join(printable(str(mistake)) for mistake in error.mistakes)
    return JSONResponse({"error": text, "mistakes": mistakes}, status, headers)


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _require_own(headers: Headers) -> None:
    """Any site that the controller has open can send requests to loopback, by its own name or by ours."""
    host, origin = headers.get("host", ""), headers.get("origin")
    try:
        local = "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        local = False
    if not local:
        raise Refused(403, f'this desk does not answer to the host "{host[:80]}"; behind a proxy it needs --tokens')
    if origin is not None and origin.lower() != f"http://{host}".lower():
        raise Refused(403, f'this desk takes no requests from "{origin[:80]}"')


async def _read_body(scope: Scope, receive: Receive) -> bytes:
    """It is read as any JSON file of ours is, whatever type it is said to have."""
    request, body = Request(scope, receive), bytearray()
    too_large = Refused(413, f"the request is larger than the limit of {MAX_BODY // 2**20} MB")
    length = request.headers.get("content-length", "")
    if length.isdecimal() and int(length) > 8 * MAX_BODY:
        raise too_large
    size = 0
    async for piece in request.stream():
        # A sender that is cut off while it writes would never see the answer, so some excess is read and dropped.
        size += len(piece)
        if size > 8 * MAX_BODY:
            break
        body += piece if size <= MAX_BODY else b""
    if size > MAX_BODY:
        raise too_large
    if not body.strip():
        return b""
    try:
        return json.dumps(parse_json(decode(bytes(body), ""), ""), ensure_ascii=False, allow_nan=False).encode()
    except InputError as error:
        raise Refused(400, str(error)) from None
    except ValueError:
        raise Refused(400, "the request holds a broken character or a number that is too large") from None


class Guard:
    """Without tokens only this machine's own pages and programs get in. With them, the API needs one."""

    def __init__(self, app: ASGIApp, tokens: Tokens | None) -> None:
        self.app, self.tokens = app, tokens

    def caller(self, scope: Scope) -> Caller | None:
        headers = Headers(scope=scope)
        if self.tokens is None:
            _require_own(headers)
            return Caller(printable(unquote(headers.get(NAME_HEADER, "")).strip())[:MAX_NAME] or "controller")
        scheme, _, token = headers.get("authorization", "").partition(" ")
        caller = self.tokens.caller(token.strip()) if scheme.lower() == "bearer" else None
        if caller is None and scope["path"].startswith("/api"):
            raise Refused(401, "this desk needs a token, sent as Authorization: Bearer TOKEN")
        if caller and caller.staff and scope["path"].startswith("/api") and scope["path"] not in STAFF_PATHS:
            raise Refused(403, "this token reaches only its own orders, at /orders")
        return caller

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return

        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(SAFETY_HEADERS)
            await send(message)

        try:
            scope["caller"] = self.caller(scope)
            body = await _read_body(scope, receive) if scope["method"] == "POST" and scope["caller"] else b""
        except Refused as refusal:
            challenge = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else None
            await error_response(refusal.status, refusal, challenge)(scope, receive, send_safely)
            return
        except ClientDisconnect:
            return
        MutableHeaders(scope=scope).update({"content-type": "application/json", "content-length": str(len(body))})
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def receive_body() -> Message:
            return unread.pop() if unread else await receive()

        await self.app(scope, receive_body, send_safely)
