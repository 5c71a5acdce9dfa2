"""Transports for httpx that send each request through Purser, which pays a 402 under the wallet's policy."""

import asyncio
import base64
import itertools
import time
import uuid
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from typing import Literal, TypedDict, Unpack, cast

import httpx

from purser import models
from purser.call import backoff
from purser.client import AsyncPurser, Purser
from purser.errors import PurserError

# These describe httpx's own connection. Purser writes those of its connection to the seller.
CONNECTION_HEADERS = ("host", "connection", "content-length", "transfer-encoding", "accept-encoding")


class Terms(TypedDict, total=False):
    agent_id: str
    max_amount: str
    network: Literal["solana", "base"]
    timeout_seconds: int
    metadata: dict[str, str]
    parent_id: str
    session_id: str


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


def _order(request: httpx.Request, terms: Terms) -> tuple[str, models.PaidCallsCreate]:
    """The idempotency key and the fields of the paid call that stands for a request whose body was read."""
    headers = httpx.Headers(request.headers.raw, encoding="latin-1")
    fields = {
        **terms,
        **request.extensions.get("purser", {}),
        "endpoint": str(request.url),
        "method": request.method,
        "headers": {name: value for name, value in headers.items() if name not in CONNECTION_HEADERS},
    }
    if request.content:
        fields |= {"body": base64.b64encode(request.content).decode(), "body_encoding": "base64"}
    return fields.pop("idempotency_key", None) or uuid.uuid4().hex, cast(models.PaidCallsCreate, fields)


def _unfinished_id(call: models.PaidCall) -> str | None:
    payment = call["payment"]
    if call["response"] or not payment or payment["status"] not in ("pending", "awaiting_approval"):
        return None
    return payment["id"]


def _response(call: models.PaidCall) -> httpx.Response:
    response = call["response"]
    if not response:
        raise PurserError("The seller sent no response.")
    headers = [(name.encode(), value.encode("latin-1")) for name, value in response["headers"].items()]
    extensions = {"payment": call["payment"]}
    return httpx.Response(response["status"], headers=headers, stream=_Body(response), extensions=extensions)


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
        self._terms = terms

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        request.read()
        key, fields = _order(request, self._terms)
        rounds = itertools.count(1)
        with _keyed(key):
            call = self._calls.create(idempotency_key=key, **fields)
            while payment_id := _unfinished_id(call):
                time.sleep(backoff(next(rounds)))
                call = self._calls.response(payment_id)
            return _response(call)


class AsyncPayingTransport(httpx.AsyncBaseTransport):
    """The same as `PayingTransport`, for `httpx.AsyncClient`."""

    def __init__(self, purser: AsyncPurser, **terms: Unpack[Terms]) -> None:
        self._calls = purser.paid_calls
        self._terms = terms

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        await request.aread()
        key, fields = _order(request, self._terms)
        rounds = itertools.count(1)
        with _keyed(key):
            call = await self._calls.create(idempotency_key=key, **fields)
            while payment_id := _unfinished_id(call):
                await asyncio.sleep(backoff(next(rounds)))
                call = await self._calls.response(payment_id)
            return _response(call)
