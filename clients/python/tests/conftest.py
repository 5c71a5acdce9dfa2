import time
import uuid

import pytest

from purser import Purser


@pytest.fixture(scope="session")
def admin():
    with Purser() as client:
        yield client


@pytest.fixture
def new_key(admin):
    """Makes a funded wallet under a policy, and returns its agent key."""

    def make(**policy):
        agent_id = uuid.uuid4().hex
        admin.wallets.create(agent_id=agent_id, policy_id=admin.policies.create(**policy)["id"])
        admin.wallets.fund(agent_id, amount="10")
        admin.wallets.fund(agent_id, amount="1", network="base")
        return admin.keys.create(role="agent", agent_id=agent_id)["key"]

    return make


@pytest.fixture
def payee():
    return "9WzDXwBbmkg8ZTbNMqUxvQRAyrZzDsGYdLVL9zYtAWWM"


@pytest.fixture
def eventually():
    def wait(check):
        deadline = time.monotonic() + 30
        while not (result := check()):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        return result

    return wait
