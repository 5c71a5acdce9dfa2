"""The Python client of Purser, a self-hosted payment gateway for AI agents."""

from purser import models
from purser.call import etag_of
from purser.client import AsyncPurser, Purser
from purser.errors import ApiError, PolicyViolationError, PurserError, UnreachableError
from purser.paying import AsyncPayingTransport, PayingTransport
from purser.proofs import ProofVerdict, verify_proof
from purser.webhooks import WebhookVerificationError, verify_webhook

__all__ = [
    "ApiError",
    "AsyncPayingTransport",
    "AsyncPurser",
    "PayingTransport",
    "PolicyViolationError",
    "ProofVerdict",
    "Purser",
    "PurserError",
    "UnreachableError",
    "WebhookVerificationError",
    "etag_of",
    "models",
    "verify_proof",
    "verify_webhook",
]
