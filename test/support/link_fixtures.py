"""Fixtures that start a simulator or a peer, and a `Receiver` on it."""

from contextlib import ExitStack, closing

import pytest

from bynav_driver.sim import SimOptions, SimReceiver, SimServer
from support.link import Peer, Rig


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def simulate(stack):
    def start(link="tcp", **options):
        return stack.enter_context(SimServer(SimReceiver(SimOptions(**options)), link))

    return start


@pytest.fixture
def peer(stack):
    return lambda *scripts, **named: stack.enter_context(closing(Peer(*scripts, **named)))


@pytest.fixture
def connect(stack):
    """Starts a `Receiver`. No test may meet a fault in the driver unless it expects one."""
    rigs = []

    def start(source, parameters=None, mounting=None):
        rig = Rig(source, parameters, mounting)
        rigs.append(rig)
        stack.callback(rig.receiver.stop)
        rig.receiver.start()
        return rig

    yield start
    assert not any(rig.log.containing("fault in the driver") for rig in rigs)
