import asyncio
import base64
import os
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from purser import ApiError, AsyncPayingTransport, AsyncPurser, PayingTransport, Purser

X402, MPP = os.environ["X402_SELLER"], os.environ["MPP_SELLER"]


@pytest.mark.parametrize(("seller", "protocol"), [(X402, "x402"), (MPP, "mpp")], ids=["x402", "mpp"])
def test_an_official_seller_is_paid_once_for_a_key(new_key, seller, protocol):
    agent = Purser(new_key())
    http = httpx.Client(transport=PayingTransport(agent, metadata={"run": "7"}))
    once = {"purser": {"idempotency_key": "once"}}

    first, again = (http.post(f"{seller}/a?b=c", json={"q": "é"}, extensions=once) for _ in range(2))

    assert first.json() == again.json() == {"method": "POST", "url": "/a?b=c", "body": '{"q":"é"}'}
    [payment] = agent.payments.list(metadata={"run": "7"})
    assert (payment["id"], payment["protocol"]) == (first.extensions["payment"]["id"], protocol)


def test_the_async_transport_buys_bytes_and_passes_a_free_page(admin, new_key, payee):
    content = bytes(range(256))
    product = admin.products.create(
        slug="bytes",
        price="0.01",
        pay_to=payee,
        content=base64.b64encode(content).decode(),
        content_encoding="base64",
    )

    async def fetch():
        async with httpx.AsyncClient(transport=AsyncPayingTransport(AsyncPurser(new_key()))) as http:
            return await http.get(product["url"]), await http.get(f"{os.environ['PURSER_URL']}/healthz")

    paid, free = asyncio.run(fetch())

    assert (paid.content, paid.extensions["payment"]["amount"]) == (content, "0.01")
    assert (free.json(), free.extensions["payment"]) == ({"status": "ok"}, None)


def test_a_price_above_the_maximum_is_refused(new_key):
    http = httpx.Client(transport=PayingTransport(Purser(new_key()), max_amount="0.001"))
    with pytest.raises(ApiError) as caught:
        http.get(X402)

    assert caught.value.code == "max_amount_exceeded"


def test_a_call_waits_for_its_approval(admin, new_key, eventually):
    agent = Purser(new_key(approval_threshold="0.001"))
    with ThreadPoolExecutor() as pool:
        response = pool.submit(httpx.Client(transport=PayingTransport(agent)).get, X402)
        [waiting] = eventually(lambda: list(agent.payments.list(status="awaiting_approval")))
        admin.payments.approve(waiting["id"])

        assert response.result().extensions["payment"]["id"] == waiting["id"]
