"""The two clients, and their settings."""

import ipaddress
import os
import re
import socket
from typing import Self

import httpx

from purser.errors import PurserError
from purser.resources import AsyncResources, Resources
from purser.session import AsyncSession, Session

DEFAULT_URL = "http://127.0.0.1:8402"
# The API holds a request for up to 30 s, and a seller may take 60 s.
DEFAULT_TIMEOUT_SECONDS = 90.0


def _headers(api_key: str | None) -> dict[str, str]:
    key = (os.environ.get("PURSER_API_KEY", "") if api_key is None else api_key).strip()
    if not re.fullmatch("[!-~]+", key):
        raise PurserError("Pass api_key, or set PURSER_API_KEY, to an API key of Purser.")
    return {"authorization": f"Bearer {key}"}


def _url(base_url: str | None) -> str:
    url = (base_url or os.environ.get("PURSER_URL") or DEFAULT_URL).strip()
    if not re.match("https?://[^/]", url, re.IGNORECASE):
        raise PurserError("base_url, or PURSER_URL, must start with http:// or https:// and name a host.")
    return url


def is_local(url: str) -> bool:
    """Whether the URL names this machine, which a proxy from the environment must not stand in for."""
    host = httpx.URL(url).host.rstrip(".")
    if host == "localhost" or host.endswith(".localhost"):
        return True
    try:
        # inet_aton also reads the short forms, such as 127.1.
        address = ipaddress.ip_address(host if ":" in host else socket.inet_aton(host))
    except (OSError, ValueError):
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


class Purser(Resources):
    """Has a method for each route, such as `purser.payments.create(...)`. Threads may share one."""

    def __init__(
        self,
        api_key: str | None = None,
        base_url: str | None = None,
        *,
        timeout: float = DEFAULT_TIMEOUT_SECONDS,
        max_retries: int = 3,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        url = _url(base_url)
        if transport is None and is_local(url):
            # Given a transport, httpx ignores the environment's proxies and still heeds its certificates.
            transport = httpx.HTTPTransport()
        self._http = httpx.Client(
            base_url=url, headers=_headers(api_key), timeout=timeout, transport=transport
        )
        super().__init__(Session(self._http, max_retries))

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncPurser(AsyncResources):
    """The same as `Purser`, for asyncio."""

    def __init__(
        self,
        api_key: str | None = None,
        base_url: str | None = None,
        *,
        timeout: float = DEFAULT_TIMEOUT_SECONDS,
        max_retries: int = 3,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        url = _url(base_url)
        if transport is None and is_local(url):
            transport = httpx.AsyncHTTPTransport()
        self._http = httpx.AsyncClient(
            base_url=url, headers=_headers(api_key), timeout=timeout, transport=transport
        )
        super().__init__(AsyncSession(self._http, max_retries))

    async def aclose(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()
