"""A seller's request as Purser's proxy takes it, and the proxy's reply as the seller's."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import httpx

from purser.errors import PurserError, UnreachableError
from purser.libraries import response_to

TERM_HEADERS = {
    "agent_id": "x-agent-id",
    "idempotency_key": "idempotency-key",
    "max_amount": "purser-max-amount",
    "memo": "purser-memo",
    "metadata": "purser-metadata",
    "network": "purser-network",
    "parent_id": "purser-parent",
    "protocol": "purser-protocol",
    "session_id": "purser-session",
}
# The proxy itself gives up after five minutes of silence.
READ_SECONDS = 330.0
# The proxy leads redirects and cookies to itself, but the caller's client thinks that it talks to the seller.
TO_SELLER = {
    b"location": (re.compile(rb"^(?:/[^?]*?)??/proxy/(https?)/"), rb"\1://"),
    b"set-cookie": (re.compile(rb"; Path=[^;]*?/proxy/https?/[^/;]+"), b"; Path="),
}


def request_for(
    http: httpx.Client | httpx.AsyncClient,
    request: httpx.Request,
    headers: Mapping[str, str],
    terms: Mapping[str, object],
) -> httpx.Request:
    sent = {name: value.encode("latin-1") for name, value in headers.items()}
    for term, value in terms.items():
        if term not in TERM_HEADERS:
            raise PurserError(f"{term} cannot be used with stream=True.")
        if value is not None:
            sent[TERM_HEADERS[term]] = (json.dumps(value) if term == "metadata" else str(value)).encode()
    sent["purser-key"] = http.headers["authorization"].removeprefix("Bearer ").encode()
    url = request.url
    return httpx.Request(
        request.method,
        f"{str(http.base_url).rstrip('/')}/proxy/{url.scheme}/{(url.netloc + url.raw_path).decode()}",
        headers=[(name.encode(), value) for name, value in sent.items()],
        content=request.content,
        extensions={"timeout": {**http.timeout.as_dict(), "read": READ_SECONDS}},
    )


@contextmanager
def reaching() -> Iterator[None]:
    try:
        yield
    except httpx.RequestError as cause:
        raise UnreachableError(f"No response came: {cause!r}") from cause


def _as_sellers(name: bytes, value: bytes) -> tuple[bytes, bytes]:
    pattern, replacement = TO_SELLER.get(name.lower(), (None, b""))
    return name, pattern.sub(replacement, value, count=1) if pattern else value


def response_of(request: httpx.Request, reply: httpx.Response) -> httpx.Response:
    headers = [_as_sellers(name, value) for name, value in reply.headers.raw]
    return response_to(request, reply.status_code, headers, reply.stream, {})
