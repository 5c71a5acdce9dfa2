"""One call of the API: how it is written, how its response is read, and when it is repeated."""

import json
import random
import re
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from urllib.parse import quote

import httpx

from purser.errors import UNEXPECTED_RESPONSE, ApiError, PurserError, UnreachableError, error_of

FIRST_PAUSE_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 5.0
LONGEST_RETRY_AFTER_SECONDS = 60
TURNED_AWAY = ("too_many_requests", "too_many_streams")


def segment(value: str) -> str:
    """An id in a path. An empty one, or one of dots, would name another route."""
    if not isinstance(value, str) or value in ("", ".", ".."):
        raise PurserError(f"{value!r} is not an id.")
    return quote(value, safe="")


def backoff(failures: int) -> float:
    doubled = min(FIRST_PAUSE_SECONDS * 2.0 ** min(failures - 1, 10), LONGEST_PAUSE_SECONDS)
    return doubled * random.uniform(0.5, 1)


def _text(value: object) -> str:
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, date):
        return value.isoformat()
    raise TypeError(f"a {type(value).__name__} has no form in JSON")


def _pairs(name: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping):
        for key, member in value.items():
            yield from _pairs(f"{name}[{key}]", member)
    elif isinstance(value, list):
        yield name, ",".join(map(str, value))
    elif isinstance(value, bool):
        yield name, json.dumps(value)
    elif isinstance(value, Decimal | date):
        yield name, _text(value)
    elif value is not None:
        yield name, str(value)


class _Tagged(dict[str, object]):
    etag: str


def etag_of(value: Mapping[str, object]) -> str | None:
    """The tag of an object that `get` or `update` returned, for `if_match`."""
    return value.etag if isinstance(value, _Tagged) else None


@dataclass
class Call:
    method: str
    path: str
    query: Mapping[str, object] = field(default_factory=dict)
    body: Mapping[str, object] | None = None
    idempotency_key: str | None = None
    respond_async: bool = False
    if_match: str | None = None
    is_file: bool = False

    def __post_init__(self) -> None:
        if self.method == "POST" and self.idempotency_key is None:
            self.idempotency_key = uuid.uuid4().hex
        if self.idempotency_key is not None and not re.fullmatch("[!-~]([ -~]*[!-~])?", self.idempotency_key):
            raise PurserError("idempotency_key must be printable ASCII, with no space at either end.")

    def request(self, http: httpx.Client | httpx.AsyncClient) -> httpx.Request:
        headers = {"content-type": "application/json"} if self.body is not None else {}
        if self.idempotency_key:
            headers["idempotency-key"] = self.idempotency_key
        if self.if_match:
            headers["if-match"] = self.if_match
        if self.respond_async:
            headers["prefer"] = "respond-async"
        try:
            content = None if self.body is None else json.dumps(self.body, default=_text, allow_nan=False)
        except (TypeError, ValueError) as cause:
            raise PurserError(f'The request cannot be sent: {cause}. Write amounts as "2.50".') from cause
        params = tuple(pair for name, value in self.query.items() for pair in _pairs(name, value))
        return http.build_request(self.method, self.path, params=params, headers=headers, content=content)

    def read(self, response: httpx.Response) -> object:
        if not response.is_success:
            raise error_of(response)
        if self.is_file:
            return response.content
        try:
            value: object = response.json()
        except ValueError:
            raise error_of(response) from None
        if isinstance(value, dict) and "etag" in response.headers:
            value = _Tagged(value)
            value.etag = response.headers["etag"]
        return value

    def pause_after(self, cause: httpx.RequestError | ApiError, failures: int, max_retries: int) -> float:
        """The seconds until the next attempt. Raises the failure if there is to be none."""
        error = cause if isinstance(cause, ApiError) else UnreachableError(f"No response came: {cause!r}")
        error.idempotency_key = self.idempotency_key
        if failures > max_retries or not self._may_repeat(error):
            raise error
        asked = error.retry_after if isinstance(error, ApiError) else 0
        return min(asked, LONGEST_RETRY_AFTER_SECONDS) + backoff(failures)

    def _may_repeat(self, error: PurserError) -> bool:
        # Only a POST has a key. Another change is repeated only if it surely was not made.
        is_safe = self.method in ("GET", "POST")
        if not isinstance(error, ApiError):
            return is_safe
        # The code decides, not the status: a policy's 429 and a failed payment's 502 are final.
        if error.code == UNEXPECTED_RESPONSE:
            return is_safe and error.status in (408, 429, 502, 503, 504)
        return error.code in TURNED_AWAY or (is_safe and error.code == "unavailable")
