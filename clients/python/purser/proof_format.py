"""Reads a proof's JSON. Each value has one spelling, so any change to a proof changes its bytes."""

import re
import struct
from dataclasses import dataclass
from datetime import datetime

BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
OUTCOMES = ("settled", "violation", "refunded", "link")
PROTOCOLS = ("x402", "mpp")
ENTRY_FORMAT = 1
MAX_TEXT_BYTES = 255
MAX_PATH_LENGTH = 32
MAX_COUNT = 2**32 - 1
MAX_INDEX = 2**53 - 1


class InvalidProofError(Exception):
    """Ends a check early. `verify_proof` turns it into its verdict."""


def address_bytes(text: object) -> bytes | None:
    """The bytes of a Solana address, or None if the value is none."""
    if not isinstance(text, str) or not re.fullmatch(f"[{BASE58}]{{32,44}}", text):
        return None
    value = sum(BASE58.index(digit) * 58**place for place, digit in enumerate(reversed(text)))
    # Each leading "1" stands for a zero byte.
    zeros = len(text) - len(text.lstrip("1"))
    return value.to_bytes(32) if zeros + (value.bit_length() + 7) // 8 == 32 else None


class _Fields:
    """Takes the fields of one object. One that is left over would look proven and not be."""

    def __init__(self, value: object, name: str = "") -> None:
        if not isinstance(value, dict):
            raise InvalidProofError(f"{name or 'A proof'} must be a JSON object.")
        self._left: dict[object, object] = dict(value)
        self._name = name

    def _place(self, key: str) -> str:
        return f"{self._name}.{key}".lstrip(".")

    def _wrong(self, key: str, expected: str) -> InvalidProofError:
        return InvalidProofError(f"{self._place(key)} must be {expected}.")

    def take(self, key: str) -> object:
        if key not in self._left:
            raise InvalidProofError(f"{self._place(key)} is missing.")
        return self._left.pop(key)

    def finish(self) -> None:
        for key in self._left:
            raise InvalidProofError(f"{self._name or 'The proof'} has the unknown field {str(key)[:40]!r}.")

    def _matching(self, key: str, pattern: str, expected: str) -> str:
        value = self.take(key)
        if not isinstance(value, str) or not re.fullmatch(pattern, value, re.ASCII):
            raise self._wrong(key, expected)
        return value

    def integer(self, key: str, most: int) -> int:
        value = self.take(key)
        if type(value) is not int or not 0 <= value <= most:
            raise self._wrong(key, f"a whole number from 0 to {most}")
        return value

    def choice(self, key: str, choices: tuple[str, ...]) -> int:
        return choices.index(self._matching(key, "|".join(choices), f"one of {', '.join(choices)}"))

    def text(self, key: str) -> str:
        value = self._matching(key, "[^\ud800-\udfff]*", "a string of well-formed Unicode")
        if len(value.encode()) > MAX_TEXT_BYTES:
            raise self._wrong(key, f"at most {MAX_TEXT_BYTES} bytes long")
        return value

    def text_or_null(self, key: str) -> str:
        if self._left.get(key) == "":
            raise self._wrong(key, "null, not an empty string, when there is none")
        if self._left.get(key, "") is None:
            self._left[key] = ""
        return self.text(key)

    def address(self, key: str) -> str:
        value = self.take(key)
        if not address_bytes(value):
            raise self._wrong(key, "a Solana address")
        return str(value)

    def amount(self, key: str) -> int:
        expected = 'a string such as "2.50" or "0.002", with 2 to 6 decimals and no needless zero'
        whole, fraction = self._matching(key, r"(0|[1-9]\d{0,13})\.\d\d(\d{0,3}[1-9])?", expected).split(".")
        micro = int(whole + fraction.ljust(6, "0"))
        if micro >= 2**64:
            raise self._wrong(key, "less than 2^64 micro-USDC")
        return micro

    def time(self, key: str) -> int:
        expected = 'a whole second in UTC from 1970 on, such as "2027-01-15T08:00:00.000Z"'
        text = self._matching(
            key, r"(19[7-9]\d|[2-9]\d{3})-\d\d-\d\dT([01]\d|2[0-3]):\d\d:\d\d\.000Z", expected
        )
        try:
            return int(datetime.fromisoformat(text).timestamp())
        except ValueError:
            raise self._wrong(key, expected) from None

    def hash(self, key: str) -> bytes:
        return bytes.fromhex(self._matching(key, "[0-9a-f]{64}", "64 lower-case hex digits"))

    def path(self, key: str) -> list[bytes]:
        value = self.take(key)
        if not isinstance(value, list) or len(value) > MAX_PATH_LENGTH:
            raise self._wrong(key, f"a list of at most {MAX_PATH_LENGTH} hashes")
        return [_Fields({key: item}).hash(key) for item in value]


@dataclass
class Proof:
    entry: bytes
    wallet: str
    index: int
    ledger_address: str
    number: int
    first_index: int
    count: int
    paid: int
    reported: int
    entry_path: list[bytes]
    batch_path: list[bytes]


def parse_proof(value: object) -> Proof:
    fields = _Fields(value)
    entry, batch = _Fields(fields.take("entry"), "entry"), _Fields(fields.take("batch"), "batch")
    wallet, index = entry.address("wallet"), entry.integer("index", MAX_INDEX)
    kinds = entry.choice("outcome", OUTCOMES), entry.choice("protocol", PROTOCOLS)
    head = struct.pack("<3B3Q", ENTRY_FORMAT, *kinds, index, entry.amount("amount"), entry.time("time"))
    texts = [wallet, *map(entry.text, ("network", "payment_id", "to"))]
    texts += map(entry.text_or_null, ("transfer_id", "parent_id"))
    tail = b"".join(bytes([len(text)]) + text for text in map(str.encode, texts))
    proof = Proof(
        entry=head + entry.hash("endpoint_hash") + tail,
        wallet=wallet,
        index=index,
        ledger_address=fields.address("ledger_address"),
        number=batch.integer("number", MAX_COUNT),
        first_index=batch.integer("first_index", MAX_INDEX),
        count=batch.integer("count", MAX_COUNT),
        paid=batch.amount("paid"),
        reported=batch.amount("reported"),
        entry_path=fields.path("entry_path"),
        batch_path=fields.path("batch_path"),
    )
    for part in (entry, batch, fields):
        part.finish()
    return proof
