import asyncio
from itertools import islice

import httpx
import pytest

from purser import ApiError, AsyncPurser, Purser


class Dropping(httpx.HTTPTransport):
    """Cuts each connection of a stream in the middle of its second event. `on_connect` runs first."""

    def __init__(self, on_connect):
        super().__init__()
        self.on_connect = on_connect
        self.connections = 0

    def handle_request(self, request):
        if not request.url.path.endswith("/stream"):
            return super().handle_request(request)
        self.connections += 1
        if self.connections == 1:
            self.on_connect()
            raise httpx.ConnectError("refused")
        response = super().handle_request(request)

        def cut():
            seen = 0
            for line in response.iter_lines():
                seen += line.startswith("data:")
                if seen == 2:
                    response.close()
                    yield line[:20].encode()
                    return
                yield f"{line}\n".encode()

        return httpx.Response(200, headers=response.headers, content=cut())


def test_a_stream_starts_now_and_loses_nothing_to_dropped_connections(new_key, payee):
    key = new_key()
    agent, ids = Purser(key), []
    agent.payments.create(to=payee, amount="0.10")
    transport = Dropping(
        lambda: ids.extend(agent.payments.create(to=payee, amount="0.10")["id"] for _ in range(3))
    )

    events = islice(Purser(key, transport=transport).events.stream(type="payment.settled"), 3)

    assert [event["data"]["id"] for event in events] == ids
    assert transport.connections == 4


def test_the_async_stream_goes_on_after_an_event(new_key, payee):
    key = new_key()
    agent = Purser(key)
    last = next(iter(agent.events.list()))
    payment = agent.payments.create(to=payee, amount="0.10")

    async def first():
        async with AsyncPurser(key) as client:
            async for event in client.events.stream(type="payment.settled", last_event_id=last["id"]):
                return event

    assert asyncio.run(first())["data"]["id"] == payment["id"]


def test_a_failure_that_will_not_pass_ends_the_stream(admin):
    with pytest.raises(ApiError, match="type"):
        next(admin.events.stream(type="no.such_event"))
