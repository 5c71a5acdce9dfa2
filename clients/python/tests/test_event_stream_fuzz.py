"""Feeds made-up streams to both clients. FUZZ_SEED and FUZZ_ROUNDS give another or a longer run."""

import asyncio
import json
import os
import random
from itertools import chain, pairwise, repeat

import httpx
import pytest

from purser import ApiError, AsyncPurser, Purser
from purser.events import BEFORE_EVERY_EVENT, MAX_LINE_BYTES

SEED = os.environ.get("FUZZ_SEED", "1")
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "300"))
LINE_ENDS = ["\n", "\r\n", "\r"]
# U+0085, U+2028 and U+2029 end a line for `str.splitlines`, and not in an event stream.
WORDS = ["a", " ", "é", "東", "💸", "\x85", "\u2028", "\u2029", "\n", "\r", '"', "\\", "data:", ":"]
GARBAGE = [
    *(b"", b"null", b"7", b'"text"', b"[]", b"{}", b"{", b"\xff", b"\0", b"\xef\xbb\xbf"),
    *(
        b'{"id":%s}' % value
        for value in (b"null", b"7", b'""', b"{}", b'"\\ud800"', b'"%s"' % (b"e" * 70_000))
    ),
    b"[" * 100_000,
    b"9" * 5000,
]


class Body(httpx.SyncByteStream, httpx.AsyncByteStream):
    def __init__(self, chunks):
        self.chunks = chunks

    def __iter__(self):
        yield from self.chunks

    async def __aiter__(self):
        for chunk in self.chunks:
            yield chunk


class Connections(httpx.MockTransport):
    """Serves one list of chunks for each connection, and then refuses the key, which ends the stream."""

    def __init__(self, *bodies):
        super().__init__(self.respond)
        self.bodies = list(bodies)
        self.resumed_after = []

    def respond(self, request):
        self.resumed_after.append(request.url.params["last_event_id"])
        if not self.bodies:
            return httpx.Response(401, json={"error": {"code": "unauthorized", "message": "No more."}})
        headers = {"content-type": "text/event-stream"}
        return httpx.Response(200, headers=headers, stream=Body(self.bodies.pop(0)))


def follow_sync(transport, events):
    with Purser("key", "http://127.0.0.1", transport=transport) as client:
        for event in client.events.stream(last_event_id=BEFORE_EVERY_EVENT):
            events.append(event)


def follow_async(transport, events):
    async def run():
        async with AsyncPurser("key", "http://127.0.0.1", transport=transport) as client:
            async for event in client.events.stream(last_event_id=BEFORE_EVERY_EVENT):
                events.append(event)

    asyncio.run(run())


@pytest.fixture(params=[follow_sync, follow_async], ids=["sync", "async"])
def follow(request, monkeypatch):
    """Returns the events that a client yields, and the code of the error that ends them."""
    monkeypatch.setattr("purser.call.backoff", lambda failures: 0)

    def run(transport):
        events = []
        with pytest.raises(ApiError) as caught:
            request.param(transport, events)
        return events, caught.value.code

    return run


def rounds():
    return (random.Random(f"{SEED}/{number}") for number in range(ROUNDS))


def some_events(rng):
    return [
        {"id": f"evt_{number:026}", "type": "ping", "data": {"memo": "".join(rng.choices(WORDS, k=12))}}
        for number in range(1, rng.randint(2, 6))
    ]


def written(rng, events):
    lines = []
    for event in events:
        data = rng.choice(["data:", "data: "]) + json.dumps(event, ensure_ascii=False)
        lines += [
            *rng.choice([[], [": open", ""], ["retry: 5"]]),
            f"id: {event['id']}",
            "event: ping",
            data,
            "",
        ]
    ends = rng.choice([LINE_ENDS, *([end] for end in LINE_ENDS)])
    return "".join(line + rng.choice(ends) for line in lines).encode()


def split(rng, data):
    cuts = rng.sample(range(len(data)), min(len(data), rng.choice([0, 3, 30, 300])))
    return [data[start:end] for start, end in pairwise([0, *sorted(cuts), len(data)])]


def test_any_split_of_a_stream_gives_the_same_events(follow):
    for rng in rounds():
        events = some_events(rng)

        assert follow(Connections(split(rng, written(rng, events)))) == (events, "unauthorized")


def test_a_stream_cut_anywhere_resumes_after_the_last_event_that_it_gave(follow):
    for rng in rounds():
        events = some_events(rng)
        data = written(rng, events)
        cut = data[: rng.randrange(len(data))]
        whole = cut.count(b"}}\n") + cut.count(b"}}\r")
        transport = Connections(split(rng, cut), split(rng, written(rng, events[whole:])))

        assert follow(transport) == (events, "unauthorized")
        assert transport.resumed_after[1] == (events[whole - 1]["id"] if whole else BEFORE_EVERY_EVENT)


def test_a_damaged_stream_gives_only_events_and_the_clients_own_error(follow):
    for rng in rounds():
        data = bytearray(written(rng, some_events(rng)))
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(data) + 1)
            damage = rng.choice([rng.randbytes(rng.randint(0, 8)), rng.choice(GARBAGE), b"\n", b"\rdata:"])
            data[start : start + rng.randint(0, 8)] = damage

        events, code = follow(Connections(split(rng, bytes(data))))

        assert code in ("unauthorized", "unexpected_answer")
        assert all(event["id"].startswith("evt_") for event in events)


@pytest.mark.parametrize("data", GARBAGE, ids=range(len(GARBAGE)))
def test_data_that_is_no_event_ends_the_stream_after_the_events_before_it(follow, data):
    rng = random.Random(SEED)
    events = some_events(rng)

    assert follow(Connections([written(rng, events) + b"data: " + data + b"\n\n"])) == (
        events,
        "unexpected_answer",
    )


def test_a_line_that_never_ends_is_given_up_at_the_limit(follow):
    chunk = b"x" * 4096
    chunks = repeat(chunk, 2 * MAX_LINE_BYTES // len(chunk))

    assert follow(Connections(chain([b"data: "], chunks))) == ([], "unexpected_answer")
    assert sum(map(len, chunks)) == MAX_LINE_BYTES
