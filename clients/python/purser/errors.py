"""What the client raises."""

from collections.abc import Mapping
from typing import cast

import httpx

from purser import models

UNEXPECTED_RESPONSE = "unexpected_answer"
BLOCKED_CODES = ("policy_violation", "wallet_frozen", "rate_limited")


class PurserError(Exception):
    """The base of all errors of this package."""

    idempotency_key: str | None = None
    """The key of the failed POST. Sending the request again with it cannot repeat its effect."""


class UnreachableError(PurserError):
    """No whole response came, so the request may or may not have taken effect."""


class ApiError(PurserError):
    """Purser, or a proxy in front of it, responded with an error."""

    def __init__(self, status: int, body: Mapping[str, object], retry_after: int = 0) -> None:
        super().__init__(status, body, retry_after)
        self.status = status
        self.body = body
        self.retry_after = retry_after
        self.code = str(body["code"])
        self.field = cast(str | None, body.get("field"))
        self.request_id = cast(str | None, body.get("request_id"))
        self.payment = cast(models.Payment | None, body.get("payment"))
        self.escrow = cast(models.Escrow | None, body.get("escrow"))

    def __str__(self) -> str:
        return str(self.body["message"])


class PolicyViolationError(ApiError):
    """A rule or a freeze blocked the spend. Nothing moved."""

    @property
    def violation(self) -> models.Violation | None:
        """None for a withdrawal, which is refused without being stored."""
        spend = self.payment or self.escrow
        return spend["violation"] if spend else None


def error_of(response: httpx.Response) -> ApiError:
    try:
        body = response.json()["error"]
        is_ours = isinstance(body["code"], str) and isinstance(body["message"], str)
    except (ValueError, KeyError, TypeError):
        is_ours = False
    if not is_ours:
        message = f"The {response.status_code} is not from Purser. Check the base URL and any proxy."
        body = {"code": UNEXPECTED_RESPONSE, "message": message}
    asked = response.headers.get("retry-after", "")
    kind = PolicyViolationError if body["code"] in BLOCKED_CODES else ApiError
    return kind(response.status_code, body, int(asked) if asked.isdecimal() else 0)
