"""Fetches the bytes of a live feed, from a URL or a file."""

import asyncio
import ssl
import time
from contextlib import aclosing, closing
from email.utils import parsedate_to_datetime
from urllib.parse import urlsplit

import httpx
from attrs import frozen

from cpshunt.formats.gtfs.realtime import MAX_FEED_BYTES
from cpshunt.formats.gtfs.schedule import Schedule

FETCH_SECONDS = 20  # for the whole request, with its redirects
LONGEST_PAUSE = 3600  # a server may ask for more, but the night would be over


class Unreachable(Exception):
    """Why there are no bytes. The server asked to be left alone for `pause` seconds."""

    def __init__(self, cause: str, pause: float = 0) -> None:
        super().__init__(cause)
        self.pause = pause


@frozen
class FeedSource:
    """Where a live feed is read from."""

    address: str  # a URL or a file
    interval: float = 30
    schedule: Schedule | None = None
    headers: tuple[tuple[str, str], ...] = ()

    @property
    def is_url(self) -> bool:
        return self.address.lower().startswith(("http://", "https://"))

    @property
    def label(self) -> str:
        """Without the password and the query, which often holds a key."""
        if not self.is_url:
            return self.address
        parts = urlsplit(self.address)
        return f"{parts.netloc.rpartition('@')[2]}{parts.path}"

    def fetch(self) -> bytes:
        """Stops reading once there is more than a feed may have. Raises `Unreachable`."""
        try:
            if not self.is_url:
                with open(self.address, "rb") as file:
                    return file.read(MAX_FEED_BYTES + 1)
            # asyncio.run would wait beyond the deadline for a name lookup that hangs.
            with closing(asyncio.new_event_loop()) as loop:
                try:
                    return loop.run_until_complete(asyncio.wait_for(self._download(), FETCH_SECONDS))
                finally:
                    loop.run_until_complete(loop.shutdown_asyncgens())
        except TimeoutError:
            raise Unreachable(f"no whole answer in {FETCH_SECONDS} s") from None
        except httpx.RemoteProtocolError as error:
            raise Unreachable(f"the answer is cut short or garbled: {error}") from None
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError) as error:
            raise Unreachable(getattr(error, "strerror", None) or str(error) or "the connection broke") from None

    async def _download(self) -> bytes:
        home = httpx.URL(self.address)

        async def keep_keys_at_home(request: httpx.Request) -> None:
            if _is_same_server(home, request.url):
                request.headers.update(self.headers)
            else:
                for name, _ in self.headers:
                    request.headers.pop(name, None)

        client = httpx.AsyncClient(
            follow_redirects=True,
            timeout=None,
            verify=ssl.create_default_context(),  # the system's certificates, which include a company's own
            event_hooks={"request": [keep_keys_at_home]},
        )
        async with client, aclosing(await client.send(client.build_request("GET", home), stream=True)) as response:
            if not response.is_success:
                cause = f"HTTP Error {response.status_code}: {response.reason_phrase}"
                raise Unreachable(cause, _pause(response.headers.get("Retry-After", "")))
            data = bytearray()
            async for piece in response.aiter_bytes():
                data += piece
                if len(data) > MAX_FEED_BYTES:
                    break
            return bytes(data)


def _is_same_server(home: httpx.URL, url: httpx.URL) -> bool:
    """The same origin, or its move from http to https."""
    secured = (home.scheme, home.port, url.scheme, url.port) == ("http", None, "https", None)
    return url.host == home.host and (secured or (url.scheme, url.port) == (home.scheme, home.port))


def _pause(retry_after: str) -> float:
    """The header is a number of seconds or a date."""
    try:
        if retry_after.isdecimal():
            return min(int(retry_after), LONGEST_PAUSE)
        return min(max(0, parsedate_to_datetime(retry_after).timestamp() - time.time()), LONGEST_PAUSE)
    except (ValueError, OverflowError):
        return 0
