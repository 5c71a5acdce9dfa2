"""Transports for httpx and httpx2 that send each request through Purser, which pays its price."""

import asyncio
import base64
import itertools
import time
import uuid
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from typing import Literal, TypedDict, Unpack, cast

import httpx

from purser import models, proxy
from purser.call import backoff
from purser.client import AsyncPurser, Purser
from purser.errors import PurserError
from purser.libraries import response_to

# These describe httpx's own connection. Purser writes those of its connection to the seller.
CONNECTION_HEADERS = ("host", "connection", "content-length", "transfer-encoding")


class Terms(TypedDict, total=False):
    agent_id: str
    max_amount: str
    network: Literal["solana", "base", "tempo"]
    protocol: Literal["x402", "mpp"]
    timeout_seconds: int
    join_repeats: bool
    memo: str
    metadata: dict[str, str]
    parent_id: str
    session_id: str
    stream: bool
    """Go through the proxy. A refusal is then a response, with the header Purser-Error."""


class _Body(httpx.SyncByteStream, httpx.AsyncByteStream):
    """As with any transport, reading a body that was cut short fails after the part that came."""

    def __init__(self, response: models.SellerResponse) -> None:
        self._response = response

    def __iter__(self) -> Iterator[bytes]:
        body = self._response["body"]
        yield base64.b64decode(body) if self._response["body_encoding"] == "base64" else body.encode()
        if self._response["truncated"]:
            raise httpx.ReadError("The seller's body was too long, or was cut off.")

    async def __aiter__(self) -> AsyncIterator[bytes]:
        for part in self:
            yield part


class _Order:
    """A request whose body was read, with the terms that hold for it."""

    def __init__(self, request: httpx.Request, terms: Terms) -> None:
        headers = httpx.Headers(request.headers.raw, encoding="latin-1")
        self.request = request
        self.headers = {name: value for name, value in headers.items() if name not in CONNECTION_HEADERS}
        self.terms: dict[str, object] = {**terms, **request.extensions.get("purser", {})}
        self.streams = bool(self.terms.pop("stream", False))

    def proxied(self, http: httpx.Client | httpx.AsyncClient) -> httpx.Request:
        return proxy.request_for(http, self.request, self.headers, self.terms)

    def paid_call(self) -> tuple[str, models.PaidCallsCreate]:
        """The idempotency key and the fields."""
        fields = {
            **self.terms,
            "endpoint": str(self.request.url),
            "method": self.request.method,
            "headers": {name: value for name, value in self.headers.items() if name != "accept-encoding"},
        }
        if self.request.content:
            fields |= {"body": base64.b64encode(self.request.content).decode(), "body_encoding": "base64"}
        # OpenAI's and Anthropic's clients count their tries.
        if self.headers.get("x-stainless-retry-count", "0") != "0":
            fields.setdefault("join_repeats", True)
        key = fields.pop("idempotency_key", None) or uuid.uuid4().hex
        return cast(str, key), cast(models.PaidCallsCreate, fields)


def _unfinished_id(call: models.PaidCall) -> str | None:
    payment = call["payment"]
    if call["response"] or not payment or payment["status"] not in ("pending", "awaiting_approval"):
        return None
    return payment["id"]


def _response(request: httpx.Request, call: models.PaidCall) -> httpx.Response:
    response = call["response"]
    if not response:
        raise PurserError("The seller sent no response.")
    cookies = response.get("set_cookies", [])
    pairs = [pair for pair in response["headers"].items() if not cookies or pair[0] != "set-cookie"]
    pairs += [("set-cookie", cookie) for cookie in cookies]
    headers = [(name.encode(), value.encode("latin-1")) for name, value in pairs]
    return response_to(request, response["status"], headers, _Body(response), {"payment": call["payment"]})


@contextmanager
def _keyed(idempotency_key: str) -> Iterator[None]:
    """Once the payment exists, this key is the caller's only way back to it."""
    try:
        yield
    except PurserError as error:
        error.idempotency_key = idempotency_key
        raise


class PayingTransport(httpx.BaseTransport):
    """For `httpx.Client(transport=...)`. A response's `extensions["payment"]` is None if it was free."""

    def __init__(self, purser: Purser, **terms: Unpack[Terms]) -> None:
        self._calls = purser.paid_calls
        self._http = purser._http
        self._terms = terms

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        request.read()
        order = _Order(request, self._terms)
        if order.streams:
            with proxy.reaching():
                return proxy.response_of(request, self._http.send(order.proxied(self._http), stream=True))
        key, fields = order.paid_call()
        rounds = itertools.count(1)
        with _keyed(key):
            call = self._calls.create(idempotency_key=key, **fields)
            while payment_id := _unfinished_id(call):
                time.sleep(backoff(next(rounds)))
                call = self._calls.response(payment_id)
            return _response(request, call)


class AsyncPayingTransport(httpx.AsyncBaseTransport):
    """The same as `PayingTransport`, for `httpx.AsyncClient`."""

    def __init__(self, purser: AsyncPurser, **terms: Unpack[Terms]) -> None:
        self._calls = purser.paid_calls
        self._http = purser._http
        self._terms = terms

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        await request.aread()
        order = _Order(request, self._terms)
        if order.streams:
            with proxy.reaching():
                reply = await self._http.send(order.proxied(self._http), stream=True)
            return proxy.response_of(request, reply)
        key, fields = order.paid_call()
        rounds = itertools.count(1)
        with _keyed(key):
            call = await self._calls.create(idempotency_key=key, **fields)
            while payment_id := _unfinished_id(call):
                await asyncio.sleep(backoff(next(rounds)))
                call = await self._calls.response(payment_id)
            return _response(request, call)
