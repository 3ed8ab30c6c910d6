"""Profiles for tests, and loading them without waiting."""

import uuid

from .process import TIMEOUT

HEADER = 200
KEEPS_STATE = {"state_dir": "state"}  # without one, the first load after a start waits 20 s


def ramps(name, steps):
    """Step n takes an hour to reach n degrees."""
    return {"name": name, "steps": [
        {"time": 3600, "setpoints": {"temperature": n, "humidity": 0}, "events": ["chamber"]}
        for n in range(1, steps + 1)]}


def send_load(lab, chamber, profile, **arguments):
    """Returns a function that waits for the result."""
    command_id = uuid.uuid4().hex
    lab.mqtt.publish(f"{chamber}/cmd/profile/load",
                     {"id": command_id, "profile": profile, **arguments})
    return lambda timeout=TIMEOUT: lab.mqtt.next(
        f"{chamber}/result", lambda result: result["id"] == command_id, 0, timeout)


def blocks(simulator):
    """The numbers of the EZT-570 blocks that were on the wire; the header is 0."""
    return [(register - HEADER) // 15 for register, _ in simulator.writes() if register >= HEADER]
