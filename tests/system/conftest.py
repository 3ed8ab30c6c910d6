"""Fixtures that start the real programs on loopback and stop them again."""

import contextlib
import errno
import os
import socket

import pytest

pytest.register_assert_rewrite("rig")

from rig.gateway import Plant  # noqa: E402
from rig.web import web_plant  # noqa: E402, F401

# Below the ephemeral range, so that no outgoing connection can take one of them.
PORTS = range(20000, 30000)

# Should the tests run as a service, the gateways must not speak to its systemd.
for variable in "NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID":
    os.environ.pop(variable, None)


def reserve(port):
    """A socket that keeps every other test on this machine off the port, or None if it is in use.

    The reservation is a name in Linux's abstract namespace, which the kernel gives to one holder.
    So the port itself stays free for its server, also while that is stopped.
    """
    reservation = socket.socket(socket.AF_UNIX)
    try:
        reservation.bind(f"\0chamberd-test-port-{port}")
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
    except OSError as error:
        reservation.close()
        if error.errno != errno.EADDRINUSE:
            raise
        return None
    return reservation


@pytest.fixture
def free_port():
    """Each call gives a TCP port that is this test's alone until it ends."""
    with contextlib.ExitStack() as reservations:
        def take():
            for port in PORTS:
                reservation = reserve(port)
                if reservation:
                    reservations.enter_context(reservation)
                    return port
            raise RuntimeError("no free port")

        yield take


@pytest.fixture
def plant(tmp_path_factory, free_port):
    """Starts a broker, simulated chambers and the gateway: see Plant.start() for the arguments.

    The test fails if a simulator saw a rule of the bus broken, or the gateway did not exit cleanly.
    """
    with contextlib.ExitStack() as plants:
        def start(*chambers, **options):
            # Not tmp_path: a test's name can make it too long for a Unix socket.
            started = plants.enter_context(Plant(tmp_path_factory.mktemp("plant"), free_port))
            started.start(*chambers, **options)
            return started

        yield start
