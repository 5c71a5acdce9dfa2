"""httpx2 has httpx's interface under other classes, and each client insists on those of its own library."""

import functools
import sys
from collections.abc import AsyncIterator, Iterator, Mapping
from types import ModuleType
from typing import cast

import httpx

Stream = httpx.SyncByteStream | httpx.AsyncByteStream


class _Relayed:
    """A body from httpx, whose failures are those of the caller's library."""

    def __init__(self, library: ModuleType, stream: Stream) -> None:
        self._library = library
        self._sync = cast(httpx.SyncByteStream, stream)
        self._async = cast(httpx.AsyncByteStream, stream)

    def __iter__(self) -> Iterator[bytes]:
        try:
            yield from self._sync
        except httpx.TransportError as cause:
            raise self._library.ReadError(str(cause)) from cause

    async def __aiter__(self) -> AsyncIterator[bytes]:
        try:
            async for part in self._async:
                yield part
        except httpx.TransportError as cause:
            raise self._library.ReadError(str(cause)) from cause

    def close(self) -> None:
        self._sync.close()

    async def aclose(self) -> None:
        await self._async.aclose()


@functools.cache
def _stream_class(library: ModuleType) -> type:
    return type("Body", (_Relayed, library.SyncByteStream, library.AsyncByteStream), {})


def response_to(
    request: httpx.Request,
    status: int,
    headers: list[tuple[bytes, bytes]],
    stream: Stream,
    extensions: Mapping[str, object],
) -> httpx.Response:
    """A response of the library that made the request."""
    library = httpx if isinstance(request, httpx.Request) else sys.modules["httpx2"]
    body = _stream_class(library)(library, stream)
    return cast(httpx.Response, library.Response(status, headers=headers, stream=body, extensions=extensions))
