import copy
import os

import pytest

from purser import Purser, UnreachableError, verify_proof

CHAIN = {"rpc_url": os.environ["SOLANA_RPC_URL"], "program_id": os.environ["PURSER_PROGRAM_ID"]}


@pytest.fixture
def pay(admin, new_key, payee):
    """Appends one batch of that many payments to a new ledger, and returns their ids."""
    agent = Purser(new_key())
    admin.wallets.update(agent.keys.get("current")["agent_id"], ledger="compact")

    def batch(count):
        made = agent.payment_batches.create(payments=[{"to": payee, "amount": "0.002"}] * count)
        return [payment["id"] for payment in made["payments"]]

    return batch


def test_each_entry_is_proven_until_its_peak_is_merged(admin, pay):
    ids = pay(5)
    proofs = [admin.payments.proof(one) for one in ids]
    assert [verify_proof(proof, **CHAIN).status for proof in proofs] == ["valid"] * 5

    ids += pay(3)

    stale = verify_proof(proofs[0], **CHAIN)
    assert (stale.status, bool(stale)) == ("stale", False)
    assert all(verify_proof(admin.payments.proof(one), **CHAIN) for one in ids)


def others(value):
    if isinstance(value, list):
        return [value[:-1], [*value, "00" * 32], ["00" * 32, *value[1:]]]
    if isinstance(value, int):
        return [value + 1, value - 1, float(value), str(value), bool(value), 2**64]
    text = value or ""
    return [text + "0", text + "\n", text[:-1], text[:-1] + "é", "\ud800", 1, {}]


def test_no_change_to_a_proof_is_valid(admin, pay, payee):
    pay(1)
    proof = admin.payments.proof(pay(3)[1])
    assert verify_proof(proof, **CHAIN)

    for part in (None, "entry", "batch"):
        for name, value in [*(proof[part] if part else proof).items(), ("unknown", None)]:
            for other in [None] if isinstance(value, dict) else others(value):
                changed = copy.deepcopy(proof)
                (changed[part] if part else changed)[name] = other
                assert not verify_proof(changed, **CHAIN), (part, name, other)
    assert "does not belong" in verify_proof(proof, **{**CHAIN, "program_id": payee}).reason
    with pytest.raises(UnreachableError) as caught:
        verify_proof(proof, **{**CHAIN, "rpc_url": f"{os.environ['PURSER_URL']}/secret"})
    assert "secret" not in str(caught.value)
