import asyncio
import os
import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import httpx
import pytest

from purser import ApiError, AsyncPurser, PolicyViolationError, Purser, PurserError, UnreachableError


class Lossy(httpx.HTTPTransport):
    """Delivers every request, and loses the first responses."""

    def __init__(self, losses, as_page=False):
        super().__init__()
        self.losses, self.as_page, self.sent = losses, as_page, 0

    def handle_request(self, request):
        response = super().handle_request(request)
        response.read()
        self.sent += 1
        if self.sent > self.losses:
            return response
        if self.as_page:
            return httpx.Response(502, html="<h1>Bad Gateway</h1>")
        raise httpx.ReadError("reset")


@pytest.mark.parametrize("as_page", [False, True])
def test_a_payment_whose_response_is_lost_is_made_once(new_key, payee, as_page):
    transport = Lossy(2, as_page)
    agent = Purser(new_key(), transport=transport)

    payment = agent.payments.create(to=payee, amount=Decimal("1E-6"))

    assert (transport.sent, payment["amount"]) == (3, "0.000001")
    assert list(agent.payments.list()) == [payment]


def test_after_the_last_retry_the_errors_key_leads_back_to_the_payment(new_key, payee):
    agent = Purser(new_key(), transport=Lossy(2), max_retries=1)
    with pytest.raises(UnreachableError) as caught:
        agent.payments.create(to=payee, amount="1")

    payment = agent.payments.create(to=payee, amount="1", idempotency_key=caught.value.idempotency_key)

    assert list(agent.payments.list()) == [payment]


def test_a_change_without_a_key_and_a_policys_429_are_not_repeated(admin, new_key, payee):
    lossy, plain = Lossy(1), Lossy(0)
    with pytest.raises(UnreachableError):
        Purser(transport=lossy).policies.update(admin.policies.create()["id"], name="Once")
    agent = Purser(new_key(rate_limit={"calls": 1, "window_seconds": 3600}), transport=plain)
    agent.payments.create(to=payee, amount="1")
    with pytest.raises(PolicyViolationError) as caught:
        agent.payments.create(to=payee, amount="1")

    assert (lossy.sent, plain.sent) == (1, 2)
    assert (caught.value.status, caught.value.violation["rule"]) == (429, "rate_limit")


def test_lists_are_walked_and_filtered_by_both_clients(new_key, payee):
    key = new_key()
    agent = Purser(key)
    labels = [{"a&b": "é =+" if index else "other"} for index in range(4)]
    ids = [agent.payments.create(to=payee, amount=0.5, metadata=each)["id"] for each in labels]
    filters = {"limit": 2, "metadata": labels[1], "since": datetime.now(UTC) - timedelta(hours=1)}

    async def walk():
        async with AsyncPurser(key) as client:
            return [payment["id"] async for payment in client.payments.list(**filters)]

    assert [payment["id"] for payment in agent.payments.list(**filters)] == asyncio.run(walk()) == ids[:0:-1]
    assert len(agent.payments.list(limit=3).page()["data"]) == 3
    assert agent.statements.get(network="solana")["closing_balance"] == "8.00"


def test_an_export_is_downloaded_as_bytes(new_key, payee, eventually):
    agent = Purser(new_key())
    payment = agent.payments.create(to=payee, amount="1")
    export = agent.exports.create(format="csv")
    eventually(lambda: agent.exports.get(export["id"])["status"] == "ready")

    text = agent.exports.download(export["id"], bom=True).decode()

    assert text.startswith("\ufeffid,") and payment["id"] in text


def test_bad_input_names_its_cause(admin):
    with pytest.raises(ApiError) as caught:
        admin.policies.create(daily_budget="1,50")
    assert (caught.value.code, caught.value.field) == ("invalid_request", "daily_budget")
    for attempt, cause in [
        (lambda: admin.policies.create(daily_budget=float("nan")), "cannot be sent"),
        (lambda: admin.policies.create(idempotency_key="é"), "idempotency_key"),
        (lambda: admin.payments.get(".."), "not an id"),
        (lambda: admin.payments.get("a/../../org"), "no payment"),
        (lambda: Purser(""), "PURSER_API_KEY"),
        (lambda: Purser(base_url="localhost:8402"), "http://"),
    ]:
        with pytest.raises(PurserError, match=f"(?i){cause}"):
            attempt()


def test_the_manuals_example_runs(capsys):
    page = Path(os.environ["DOCS_PAGE"]).read_text(encoding="utf-8")

    exec("".join(re.findall("```python\n(.*?)```", page, re.DOTALL)), {})

    assert re.fullmatch(r"Sunny all week 0.002\npay_\w+\n", capsys.readouterr().out)
