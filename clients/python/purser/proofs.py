"""Checks a payment's proof against Solana, without the gateway. docs/internals/proofs.md gives the steps."""

import base64
import hashlib
import struct
from dataclasses import dataclass
from typing import Literal

import httpx

from purser.client import is_local
from purser.errors import PurserError, UnreachableError
from purser.proof_format import InvalidProofError, Proof, address_bytes, parse_proof

ENTRY_TAG, NODE_TAG, BATCH_TAG = b"\0", b"\1", b"\2"
LEDGER_BYTES = 1216
DISCRIMINATOR = hashlib.sha256(b"account:Ledger").digest()[:8]
WALLET_OFFSET, COUNTS_OFFSET, PEAKS_OFFSET = 8, 120, 192
MAY_LAG = "If the proof is new, the node may be behind."


@dataclass(frozen=True)
class ProofVerdict:
    """A stale proof proves nothing either way: fetch a fresh one. Only a valid one is true in an `if`."""

    status: Literal["valid", "stale", "invalid"]
    reason: str | None = None

    def __bool__(self) -> bool:
        return self.status == "valid"


def _require(holds: object, reason: str) -> None:
    if not holds:
        raise InvalidProofError(reason)


def _hash(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()


def _parent(node: bytes, sibling: bytes, position: int) -> bytes:
    return _hash(NODE_TAG, sibling, node) if position & 1 else _hash(NODE_TAG, node, sibling)


def _claimed_peak(proof: Proof) -> bytes:
    at, last = proof.index - proof.first_index, proof.count - 1
    _require(0 <= at <= last, "entry.index is outside the batch.")
    # A node without a sibling goes up as it is.
    places = [at >> level for level in range(last.bit_length()) if (at >> level) ^ 1 <= last >> level]
    _require(len(places) == len(proof.entry_path), f"entry_path must have {len(places)} hashes.")
    node = _hash(ENTRY_TAG, proof.entry)
    for place, sibling in zip(places, proof.entry_path, strict=True):
        node = _parent(node, sibling, place)
    header = struct.pack("<5Q", proof.number, proof.first_index, proof.count, proof.paid, proof.reported)
    node = _hash(BATCH_TAG, header, node)
    _require(not proof.number >> len(proof.batch_path) & 1, "batch_path ends at a node that is never a peak.")
    for height, sibling in enumerate(proof.batch_path):
        node = _parent(node, sibling, proof.number >> height)
    return node


def _read_account(rpc_url: str, address: str, timeout: float) -> tuple[object, bytes] | None:
    """Its owner and the start of its data. No error repeats the URL, which often holds a key."""
    options = {
        "commitment": "confirmed",
        "encoding": "base64",
        "dataSlice": {"offset": 0, "length": LEDGER_BYTES},
    }
    question = {"jsonrpc": "2.0", "id": 1, "method": "getAccountInfo", "params": [address, options]}
    try:
        with httpx.Client(timeout=timeout, trust_env=not is_local(rpc_url)) as http:
            account = http.post(rpc_url, json=question).raise_for_status().json()["result"]["value"]
        return None if account is None else (account["owner"], base64.b64decode(account["data"][0]))
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, LookupError, TypeError) as cause:
        raise UnreachableError(f"The Solana RPC node gave no account ({type(cause).__name__}).") from None


def _compare(proof: Proof, peak: bytes, ledger: bytes) -> ProofVerdict:
    is_ledger = len(ledger) >= LEDGER_BYTES and ledger.startswith(DISCRIMINATOR)
    _require(is_ledger, "The account at ledger_address is not a ledger.")
    wallet = ledger[WALLET_OFFSET:][:32]
    _require(wallet == address_bytes(proof.wallet), "The ledger is not that of entry.wallet.")
    batches, entries = struct.unpack_from("<2Q", ledger, COUNTS_OFFSET)
    _require(proof.number < batches, f"The ledger has no batch {proof.number}. {MAY_LAG}")
    _require(
        proof.first_index + proof.count <= entries, f"The batch runs past the ledger's {entries} entries."
    )
    height = (proof.number ^ batches).bit_length() - 1
    if len(proof.batch_path) < height:
        return ProofVerdict("stale", "Later batches have merged the proof's peak. Fetch a fresh proof.")
    _require(len(proof.batch_path) == height, f"batch_path is longer than its peak is high. {MAY_LAG}")
    _require(
        peak == ledger[PEAKS_OFFSET + 32 * height :][:32], "The proof does not hash to the ledger's peak."
    )
    return ProofVerdict("valid")


def verify_proof(proof: object, *, rpc_url: str, program_id: str, timeout: float = 10.0) -> ProofVerdict:
    """Any `proof` gets a verdict. Never take `rpc_url` or `program_id` from whoever gave it to you."""
    if not address_bytes(program_id):
        raise PurserError("program_id must be a Solana address, as a string.")
    try:
        parsed = parse_proof(proof)
        peak = _claimed_peak(parsed)
        account = _read_account(rpc_url, parsed.ledger_address, timeout)
        if not account:
            raise InvalidProofError(
                "There is no account at ledger_address. Is the node on the right cluster?"
            )
        _require(account[0] == program_id, f"The account at ledger_address does not belong to {program_id}.")
        return _compare(parsed, peak, account[1])
    except InvalidProofError as error:
        return ProofVerdict("invalid", str(error))
