"""The web application: the API behind its guard, the pages, and the server that runs them."""

import inspect
import json
import socket
from pathlib import Path

import attrs
import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from jinja2 import Environment, FileSystemLoader
from starlette.exceptions import HTTPException

from cpshunt.desk.records import Forbidden, NotFound, Outdated, Unavailable
from cpshunt.desk.service import Desk
from cpshunt.desk.web import routes, staff_routes
from cpshunt.desk.web.context import Screens
from cpshunt.desk.web.guard import MAX_BODY, NAME_HEADER, Guard, error_response
from cpshunt.desk.web.tokens import Tokens
from cpshunt.domain.disruption import TrainDisruption
from cpshunt.domain.errors import InputError, Mistake
from cpshunt.formats.native.shapes import DISRUPTIONS, Choice, Kind, Many, Ref, Shape
from cpshunt.report.page.components import script, style

STATIC = Path(__file__).parent / "static"
STATUSES = {NotFound: 404, Outdated: 409, Forbidden: 403, Unavailable: 503}
MEDIA = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
DESCRIPTION = (
    f"One current plan, news and proposals. A request's body is JSON of at most {MAX_BODY // 2**20} MB. "
    "A desk that has tokens needs the header Authorization: Bearer TOKEN. "
    f"Otherwise the header {NAME_HEADER} gives the name for the history."
)
SHUTDOWN_SECONDS = 2


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return error_response(error.status_code, InputError(f"{error.detail.lower()}; see /docs"), error.headers)
    if isinstance(error, RequestValidationError):
        return error_response(*_misshapen(error))
    assert isinstance(error, InputError)
    return error_response(STATUSES.get(type(error), 422), error)


def _misshapen(error: RequestValidationError) -> tuple[int, InputError]:
    """A value that fits none of several types has a fault for each, and the first says enough."""
    causes: dict[str, str] = {}
    for fault in error.errors():
        part, *keys = fault["loc"]
        if part == "path":
            return 404, InputError(f'there is nothing with the id "{str(fault["input"])[:60]}"')
        cause = {"extra_forbidden": "there is no such key", "missing": "it is missing"}.get(fault["type"])
        cause = cause or fault["msg"].replace("Input should", "it should")
        if not keys:
            cause = "the request needs a JSON object as its body"
        causes.setdefault(str(keys[0])[:60] if keys else "", cause)
    return 422, InputError(*(Mistake(cause, place) for place, cause in list(causes.items())[:20]))


def _in_words(kind: Kind) -> str:
    if isinstance(kind, Choice):
        return " or ".join(kind.options)
    if isinstance(kind, Many):
        return f"list of {_in_words(kind.item)}"
    if isinstance(kind, Shape):
        return f"{kind.noun}, as in a scenario"
    return kind.what if isinstance(kind, Ref) else {"until": "time", "offset": "duration"}.get(kind, kind)


def _news_keys() -> dict[str, tuple[str, list[tuple[str, str, bool]]]]:
    """By kind: what it means, and each key that a reporter gives, with its type and whether it is required."""
    kinds = {}
    for noun, shape in DISRUPTIONS.items():
        filled_in = {field.name for field in attrs.fields(shape.record) if field.kw_only}
        if issubclass(shape.record, TrainDisruption):
            filled_in.remove("event")
        keys = [
            (key, _in_words(kind), key in shape.required) for key, kind in shape.keys.items() if key not in filled_in
        ]
        kinds[noun] = (inspect.getdoc(shape.record) or "").replace("`seconds`", "`by`"), keys
    return kinds


def _pages(app: FastAPI) -> dict[str, tuple[str, str]]:
    """By path, the text and its type. None of them holds anything of the plan."""
    files = {f"/static/{path.name}": path.read_text(encoding="utf-8") for path in STATIC.glob("*.*")}
    files |= {"/static/components.js": script(), "/static/components.css": style()}
    pages = {path: (text, MEDIA[Path(path).suffix]) for path, text in files.items() if Path(path).suffix in MEDIA}
    templates = Environment(loader=FileSystemLoader(STATIC), autoescape=True)
    manual = templates.get_template("docs.html.jinja").render(api=app.openapi(), news=_news_keys(), json=json.dumps)
    named = {"/": pages["/static/desk.html"], "/orders": pages["/static/orders.html"], "/docs": (manual, "text/html")}
    named["/keeper.js"] = pages.pop("/static/keeper.js")  # a service worker serves only pages at or below its own path
    return pages | named


def application(desk: Desk, tokens: Tokens | None = None) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(title="cpshunt desk", version="1", description=DESCRIPTION, docs_url=None, redoc_url=None)
    app.state.screens, app.state.tokens = Screens(desk), tokens
    app.include_router(routes.router)
    app.include_router(staff_routes.router)
    for kind in (InputError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(GZipMiddleware, minimum_size=20_000, compresslevel=1)
    app.add_middleware(Guard, tokens=tokens)
    pages = _pages(app)

    async def page(request: Request) -> Response:
        text, media_type = pages[request.scope["path"]]
        return Response(text, media_type=media_type)

    for path in pages:
        app.add_route(path, page, include_in_schema=False)
    return app


def listen(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server((str(address[0]), port), family=family)
    except (OSError, UnicodeError) as error:
        reason = (getattr(error, "strerror", None) or str(error)).partition(" (while")[0]
        raise InputError(f"the desk cannot listen on {host}, port {port}: {reason.lower()}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer waits 40 ms for an acknowledgement
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"


def server_for(app: FastAPI) -> uvicorn.Server:
    config = uvicorn.Config(
        app, lifespan="off", ws="none", log_level="warning", server_header=False, proxy_headers=False,
        timeout_keep_alive=30, timeout_graceful_shutdown=SHUTDOWN_SECONDS,
    )  # fmt: skip
    return uvicorn.Server(config)
