"""The event stream: every event once and in order, through any number of lost connections."""

import asyncio
import json
import re
import time
from collections.abc import AsyncIterator, Iterator, Mapping
from typing import TypedDict, Unpack, cast

import httpx

from purser import models
from purser.call import Call
from purser.errors import UNEXPECTED_RESPONSE, ApiError, error_of
from purser.session import AsyncSession, Page, Session

# The API writes a comment every 15 s, so a longer silence is a dead connection.
SILENCE_SECONDS = 45.0
# Far above any event. It bounds the memory that a line without an end can take.
MAX_LINE_BYTES = 16 * 1024 * 1024
EVENT_ID = re.compile("evt_[0-9A-Z]{26}")
BEFORE_EVERY_EVENT = "evt_" + "0" * 26
NEWEST = Call("GET", "/v1/events", query={"limit": 1})


class StreamFilters(TypedDict, total=False):
    agent_id: str
    type: str
    include_tests: bool
    last_event_id: str
    """The stream begins after this event, and else now."""


def _not_an_event() -> ApiError:
    """Final, because a new connection would resume at the same place."""
    message = "The event stream holds something that is not an event of Purser. Check any proxy."
    return ApiError(200, {"code": UNEXPECTED_RESPONSE, "message": message})


def _parse_event(data: bytearray) -> models.Event:
    try:
        event = json.loads(data.decode())
        has_id = EVENT_ID.fullmatch(event["id"])
    except (ValueError, KeyError, TypeError, RecursionError):
        has_id = None
    if not has_id:
        raise _not_an_event()
    return cast(models.Event, event)


class _Position:
    """How far a stream has come, over all its connections."""

    def __init__(self, filters: Mapping[str, object]) -> None:
        self.call = Call("GET", "/v1/events/stream", query=filters)
        self._failures = 0
        self._line = bytearray()

    def needs_start(self) -> bool:
        return not self.call.query.get("last_event_id")

    def start_after(self, newest: object) -> None:
        """Fixes the start, so that a drop before the first event loses nothing."""
        events = cast("Page[models.Event]", newest)["data"]
        self._move_to(events[0]["id"] if events else BEFORE_EVERY_EVENT)

    def _move_to(self, event_id: str) -> None:
        self.call.query = {**self.call.query, "last_event_id": event_id}

    def request(self, http: httpx.Client | httpx.AsyncClient) -> httpx.Request:
        request = self.call.request(http)
        request.extensions["timeout"] = {**http.timeout.as_dict(), "read": SILENCE_SECONDS}
        self._line.clear()
        return request

    def events_in(self, chunk: bytes) -> Iterator[models.Event]:
        """The API writes each event as one `data:` line. A line that a drop has cut is left out."""
        self._failures = 0
        # A CRLF that two chunks share reads as an extra empty line, which is ignored.
        for part in chunk.splitlines(keepends=True):
            self._line += part
            if len(self._line) > MAX_LINE_BYTES:
                raise _not_an_event()
            if not part.endswith((b"\n", b"\r")):
                continue
            line, self._line = self._line, bytearray()
            if line.startswith(b"data:"):
                event = _parse_event(line.removeprefix(b"data:"))
                self._move_to(event["id"])
                yield event

    def pause_after(self, cause: httpx.RequestError | ApiError) -> float:
        """The seconds until the next connection. Raises a failure that will not pass."""
        self._failures += 1
        return self.call.pause_after(cause, self._failures, max_retries=self._failures)


def _is_stream(response: httpx.Response) -> bool:
    return response.is_success and response.headers.get("content-type", "").startswith("text/event-stream")


class EventStream:
    _session: Session

    def stream(self, **filters: Unpack[StreamFilters]) -> Iterator[models.Event]:
        """Follow events as they happen. It reconnects for as long as it takes."""
        http, position = self._session.http, _Position(filters)
        while True:
            try:
                if position.needs_start():
                    position.start_after(NEWEST.read(http.send(NEWEST.request(http))))
                response = http.send(position.request(http), stream=True)
                try:
                    if not _is_stream(response):
                        response.read()
                        raise error_of(response)
                    for chunk in response.iter_bytes():
                        yield from position.events_in(chunk)
                finally:
                    response.close()
                raise httpx.ReadError("Purser closed the event stream.")
            except (httpx.RequestError, ApiError) as error:
                time.sleep(position.pause_after(error))


class AsyncEventStream:
    _session: AsyncSession

    async def stream(self, **filters: Unpack[StreamFilters]) -> AsyncIterator[models.Event]:
        """Follow events as they happen. It reconnects for as long as it takes."""
        http, position = self._session.http, _Position(filters)
        while True:
            try:
                if position.needs_start():
                    position.start_after(NEWEST.read(await http.send(NEWEST.request(http))))
                response = await http.send(position.request(http), stream=True)
                try:
                    if not _is_stream(response):
                        await response.aread()
                        raise error_of(response)
                    async for chunk in response.aiter_bytes():
                        for event in position.events_in(chunk):
                            yield event
                finally:
                    await response.aclose()
                raise httpx.ReadError("Purser closed the event stream.")
            except (httpx.RequestError, ApiError) as error:
                await asyncio.sleep(position.pause_after(error))
