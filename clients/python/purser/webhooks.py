"""Verifies webhooks in the `standard` format."""

import base64
import hmac
import json
import re
import time
from collections.abc import Mapping, Sequence
from typing import Literal, cast

from purser import models
from purser.errors import PurserError

Reason = Literal[
    "invalid_body",
    "invalid_secret",
    "missing_header",
    "malformed_header",
    "wrong_signature",
    "stale_timestamp",
]
SMALLEST_KEY_BYTES = 24


class WebhookVerificationError(PurserError):
    """The request is not to be trusted. Respond with a 400."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(reason, message)
        self.reason = reason

    def __str__(self) -> str:
        return str(self.args[1])


def _key(secret: object) -> bytes:
    """Anyone can sign with an empty key, which is what an unset variable or a lax decoder would give."""
    text = secret.strip() if isinstance(secret, str) else ""
    try:
        key = base64.b64decode(text.removeprefix("whsec_"), validate=True)
    except ValueError:
        key = b""
    if not text.startswith("whsec_") or len(key) < SMALLEST_KEY_BYTES:
        message = 'A signing secret is "whsec_" and at least 24 bytes in padded base64.'
        raise WebhookVerificationError("invalid_secret", message)
    return key


def _header(headers: Mapping[str, str], name: str) -> str:
    for given, value in headers.items():
        if given.lower() == name and value.strip():
            return value.strip()
    raise WebhookVerificationError(
        "missing_header", f'The header {name} is missing. Is the format "standard"?'
    )


def verify_webhook(
    body: bytes | str,
    headers: Mapping[str, str],
    secret: str | Sequence[str],
    *,
    tolerance_seconds: float = 300,
) -> models.WebhookEvent:
    """Returns the event of a request whose signature is sound. `body` is as it came, before any parser."""
    if not isinstance(body, bytes | bytearray | str):
        raise WebhookVerificationError("invalid_body", "The body must be the raw bytes, not a parsed object.")
    keys = [_key(each) for each in (secret if isinstance(secret, list | tuple) else [secret])]
    timestamp = _header(headers, "webhook-timestamp")
    if not re.fullmatch("[1-9][0-9]{0,14}", timestamp):
        raise WebhookVerificationError(
            "malformed_header", "webhook-timestamp must be a time in Unix seconds."
        )

    raw = body.encode(errors="replace") if isinstance(body, str) else body
    signed = f"{_header(headers, 'webhook-id')}.{timestamp}.".encode(errors="replace") + raw
    expected = [b"v1," + base64.b64encode(hmac.digest(key, signed, "sha256")) for key in keys]
    given = _header(headers, "webhook-signature").encode(errors="replace").split()
    if not any(hmac.compare_digest(ours, theirs) for ours in expected for theirs in given):
        message = "The signature does not fit. Check the secret, and that the body is unchanged."
        raise WebhookVerificationError("wrong_signature", message)

    distance = abs(int(time.time()) - int(timestamp))
    if not distance <= tolerance_seconds:
        message = f"The signed time is {distance} s from this clock, and {tolerance_seconds} s are allowed."
        raise WebhookVerificationError("stale_timestamp", message)
    try:
        return cast(models.WebhookEvent, json.loads(raw))
    except ValueError:
        raise WebhookVerificationError("invalid_body", "The body is signed but is not JSON.") from None
