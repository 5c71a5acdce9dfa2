import json
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from purser import WebhookVerificationError, verify_webhook

OTHER_SECRET = "whsec_" + "A" * 32


@pytest.fixture(scope="module")
def delivery(admin):
    """The arguments that verify a webhook that Purser has sent."""
    received = {}

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            received.update(body=self.rfile.read(int(self.headers["content-length"])), headers=self.headers)
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.timeout = 30
        webhook = admin.webhooks.create(url=f"http://127.0.0.1:{server.server_port}", events=["ping"])
        admin.webhooks.test(webhook["id"], type="payment.settled")
        server.handle_request()
    return {**received, "secret": webhook["signing_secret"]}


def test_a_real_delivery_is_accepted_under_any_of_the_secrets(delivery):
    event = verify_webhook(**{**delivery, "secret": [OTHER_SECRET, delivery["secret"]]})

    assert (event["type"], event["data"]["status"]) == ("payment.settled", "settled")


def test_any_change_is_refused_with_its_reason(delivery):
    headers = dict(delivery["headers"])
    for change, reason in [
        ({"body": delivery["body"] + b" "}, "wrong_signature"),
        ({"body": json.loads(delivery["body"])}, "invalid_body"),
        ({"secret": OTHER_SECRET}, "wrong_signature"),
        ({"secret": "whsec_"}, "invalid_secret"),
        ({"secret": None}, "invalid_secret"),
        ({"headers": {}}, "missing_header"),
        ({"headers": {**headers, "webhook-id": "evt_other"}}, "wrong_signature"),
        ({"headers": {**headers, "webhook-signature": "v1,é"}}, "wrong_signature"),
        ({"headers": {**headers, "webhook-timestamp": "1"}}, "wrong_signature"),
        ({"headers": {**headers, "webhook-timestamp": "soon"}}, "malformed_header"),
        ({"tolerance_seconds": -1}, "stale_timestamp"),
    ]:
        with pytest.raises(WebhookVerificationError) as caught:
            verify_webhook(**{**delivery, **change})
        assert caught.value.reason == reason
