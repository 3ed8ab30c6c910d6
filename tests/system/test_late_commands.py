"""A command that may have waited on its way is expired, never written late."""

import time

import pytest

from rig.process import wait_until
from rig.relay import relayed_plants

SETPOINT = 60

both_versions = pytest.mark.parametrize("version", ["5", "3.1.1"])


@pytest.fixture
def relayed(plant):
    with relayed_plants(plant) as start:
        yield start


def set_point(degrees, **keys):
    return {"loops": {"temperature": {"setpoint": degrees}}, **keys}


def error_codes(lab, count):
    """Of the first results, by id."""
    def results():
        return {each["id"]: each.get("error", {}).get("code")
                for each in lab.mqtt.values("oven/result")}

    wait_until(lambda: len(results()) >= count, "the results")
    return results()


def assert_takes_commands_again(lab):
    wait_until(lambda: lab.mqtt.command("oven/set", set_point(33))["ok"], "a command to be run")


@both_versions
def test_what_waited_in_a_stalled_link_or_in_the_brokers_queue_expires(relayed, version):
    lab, relay = relayed(mqtt={"version": version})
    relay.mode = "hold"
    for number in range(100):  # Mosquitto sends 20, and queues the rest
        lab.mqtt.publish("oven/set", {"id": number, "light": True, "expires_s": 2})
    lab.mqtt.publish("oven/cmd/profile/stop", {"id": "stop", "all_off": True, "expires_s": 2})
    time.sleep(5)

    relay.mode = "pass"

    assert set(error_codes(lab, 101).values()) == {"expired"}
    assert lab.simulator.writes() == []
    assert_takes_commands_again(lab)
    assert lab.gateway.log().count("mqtt: connected") == 1


def test_mqtt_5s_expiry_counts_the_stall_and_a_patient_command_outlasts_it(relayed):
    lab, relay = relayed()
    relay.mode = "hold"
    lab.mqtt.publish("oven/set", {"id": "brief", "light": True}, MessageExpiryInterval=2)
    lab.mqtt.publish("oven/set", set_point(40, id="patient", expires_s=60))
    time.sleep(5)

    relay.mode = "pass"

    assert error_codes(lab, 2) == {"brief": "expired", "patient": None}
    assert lab.simulator.writes() == [(SETPOINT, 400)]
