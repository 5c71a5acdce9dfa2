"""OpenAI's client, given only a base URL and a key."""

import os

import httpx
import openai
import pytest

from purser import Purser

MODEL = os.environ["MODEL_SELLER"]
ASKED = {"model": "small", "messages": [{"role": "user", "content": "Hi"}]}


def completions(key, path):
    base_url = f"{os.environ['PURSER_URL']}/proxy/{MODEL.replace('://', '/')}/{path}"
    return openai.OpenAI(base_url=base_url, api_key=key).chat.completions


def test_the_first_word_is_read_before_the_second_is_written(new_key):
    chunks = completions(new_key(), "held").create(**ASKED, stream=True)

    assert next(chunks).choices[0].delta.content == "Hello"
    httpx.get(os.environ["MODEL_GO_ON"], trust_env=False)
    assert next(chunks).choices[0].delta.content == " world"


def test_a_refusal_is_readable_and_not_retried(new_key):
    key = new_key(per_payment_limit="0.001")

    with pytest.raises(openai.PermissionDeniedError, match=r"limit of 0\.001"):
        completions(key, "v1").create(**ASKED)

    assert [payment["status"] for payment in Purser(key).payments.list()] == ["blocked"]


def test_a_seller_that_collects_and_fails_is_paid_once(new_key):
    key = new_key()

    with pytest.raises(openai.APIStatusError):
        completions(key, "overloaded").create(**ASKED)

    assert len(list(Purser(key).payments.list())) == 1
