"""Sends calls with their retries, and walks the pages of lists."""

import asyncio
import itertools
import time
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass, field, replace
from typing import Generic, TypedDict, TypeVar, cast

import httpx

from purser.call import Call
from purser.errors import ApiError

Item = TypeVar("Item")


class Page(TypedDict, Generic[Item]):
    data: list[Item]
    has_more: bool
    next_cursor: str | None


@dataclass
class Session:
    http: httpx.Client
    max_retries: int

    def send(self, call: Call) -> object:
        attempts = itertools.count(1)
        while True:
            try:
                return call.read(self.http.send(call.request(self.http)))
            except (httpx.RequestError, ApiError) as error:
                time.sleep(call.pause_after(error, next(attempts), self.max_retries))


@dataclass
class AsyncSession:
    http: httpx.AsyncClient
    max_retries: int

    async def send(self, call: Call) -> object:
        attempts = itertools.count(1)
        while True:
            try:
                return call.read(await self.http.send(call.request(self.http)))
            except (httpx.RequestError, ApiError) as error:
                await asyncio.sleep(call.pause_after(error, next(attempts), self.max_retries))


def _after(call: Call, cursor: str | None) -> Call:
    return replace(call, query={**call.query, "cursor": cursor}) if cursor else call


@dataclass
class Listing(Generic[Item]):
    """Iterate over it for every item, or ask for one `page()`."""

    session: Session = field(repr=False)
    call: Call

    def page(self, cursor: str | None = None) -> Page[Item]:
        return cast("Page[Item]", self.session.send(_after(self.call, cursor)))

    def __iter__(self) -> Iterator[Item]:
        cursor = None
        while True:
            page = self.page(cursor)
            yield from page["data"]
            if not (cursor := page["next_cursor"]):
                return


@dataclass
class AsyncListing(Generic[Item]):
    """Iterate over it with `async for` for every item, or await one `page()`."""

    session: AsyncSession = field(repr=False)
    call: Call

    async def page(self, cursor: str | None = None) -> Page[Item]:
        return cast("Page[Item]", await self.session.send(_after(self.call, cursor)))

    async def __aiter__(self) -> AsyncIterator[Item]:
        cursor = None
        while True:
            page = await self.page(cursor)
            for item in page["data"]:
                yield item
            if not (cursor := page["next_cursor"]):
                return
