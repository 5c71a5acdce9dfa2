"""An adapter for `requests`, which this package does not install: `session.mount("https://", adapter)`."""

import io
from collections.abc import Iterable
from http.client import HTTPMessage
from typing import Unpack, cast

import httpx
import requests
import urllib3

from purser.client import Purser
from purser.paying import PayingTransport, Terms


class _Reply(io.RawIOBase):
    """As much of `http.client.HTTPResponse` as urllib3 and the cookie jar use."""

    def __init__(self, response: httpx.Response) -> None:
        self._response = response
        self._parts = response.iter_raw()
        self._rest = memoryview(b"")
        self.msg = HTTPMessage()
        for name, value in response.headers.raw:
            self.msg[name.decode()] = value.decode("latin-1")

    def read(self, size: int | None = -1) -> bytes:
        try:
            if size is None or size < 0:
                size, self._rest = None, memoryview(b"".join([self._rest, *self._parts]))
            self._rest = self._rest or memoryview(next(self._parts, b""))
        except httpx.TransportError as cause:
            raise OSError(str(cause)) from cause
        part = bytes(self._rest[:size])
        self._rest = self._rest[len(part) :]
        return part

    def isclosed(self) -> bool:
        return self.closed

    def close(self) -> None:
        self._response.close()
        super().close()


def _content(body: object) -> bytes:
    if body is None or isinstance(body, bytes):
        return body or b""
    if isinstance(body, str):
        return body.encode()
    return b"".join(_content(part) for part in cast(Iterable[object], body))


class PayingAdapter(requests.adapters.HTTPAdapter):
    """Takes the terms of `PayingTransport`. A response's `payment` is None if it was free or streamed."""

    def __init__(self, purser: Purser, **terms: Unpack[Terms]) -> None:
        super().__init__()
        self._transport = PayingTransport(purser, **terms)

    def send(self, request: requests.PreparedRequest, *_: object, **__: object) -> requests.Response:
        headers = httpx.Headers(cast(dict[str, str], request.headers), encoding="latin-1")
        sent = httpx.Request(
            str(request.method), str(request.url), headers=headers, content=_content(request.body)
        )
        answer = self._transport.handle_request(sent)
        reply = _Reply(answer)
        raw = urllib3.HTTPResponse(
            reply,
            urllib3.HTTPHeaderDict(reply.msg.items()),
            answer.status_code,
            reason=answer.reason_phrase,
            preload_content=False,
            decode_content=False,
            enforce_content_length=False,
            original_response=reply,  # type: ignore[arg-type]
        )
        response = self.build_response(request, raw)
        vars(response)["payment"] = answer.extensions.get("payment")
        return response
