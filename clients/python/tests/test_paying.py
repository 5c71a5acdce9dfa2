import asyncio
import base64
import os
from concurrent.futures import ThreadPoolExecutor

import httpx
import httpx2
import openai
import pytest
import requests

from purser import ApiError, AsyncPayingTransport, AsyncPurser, PayingTransport, Purser
from purser.requests import PayingAdapter

X402, MPP = os.environ["X402_SELLER"], os.environ["MPP_SELLER"]
MODEL = os.environ["MODEL_SELLER"]
ASKED = {"model": "small", "messages": [{"role": "user", "content": "Hi"}]}


@pytest.mark.parametrize(("seller", "protocol"), [(X402, "x402"), (MPP, "mpp")], ids=["x402", "mpp"])
def test_an_official_seller_is_paid_once_for_a_key(new_key, seller, protocol):
    agent = Purser(new_key())
    http = httpx.Client(transport=PayingTransport(agent, metadata={"run": "7"}))
    once = {"purser": {"idempotency_key": "once"}}

    assert agent.paid_calls.quote(endpoint=seller)["chosen"]["protocol"] == protocol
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


@pytest.mark.parametrize("stream", [False, True])
def test_openai_gets_its_answer_through_a_transport_in_httpx2(new_key, stream):
    agent = Purser(new_key())
    http = httpx2.Client(transport=PayingTransport(agent, stream=stream, memo="東京"))
    client = openai.OpenAI(base_url=f"{MODEL}/v1", api_key="the seller's", http_client=http)

    assert client.chat.completions.create(**ASKED).choices[0].message.content == "Hello world"
    assert [payment["memo"] for payment in agent.payments.list()] == ["東京"]


@pytest.mark.parametrize("stream", [False, True])
def test_a_marked_retry_never_pays_again(new_key, stream):
    agent = Purser(new_key())
    http = httpx2.Client(transport=PayingTransport(agent, stream=stream))
    client = openai.OpenAI(base_url=f"{MODEL}/overloaded", api_key="the seller's", http_client=http)

    with pytest.raises((openai.APIError, ApiError)):
        client.chat.completions.create(**ASKED)

    assert len(list(agent.payments.list())) == 1


def test_the_async_transport_streams(new_key):
    async def read():
        transport = AsyncPayingTransport(AsyncPurser(new_key()), stream=True)
        client = openai.AsyncOpenAI(
            base_url=f"{MODEL}/v1",
            api_key="the seller's",
            http_client=httpx2.AsyncClient(transport=transport),
        )
        chunks = await client.chat.completions.create(**ASKED, stream=True)
        return [chunk.choices[0].delta.content async for chunk in chunks]

    assert asyncio.run(read()) == ["Hello", " world", None]


def session_of(agent, stream):
    session = requests.Session()
    session.mount("http://", PayingAdapter(agent, stream=stream))
    return session


def client_of(agent, stream):
    return httpx.Client(transport=PayingTransport(agent, stream=stream), follow_redirects=True)


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("make", [session_of, client_of])
def test_two_cookies_stay_two_and_go_back_to_the_seller(new_key, make, stream):
    http = make(Purser(new_key()), stream)

    http.get(f"{MODEL}/cookies")

    assert dict(http.cookies) == {"a": "1", "b": "2"}
    assert http.get(f"{MODEL}/cookies").text == "a=1; b=2"


@pytest.mark.parametrize("make", [session_of, client_of])
def test_a_streamed_redirect_is_followed_through_the_proxy(new_key, make):
    agent = Purser(new_key())

    assert make(agent, True).get(f"{MODEL}/moved").text == "free"
    assert len(list(agent.payments.list())) == 1


def test_requests_buys_with_a_body(new_key):
    response = session_of(Purser(new_key()), False).post(f"{X402}/a", data=iter([b"one ", "é"]))

    assert (response.json()["body"], response.payment["amount"]) == ("one é", "0.01")
